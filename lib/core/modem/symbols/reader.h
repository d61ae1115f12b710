/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_SYMBOLS_READER_H
#define UPOLAR_MODEM_SYMBOLS_READER_H

/*
 * Decodes one frame whose place is known, through the multipath detector. It keeps nothing from one
 * frame to the next, so several readers can share a stream.
 */

#include <upolar/symbols.h>

#include "decode/engine.h"
#include "detect/multipath.h"
#include "modem/symbols/bit_map.h"
#include "modem/symbols/pilots.h"

#define OVERREACH (TAP_REACH + TAP_CELL) /* samples that are read past a stretch */

/* A frame to read, and then what was read. */
typedef struct {
    alignment at;
    uint64_t number; /* counted from the alignment's cycle */
    stretch around;  /* the frame, as far as it was heard, and what tells of its channel */
    bool expected;   /* it is known to be there, whatever its pilots say */
    bool hurried;    /* if the CRC passes on a rough estimate, no better one is made */
    unsigned list_size;

    uint8_t *payload;
    iq *symbols;
    double score; /* of its pilots */
    upolar_symbol_frame report;
} frame_job;

typedef struct {
    const bit_map *map;
    pilot_meter meter;
    multipath channel;
    upolar_engine *engine; /* the caller's to make */

    float *impulses; /* each sample's chance of lying in one */
    float *scratch;
    uint8_t *payload; /* of a second try, which is kept only if it passes */

    /* For each of the bits that the channel demaps. */
    uint32_t *code_bits;
    float *signs;
    float *doubts; /* the chance that its symbol lies in an impulse after all */
    float *priors;
    float *llrs;
    detector inner;
} frame_reader;

/* The reader must start zeroed, and be released after a failure too. `longest` is in symbols. */
bool upolar_frame_reader_init(frame_reader *reader, arena *memory, const symbol_layout *layout,
                              const bit_map *map, size_t longest);
void upolar_frame_reader_release(frame_reader *reader);

void upolar_frame_reader_read(frame_reader *reader, frame_job *job);

#endif
