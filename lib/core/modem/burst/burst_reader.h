/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_BURST_READER_H
#define UPOLAR_MODEM_BURST_READER_H

/* Reads a header where the search has a candidate, and later the body that the header names. */

#include "decode/engine.h"
#include "modem/burst/header_search.h"
#include "modem/burst/masked_search.h"
#include "sync/sync.h"

#define READ_MARGIN (TAP_REACH + PULSE_REACH + 2) /* symbols read past either end of a burst */

typedef struct {
    burst_header header;
    burst_track track;
    double esn0_db; /* of the header */
    double padding; /* symbols before it that flushes put in, and that its report leaves out */
} found_burst;

typedef struct {
    header_coder coder;
    upolar_engine *engine; /* the header's */
    float header_llrs[MAX_HEADER_CODE_BITS];
    burst_sync sync;
    burst_track track; /* of the body */
    sample_view view;  /* that the body was last read from */
    impulse_filter impulses;
    fft *masked_transform;
    double max_offset;
    multipath channel;
    bool swapped; /* as in the last header */
    bool lifts;   /* the body's samples, where an AGC has turned them down */
} burst_reader;

/* Of the samples that a reader takes: they hold the band at any offset. */
unsigned upolar_reader_oversampling(const upolar_waveform *waveform);

/* The reader must start zeroed, and be released after a failure too. */
upolar_status upolar_reader_init(burst_reader *reader, const upolar_waveform *waveform,
                                 unsigned user_bits, upolar_error *error);
void upolar_reader_release(burst_reader *reader);

bool upolar_read_header(burst_reader *reader, const sample_view *view,
                        const header_candidate *candidate, found_burst *found);
/*
 * The same where impulses cover the sync words with these starts. If the level has `fallen` there,
 * the header's first half would itself pass for an impulse, so nothing is weighed.
 */
bool upolar_read_masked_header(burst_reader *reader, const sample_view *view, start_range syncs,
                               bool fallen, found_burst *found);
/* What can be told of a burst whose body is not read. */
upolar_burst_report upolar_header_report(const burst_reader *reader, const found_burst *found);

/* Makes room for the body, or fails if memory is short. */
bool upolar_reader_reserve(burst_reader *reader, const burst_header *header);
/* Reads it by the known symbols alone, which is enough for most. */
void upolar_read_body(burst_reader *reader, const sample_view *view, const found_burst *found,
                      heard_burst *burst);
/* Goes on to read it as well as it can be. Returns the work, in the units of the budget. */
double upolar_refine_body(burst_reader *reader, const found_burst *found, heard_burst *burst);

#endif
