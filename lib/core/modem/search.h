/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_SEARCH_H
#define UPOLAR_MODEM_SEARCH_H

/*
 * Correlates the preamble at every sample and every carrier offset. The preamble is cut into
 * segments too short for the offset to turn them far, and an FFT over the segments' correlations
 * then tries all offsets at once. Neighbouring start positions are vector lanes.
 *
 * Only the samples' phases are used, so neither gain nor impulses matter: on any noise the score,
 * |correlation|^2 / preamble, is exponential with mean 1.
 */

#include "modem/layout.h"

#define SEARCH_LANES 32

typedef struct {
    float re[SEARCH_LANES];
    float im[SEARCH_LANES];
} search_row;

typedef struct {
    size_t preamble;
    size_t segment; /* symbols */
    size_t bins;    /* twice the segments, so that no offset falls far from a bin */
    int max_bin;
    float *planes;                  /* of the unit samples: real, imaginary, and both negated */
    size_t capacity;                /* samples in each plane */
    uint32_t taps[MAX_PREAMBLE][2]; /* where in the planes each symbol's product lies */
    uint16_t *row_of_segment;
    iq *twiddles;
    search_row *rows;
    float scores[SEARCH_LANES]; /* the best over all offsets, for each lane of the last run */
} preamble_search;

/* The search must start zeroed, and be released after a failure too. */
bool upolar_search_init(preamble_search *search, size_t preamble, double max_offset,
                        size_t capacity);
void upolar_search_release(preamble_search *search);

void upolar_search_store(preamble_search *search, size_t at, const iq *samples, size_t count);
/* Moves `count` stored samples from `from` to the front. */
void upolar_search_shift(preamble_search *search, size_t from, size_t count);

/* Scores the starts from `first` on. Reads 2 * preamble + SEARCH_LANES samples. */
void upolar_search_run(preamble_search *search, size_t first);
/* The carrier offset, in cycles a symbol, that gave a lane of the last run its score. */
double upolar_search_offset(const preamble_search *search, size_t lane);

#endif
