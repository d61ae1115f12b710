/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_SYMBOLS_LAYOUT_H
#define UPOLAR_MODEM_SYMBOLS_LAYOUT_H

/*
 * Where a stream of symbols has its pilots and each frame's bits: see docs/formats/symbols.md.
 * Stored streams depend on every line of this. The pattern repeats after a cycle of whole frames.
 */

#include <upolar/code.h>

#include "base/arena.h"
#include "detect/constellation.h"

#define PILOT_SPACING 16

typedef struct {
    const upolar_code *code;
    unsigned bits;         /* a symbol */
    iq points[MAX_POINTS]; /* as they were given */
    double amplitude;      /* their root mean square */
    size_t data_symbols;   /* a frame */
    size_t frames;         /* a cycle */
    size_t pilots;         /* a cycle */
    size_t cycle;          /* its symbols */
    uint8_t *scrambler;    /* a label for each: known symbols are that, and data are added to it */
    uint32_t *interleaver; /* the code bit that each of a frame's first n label bits carries */
} symbol_layout;

/* Checks the constellation. The caller checks `memory` too. */
upolar_status upolar_symbol_layout_init(symbol_layout *layout, arena *memory,
                                        const upolar_code *code, const float *points, size_t count,
                                        upolar_error *error);

/* The symbols before a frame, which may lie in a later cycle. */
uint64_t upolar_symbol_frame_start(const symbol_layout *layout, uint64_t frame);

/* Where the cycle's data symbol of that number lies. */
static inline size_t layout_data_place(size_t number)
{
    return number + number / (PILOT_SPACING - 1) + 1;
}

/* Where a symbol lies in its cycle, if it is so many symbols past the start of any. */
static inline size_t layout_place(const symbol_layout *layout, int64_t symbols)
{
    const int64_t cycle = (int64_t)layout->cycle;
    return (size_t)((symbols % cycle + cycle) % cycle);
}

/* The known symbol at a place, at a mean power of 1. */
static inline iq layout_known(const symbol_layout *layout, size_t place)
{
    return iq_scale(layout->points[layout->scrambler[place]], (float)(1 / layout->amplitude));
}

#endif
