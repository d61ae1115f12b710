/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_FADING_H
#define UPOLAR_FADING_H

/*
 * Watterson's channel for complex samples: equal paths that fade apart, a tuning error, and noise.
 * Each path's gain is Rayleigh, with a Gaussian Doppler spectrum. Their mean powers add up to 1.
 */

#include <upolar/common.h>

#define UPOLAR_FADING_MAX_PATHS 8
#define UPOLAR_FADING_MAX_DELAY ((size_t)1 << 24)

typedef struct {
    size_t size;
    size_t echoes;                          /* paths beside the first */
    size_t delays[UPOLAR_FADING_MAX_PATHS]; /* of each path, in samples */
    double spread; /* two sigma, in cycles a sample, up to 0.5; with 0 the paths are steady */
    double offset; /* of the carrier, in cycles a sample */
    double noise;  /* the rms of the complex noise */
} upolar_fading_model;

/* Its output depends on the seeds and the input, not on how calls split it. */
typedef struct upolar_fading upolar_fading;

/* Two channels with one `seed` fade alike, as the two ways over one path do. */
UPOLAR_API upolar_fading *upolar_fading_create(const upolar_fading_model *model, uint64_t seed,
                                               uint64_t seed_of_noise, upolar_error *error);
UPOLAR_API void upolar_fading_destroy(upolar_fading *channel);

/* Changes the model, and keeps the gains and the carrier's phase. A bad model changes nothing. */
UPOLAR_API upolar_status upolar_fading_set(upolar_fading *channel, const upolar_fading_model *model,
                                           upolar_error *error);

/*
 * Sends `count` samples, each a pair of floats; `y` may be `x`. Returns the paths' power, averaged
 * over these samples.
 */
UPOLAR_API double upolar_fading_run(upolar_fading *channel, const float *x, size_t count, float *y);

#endif
