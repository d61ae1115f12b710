/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DECODE_SLOW_STAGES_H
#define UPOLAR_DECODE_SLOW_STAGES_H

/* Successive cancellation through the slow stages, all copies in lockstep. */

#include "decode/slow_paths.h"

/* Starts a frame, with one path. Returns the log-likelihood of its first smoothing, if any. */
double upolar_slow_begin(slow_stages *slow);

/* A path's datums for the next hyperphase: the fast stage's input, which it may overwrite. */
float *upolar_slow_output(const slow_stages *slow, unsigned path);

/*
 * Takes each live path's decisions for a hyperphase other than the last, and prepares the next.
 * Returns whether that smoothed the frame with all that the paths have decided, in which case
 * log_likelihoods[p] is the result for path p.
 */
bool upolar_slow_advance(slow_stages *slow, const lane_bits *const *bits, double *log_likelihoods);

#endif
