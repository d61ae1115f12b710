/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_ENCODE_SLOW_PRIOR_H
#define UPOLAR_ENCODE_SLOW_PRIOR_H

/*
 * SC with no channel output through all the copies of one slow stage. Inputs, copies and branches
 * are in the order of time.
 */

#include "code/stages.h"

typedef struct upolar_slow_prior upolar_slow_prior;

/* `stage` must outlive the result. NULL if memory runs out. */
upolar_slow_prior *upolar_slow_prior_create(const slow_stage *stage, size_t copies, size_t states);
void upolar_slow_prior_destroy(upolar_slow_prior *prior);

/*
 * Starts at phase 0. `inputs` holds a datum for each input, and `bits` receives the inputs' values
 * as they become known; both are in use until the last phase is decided. Returns the datum of each
 * copy's current phase, which every decision updates.
 */
const uint32_t *upolar_slow_prior_start(upolar_slow_prior *prior, const uint32_t *inputs,
                                        uint8_t *bits);
/* Decides the current phase of each copy. */
void upolar_slow_prior_decide(upolar_slow_prior *prior, const uint8_t *values);

#endif
