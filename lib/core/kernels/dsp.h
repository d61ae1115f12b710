/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_KERNELS_DSP_H
#define UPOLAR_KERNELS_DSP_H

/* The kernels of the filters and the search. A vector holds 8 complex samples. */

#include "base/iq.h"
#include "kernels/lanes.h"

#define IQ_LANES (LANES / 2)
#define SCORE_LANES (2 * LANES)
#define MAX_SUMS 8

/* A row ends at the sample `reach` past a position's whole part, and is padded at its start. */
typedef struct {
    size_t reach;
    size_t length; /* of a row: whole vectors */
    size_t phases;
    const iq *rows; /* phases + 1 of them, with each tap in both parts */
} polyphase_table;

/* Sums of runs of scores, within each of several rows. Sum s takes the first terms[s] runs. */
typedef struct {
    const int16_t *scores;
    size_t rows;
    size_t stride;
    size_t width;           /* of a run: a multiple of SCORE_LANES */
    const uint32_t *starts; /* of the runs, in a row */
    const unsigned *terms;  /* rising */
    size_t sums;
} score_sums;

#define DSP_KERNELS(X)                                                                             \
    /* The filter's output at each position. Samples outside the `length` given are zeros. */      \
    X(void, polyphase,                                                                             \
      (const polyphase_table *table, const iq *samples, size_t length, const double *positions,    \
       size_t count, iq *out))                                                                     \
    /* The energy of each of `count` groups of values. A group is whole vectors. */                \
    X(void, energies, (const iq *values, size_t group, size_t count, float *out))                  \
    /* out = min(|value|^2 scale, most), rounded. */                                               \
    X(void, scores, (const iq *values, size_t count, float scale, float most, int16_t *out))       \
    /* The largest value that each sum takes. */                                                   \
    X(void, largest_sums, (const score_sums *job, int *largest))

#endif
