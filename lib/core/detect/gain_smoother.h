/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DETECT_GAIN_SMOOTHER_H
#define UPOLAR_DETECT_GAIN_SMOOTHER_H

/*
 * A Kalman smoother for one path's gain, cell by cell. The gain is a Gaussian process whose
 * correlation over t cells is power (1 + bandwidth t) exp(-bandwidth t).
 */

#include <stddef.h>

#include "kernels/kernels.h"

typedef struct {
    double power;
    double bandwidth; /* in radians a cell */
} gain_law;

/* What the forward pass leaves for the backward one. */
typedef struct {
    iq predicted;
    iq surprise; /* the innovation times its precision */
    double precision;
    double variance;
    double covariance; /* with the slope */
} gain_step;

/* The forward pass. Returns the evidence's log-likelihood, less a term that no law changes. */
double upolar_gain_filter(gain_law law, const gain_evidence *evidence, size_t cells,
                          gain_step *steps);
/* The backward pass: each cell's gain and that gain's variance, given all the evidence. Returns the
 * mean power that they imply. */
double upolar_gain_smooth(gain_law law, const gain_step *steps, size_t cells, iq *gains,
                          float *variances);
/*
 * Adds to `likelihoods` what the forward pass would return for `law`, and for each of the next
 * LANES - 1 laws, whose bandwidths fall by `ratio`.
 */
void upolar_gain_likelihoods(const kernel_table *kernels, gain_law law, double ratio,
                             const gain_evidence *evidence, size_t cells, double *likelihoods);

#endif
