/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_TRANSFORM_H
#define UPOLAR_TRANSFORM_H

#include <upolar/common.h>

/* The joint transform between channel inputs x and phases u. */
typedef struct upolar_transform upolar_transform;

/* `stages` is "slow:L0,M0,DEPTH" any number of times, then at most one "fast:DEPTH", joined by +.
 */
UPOLAR_API upolar_transform *upolar_transform_create(const char *stages, upolar_error *error);
UPOLAR_API void upolar_transform_destroy(upolar_transform *transform);

/* The stages in canonical spelling, valid as long as the transform. */
UPOLAR_API const char *upolar_transform_stages(const upolar_transform *transform);
UPOLAR_API size_t upolar_transform_length(const upolar_transform *transform);
/* The length of the fast stage (1 if there is none): the phases in one hyperphase. */
UPOLAR_API size_t upolar_transform_copies(const upolar_transform *transform);

/* Both arrays hold `length` bits. These allocate scratch space; an encoder does not. */
UPOLAR_API upolar_status upolar_transform_forward(const upolar_transform *transform,
                                                  const uint8_t *x, uint8_t *u,
                                                  upolar_error *error);
UPOLAR_API upolar_status upolar_transform_inverse(const upolar_transform *transform,
                                                  const uint8_t *u, uint8_t *x,
                                                  upolar_error *error);

/*
 * Sets must_freeze[phase] to 1 where a code shortened to `length` symbols needs the phase frozen
 * to 0, and to 0 elsewhere. There are at least as many such phases as symbols left out.
 */
UPOLAR_API upolar_status upolar_transform_shortened_phases(const upolar_transform *transform,
                                                           size_t length, uint8_t *must_freeze,
                                                           upolar_error *error);

#endif
