/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_GUARANTEE_H
#define UPOLAR_GUARANTEE_H

/*
 * Design from a capacity alone. Every bound here is proven for exact SC decoding with the channel
 * known, on each memoryless symmetric binary-input channel that carries at least `capacity` bits
 * per symbol. None is proven for a channel with memory.
 */

#include <upolar/code.h>

/*
 * The code with the most data phases whose bound on the frame error rate is at most `fer`. That
 * bound is written to `bound`, if it is not NULL.
 */
UPOLAR_API upolar_code *upolar_design_guaranteed(const char *stages, double capacity, double fer,
                                                 unsigned crc_bits, double *bound,
                                                 upolar_error *error);

/* Writes, for each phase, a bound on its chance of error when the earlier phases are known. */
UPOLAR_API upolar_status upolar_guarantee_errors(const upolar_transform *transform, double capacity,
                                                 double *errors, upolar_error *error);

#endif
