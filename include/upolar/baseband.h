/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BASEBAND_H
#define UPOLAR_BASEBAND_H

/* A two-state Markov channel for complex samples: y = gain[state] x + noise[state]. */

#include <upolar/common.h>

/* Index 0 is the good state, and 1 the bad. */
typedef struct {
    double run[2];   /* the mean stay, in samples: at least 1 */
    double gain[2];  /* real */
    double sigma[2]; /* of the Gaussian noise in each of I and Q */
} upolar_baseband_model;

/* Its output depends on the seed and the input, not on how calls split it. */
typedef struct upolar_baseband upolar_baseband;

UPOLAR_API upolar_baseband *upolar_baseband_create(const upolar_baseband_model *model,
                                                   uint64_t seed, upolar_error *error);
UPOLAR_API void upolar_baseband_destroy(upolar_baseband *channel);

/* Changes the model, and keeps the state. A bad model changes nothing. */
UPOLAR_API upolar_status upolar_baseband_set(upolar_baseband *channel,
                                             const upolar_baseband_model *model,
                                             upolar_error *error);

/* Sends `count` samples, each a pair of floats. `y` may be `x`, and `states` may be NULL. */
UPOLAR_API void upolar_baseband_run(upolar_baseband *channel, const float *x, size_t count,
                                    float *y, uint8_t *states);

#endif
