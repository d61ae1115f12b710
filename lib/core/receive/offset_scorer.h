/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_RECEIVE_OFFSET_SCORER_H
#define UPOLAR_RECEIVE_OFFSET_SCORER_H

/*
 * How much the samples at each offset look like a codeword. The frozen bits are checks that hold
 * only at a frame's true start. Offsets run side by side through SC, which gives up on them once
 * they fail their first reliable checks: so one costs about as much as n sums, not n log n.
 *
 * A score is the highest log-likelihood ratio against random bits that the SC path reaches. By
 * chance it passes s at about one offset in exp(s).
 */

#include "base/arena.h"
#include "code/code.h"
#include "kernels/kernels.h"

typedef struct {
    const kernel_table *kernels;
    /* One for each hyperphase that is a plain sum of symbols, whatever was decided before it. */
    score_job *jobs;
    size_t count;
    double ceiling;      /* the highest score there can be */
    bool shows_polarity; /* else a negated frame has the same score */
} offset_scorer;

void upolar_scorer_init(offset_scorer *scorer, arena *memory, const upolar_code *code);

/* Scores the frames that start at the first BATCH of these LLRs, in nats. */
void upolar_scorer_run(const offset_scorer *scorer, const int8_t *llrs, float *scores);

#endif
