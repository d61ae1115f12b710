/* SPDX-License-Identifier: GPL-3.0-or-later */

/* The sums over each cell by which taps and noise are followed. A vector is a cell of pairs. */

#include "kernels/source/set.h"

#define SURER_VARIANCE 0.5F

_Static_assert(2 * TAP_CELL == LANES, "a cell is a block");

/* A cell's floats, each beside both parts of its symbol. */
INLINE vf load_twice(const float *values)
{
    return v_lookup(values, i_right(i_lanes(), 1));
}

INLINE vf times(vf symbols, iq factor)
{
    return v_add(v_mul(symbols, v_set(factor.re)),
                 v_negate_where(v_mul(v_swap(symbols, 1), v_set(factor.im)), 0x5555));
}

INLINE vf fold(vf lower, vf upper, unsigned distance)
{
    const vm high = m_upper(distance);
    return v_add(v_select(high, upper, lower), v_swap(v_select(high, lower, upper), distance));
}

/* The first four of `sums` are those of each vector's lanes. */
INLINE void sum_four(vf a, vf b, vf c, vf d, lane_row sums)
{
    const vf quarters = fold(fold(a, b, 1), fold(c, d, 1), 2);
    const vf halves = v_add(quarters, v_swap(quarters, 4));
    v_store(sums, v_add(halves, v_swap(halves, 8)));
}

void KERNEL(subtract_path)(const iq *in, const iq *gains, size_t cells, iq *out)
{
    for (size_t c = 0; c < cells; c++, in += TAP_CELL, out += TAP_CELL)
        v_store(out, v_sub(v_load(out), times(v_load(in), gains[c])));
}

void KERNEL(gain_evidence)(const tap_view *tap, const iq *gains, float variance_share,
                           gain_evidence *out)
{
    for (size_t c = 0, k = 0; c < tap->cells; c++, k += TAP_CELL) {
        const vf weight = v_mul(load_twice(tap->weights + k), load_twice(tap->trust + k));
        const vf mean = v_load(tap->means + k);
        const vf weighted = v_mul(mean, weight);
        const vf residual = v_load(tap->residual + k);
        lane_row sums;
        sum_four(v_mul(residual, weighted),
                 v_negate_where(v_mul(v_swap(residual, 1), weighted), 0xAAAA),
                 v_mul(mean, weighted), v_mul(weight, load_twice(tap->variances + k)), sums);
        out[c] = (gain_evidence){iq_add((iq){sums[0], sums[1]}, iq_scale(gains[c], sums[2])),
                                 sums[2] + variance_share / 2 * sums[3]};
    }
}

/* Each sample counts by the inverse of its power's variance, so known symbols count most. */
void KERNEL(noise_evidence)(const tap_view *tap, const float *doubts, float noise,
                            noise_evidence *out)
{
    const vf one = v_set(1);
    for (size_t c = 0, k = 0; c < tap->cells; c++, k += TAP_CELL) {
        const vf weight = v_div(one, v_add(v_set(noise), load_twice(tap->unsettled + k)));
        const vf residual = v_load(tap->residual + k);
        const vf squares = v_mul(residual, residual);
        const vf power = v_add(squares, v_swap(squares, 1));
        /* The gains were fitted to the known symbols' noise too, and so took some of it. */
        const vf taken = v_mul(v_sub(one, load_twice(tap->variances + k)),
                               v_mul(v_set(doubts[c] * noise), weight));
        const vf whole = v_add(power, v_min(taken, v_set(noise)));
        lane_row sums;
        sum_four(v_mul(power, weight), v_mul(v_horner(whole, weight, -1), weight),
                 v_mul(weight, weight), one, sums);
        out[c] = (noise_evidence){sums[0] / LANES, sums[1] / 2, sums[2] / 2};
    }
}

void KERNEL(correlate_delays)(const tap_view *tap, iq *sums, float *weights)
{
    vf correlations[CORRELATED_DELAYS / TAP_CELL];
    vf powers[CORRELATED_DELAYS / LANES];
    memset(correlations, 0, sizeof correlations);
    memset(powers, 0, sizeof powers);
    for (size_t first = 0; first < tap->cells * TAP_CELL; first += TAP_CELL) {
        unsigned surer = m_bits(v_less(v_load(tap->variances + first), v_set(SURER_VARIANCE))) &
                         m_bits(v_less(v_set(0), v_load(tap->trust + first))) &
                         ((1U << TAP_CELL) - 1);
        for (; surer; surer &= surer - 1) {
            const size_t k = first + (size_t)__builtin_ctz(surer);
            const iq mean = tap->means[k];
#pragma GCC unroll 8
            for (size_t i = 0; i < CORRELATED_DELAYS / TAP_CELL; i++) {
                const size_t at = k + i * TAP_CELL;
                const vf seen = v_mul(v_load(tap->residual + at), load_twice(tap->weights + at));
                correlations[i] = v_add(correlations[i], times(seen, iq_conj(mean)));
            }
#pragma GCC unroll 4
            for (size_t i = 0; i < CORRELATED_DELAYS / LANES; i++)
                powers[i] = v_add(
                    powers[i], v_mul(v_load(tap->weights + k + i * LANES), v_set(iq_power(mean))));
        }
    }
    memcpy(sums, correlations, sizeof correlations);
    memcpy(weights, powers, sizeof powers);
}
