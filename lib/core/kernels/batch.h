/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_KERNELS_BATCH_H
#define UPOLAR_KERNELS_BATCH_H

/* What the kernels that decode frames side by side read and write. A row has a byte a frame. */

#include "kernels/lanes.h"

#define BATCH 32
/* Two batches, whose rows and words take turns in each array. */
#define WIDE_BATCH (2 * BATCH)
/* Steps of an LLR in a nat. Finer ones saturate too soon, and coarser ones blur the weak LLRs. */
#define BYTE_LLR_SCALE 6.0F
#define BYTE_CERTAIN 127
/* In a symbol's number: its LLR is to be negated. */
#define SYMBOL_NEGATED 0x80000000U

typedef int8_t batch_row[BATCH];

typedef struct {
    const float *frames[BATCH];
    size_t n;
    float slope; /* a byte is slope * y + intercept, or 0 for NaN */
    float intercept;
    bool wide; /* it fills every other row */
} batch_input;

typedef struct {
    const uint8_t *kinds;
    size_t size; /* 32 or more */
    uint32_t seed;
    const uint32_t *symbols; /* of each slot; n for one that was not sent */
    bool negates;            /* any of them */
    batch_row *rows;         /* what batch_load wrote */
    batch_row *llrs;         /* scratch, `size` of each */
    uint32_t *bits;
    uint32_t *phases; /* out: bit f is frame f's. Frozen phases are left as they are: 0 */
} batch_job;

/* Steps of a score in a nat: as fine as lets log 2 fit a byte. */
#define SCORE_SCALE 180
/* In place of a symbol's number: one that is known to be 0, and one that is not known at all. */
#define SYMBOL_ZERO 0x7FFFFFFFU
#define SYMBOL_UNKNOWN 0x7FFFFFFEU

/* One hyperphase of the BATCH frames that would start at successive samples. */
typedef struct {
    batch_job tree; /* of any size, with twice the `llrs` and no `rows` */
    size_t terms;   /* an input is the sum of this many symbols, whose tables follow each other */
    bool repeats;   /* they are not to be summed as bits: each is the input itself, sent again */
    const int8_t *stream; /* the LLRs, from the first frame's start */
} score_job;

/* The log-likelihood ratio of each SC path against random bits. */
typedef struct {
    int32_t sum[BATCH];
    int32_t peak[BATCH];
    int32_t margin; /* a path this far below its peak is lost */
} offset_scores;

#endif
