/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_KERNELS_MULTIPATH_H
#define UPOLAR_KERNELS_MULTIPATH_H

/*
 * The kernels of the detectors of complex symbols: a part of KERNEL_LIST. A cell's symbols fill one
 * block. Arrays with a float for each symbol are read up to a cell past their end.
 */

#include "base/iq.h"
#include "kernels/lanes.h"

#define TAP_CELL 8 /* symbols that share a gain and a noise level */
#define CORRELATED_DELAYS 64
#define MAX_LABEL_BITS 8
/* LLRs and priors are cut here, so that the chances of all of a label's bits fit a float. */
#define SURE_LLR 16.0F

/* A measurement of a gain times its precision, and that precision, which may be 0. */
typedef struct {
    iq sum;
    float weight;
} gain_evidence;

typedef struct {
    float ratio;  /* of the residual's power to what the usual noise would give */
    float excess; /* the noise beyond the usual, times the weight */
    float weight;
} noise_evidence;

/* What is believed of the symbols, and the residual where one tap puts them. */
typedef struct {
    const iq *means;
    const float *variances;
    const float *trust;
    const iq *residual;
    const float *unsettled;
    const float *weights;
    size_t cells;
} tap_view;

/* Sixteen laws of a gain of power 1 and its slope: a step's matrix by rows, and its noise. */
typedef struct {
    lane_row move[4];
    lane_row noise[3]; /* the gain's, the covariance, and the slope's */
} gain_laws;

/* Sixteen noisy values, each of which was one of 2^bits points. A label's first bit is its MSB. */
typedef struct {
    lane_row re;
    lane_row im;
    lane_row precisions;
    lane_row priors[MAX_LABEL_BITS];
    const iq *points;
    unsigned bits;
} seen_points;

#define MULTIPATH_KERNELS(X)                                                                       \
    /* out[k] -= gains[k / TAP_CELL] * in[k] */                                                    \
    X(void, subtract_path, (const iq *in, const iq *gains, size_t cells, iq *out))                 \
    /* Each cell's evidence on a tap that has `gains` now. Variances count by `variance_share`. */ \
    X(void, gain_evidence,                                                                         \
      (const tap_view *tap, const iq *gains, float variance_share, gain_evidence *out))            \
    /* Each cell's evidence on the noise. `doubts` are the variances of its gains. */              \
    X(void, noise_evidence,                                                                        \
      (const tap_view *tap, const float *doubts, float noise, noise_evidence *out))                \
    /* The weighted residual's correlation with the surer means, and its weight, at                \
     * CORRELATED_DELAYS delays from 0. */                                                         \
    X(void, correlate_delays, (const tap_view *tap, iq *sums, float *weights))                     \
    /* Adds each law's log-likelihood by a Kalman filter, less a term that no law changes. */      \
    X(void, gain_likelihoods,                                                                      \
      (const gain_laws *laws, float power, const gain_evidence *evidence, size_t cells,            \
       double *likelihoods))                                                                       \
    /* A row for each bit: its LLR, without its own prior. */                                      \
    X(void, demap, (const seen_points *seen, lane_row *llrs))                                      \
    /* Three rows: the mean's two parts, and the variance. */                                      \
    X(void, soften, (const seen_points *seen, lane_row *moments))

#endif
