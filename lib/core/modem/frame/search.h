/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_SEARCH_H
#define UPOLAR_MODEM_SEARCH_H

/*
 * Scores the first waveform's preamble at every sample and every carrier offset. The correlator
 * looks on a coarse grid, and only what stands out there is scored exactly.
 *
 * Only the samples' phases are used, so neither gain nor impulses matter: on any noise the score,
 * |correlation|^2 / preamble, is exponential with mean 1.
 */

#include "modem/frame/layout.h"
#include "sync/correlator.h"

#define PEAK_WINDOW 32 /* samples in which a higher peak replaces a candidate */

typedef struct {
    float score;  /* the best over all offsets, or 0 if none stood out */
    float offset; /* in cycles a symbol */
} start_score;

typedef struct {
    arena memory;
    correlator coarse;
    const iq *known;
    size_t preamble;
    size_t hop;   /* the starts that a run scores */
    size_t reads; /* the samples that it needs */
    double max_offset;
    float *powers;
    iq *turned;          /* the preamble, off tune */
    iq *picked;          /* a sample for each of its symbols */
    start_score *scores; /* of the last run */
} preamble_search;

/* The search must start zeroed, and be released after a failure too. It keeps the layout's symbols.
 */
bool upolar_search_init(preamble_search *search, const frame_layout *layout, double max_offset);
void upolar_search_release(preamble_search *search);

/* Reads no more samples than a frame has, so that it never holds a frame back. */
void upolar_search_run(preamble_search *search, const iq *samples);

#endif
