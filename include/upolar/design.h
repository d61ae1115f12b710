/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DESIGN_H
#define UPOLAR_DESIGN_H

/*
 * Choosing what each phase carries. Take the profile of a shape on each channel of a family, keep
 * the largest value for each phase, and make the code from that. Results depend on the arguments
 * alone. Arrays hold one value for each phase of the transform, shortened phases included.
 */

#include <upolar/decoder.h>

/*
 * Writes the chance that SC decides each phase wrongly when all earlier phases are right. The
 * code's roles do not matter.
 */
UPOLAR_API upolar_status upolar_phase_errors(const upolar_code *code, const upolar_channel *channel,
                                             upolar_method method, uint64_t seed, double *errors,
                                             upolar_error *error);

/* A code before its phases have roles. The fields are those of upolar_code_spec. */
typedef struct {
    const char *stages;
    size_t length;
    bool spread;
    uint32_t seed;
} upolar_shape;

/*
 * Writes log(Z / (1 - Z)) for each phase's Bhattacharyya parameter Z: the lower, the more reliable.
 * A `noise` of 1 takes the channel as it is. Any other multiplies the standard deviation of its
 * Gaussian laws, and degrades or improves its discrete laws to match. A spread code with no slow
 * stage above depth 0 gets the values of a bad frame. With `robust`, a code with slow stages leaves
 * room for other channels of the same information rate.
 */
UPOLAR_API upolar_status upolar_design_profile(const upolar_shape *shape,
                                               const upolar_channel *channel, double noise,
                                               bool robust, uint64_t seed, double *profile,
                                               upolar_error *error);

typedef struct {
    size_t payload; /* k */
    unsigned crc_bits;
    unsigned list_size; /* the list to rank the phases for; 1 gives the classic SC ranking */
} upolar_design_goal;

/*
 * The code that suits a profile best. `strain`, if not NULL, receives a figure that grows with the
 * frame error rate, for comparing shapes under one goal.
 */
UPOLAR_API upolar_code *upolar_design_code(const upolar_shape *shape, const double *profile,
                                           const upolar_design_goal *goal, double *strain,
                                           upolar_error *error);

#endif
