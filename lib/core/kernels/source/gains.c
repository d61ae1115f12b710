/* SPDX-License-Identifier: GPL-3.0-or-later */

/* The Kalman filter of detect/gain_smoother.h, under sixteen laws at once. */

#include "kernels/source/set.h"

#define FLOAT_RUN 256 /* cells whose terms a float can sum */
#define LEAST_WEIGHT 1e-20F

typedef struct {
    vf gain[2]; /* by parts */
    vf slope[2];
    vf variance;
    vf covariance;
    vf slope_variance;
} gain_state;

INLINE vf blend(vf x, vf x_share, vf y, vf y_share)
{
    return v_add(v_mul(x, x_share), v_mul(y, y_share));
}

/* Returns the measurement's -log-likelihood. */
INLINE vf measure(gain_state *state, iq sum, float weight)
{
    const vf spread = v_horner(state->variance, v_set(weight), 1);
    const vf share = v_div(v_set(1), spread);
    const vf covariance = state->covariance;
    const float parts[2] = {sum.re, sum.im};
    vf squares = v_set(0);
    state->variance = v_mul(state->variance, share);
    state->covariance = v_mul(covariance, share);
    state->slope_variance = v_max(
        v_sub(state->slope_variance, v_mul(v_mul(covariance, v_set(weight)), state->covariance)),
        v_set(0));
#pragma GCC unroll 2
    for (size_t i = 0; i < 2; i++) {
        const vf error = v_horner(state->gain[i], v_set(-weight), parts[i]);
        state->gain[i] = v_add(state->gain[i], v_mul(error, state->variance));
        state->slope[i] = v_add(state->slope[i], v_mul(error, state->covariance));
        squares = v_add(squares, v_mul(error, error));
    }
    return v_add(v_mul(v_mul(squares, share), v_set(1 / weight)), v_log(spread));
}

INLINE void advance(gain_state *state, const gain_laws *laws)
{
    const vf a = v_load(laws->move[0]);
    const vf b = v_load(laws->move[1]);
    const vf c = v_load(laws->move[2]);
    const vf d = v_load(laws->move[3]);
#pragma GCC unroll 2
    for (size_t i = 0; i < 2; i++) {
        const vf gain = blend(state->gain[i], a, state->slope[i], b);
        state->slope[i] = blend(state->gain[i], c, state->slope[i], d);
        state->gain[i] = gain;
    }
    const vf top[2] = {blend(state->variance, a, state->covariance, b),
                       blend(state->covariance, a, state->slope_variance, b)};
    const vf low[2] = {blend(state->variance, c, state->covariance, d),
                       blend(state->covariance, c, state->slope_variance, d)};
    state->variance = v_max(v_add(blend(top[0], a, top[1], b), v_load(laws->noise[0])), v_set(0));
    state->covariance = v_add(blend(top[0], c, top[1], d), v_load(laws->noise[1]));
    state->slope_variance = v_add(blend(low[0], c, low[1], d), v_load(laws->noise[2]));
}

void KERNEL(gain_likelihoods)(const gain_laws *laws, float power, const gain_evidence *evidence,
                              size_t cells, double *likelihoods)
{
    const float scale = sqrtf(power);
    const vf zero = v_set(0);
    gain_state state = {{zero, zero}, {zero, zero}, v_set(1), zero, v_set(1)};
    for (size_t first = 0; first < cells; first += FLOAT_RUN) {
        vf cost = zero;
        for (size_t c = first; c < first + FLOAT_RUN && c < cells; c++) {
            const float weight = evidence[c].weight * power;
            if (weight > LEAST_WEIGHT)
                cost = v_add(cost, measure(&state, iq_scale(evidence[c].sum, scale), weight));
            advance(&state, laws);
        }
        lane_row costs;
        v_store(costs, cost);
        for (size_t i = 0; i < LANES; i++)
            likelihoods[i] -= costs[i];
    }
}
