/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_KERNELS_SOURCE_MARGINAL_H
#define UPOLAR_KERNELS_SOURCE_MARGINAL_H

#include "kernels/native/functions.h"

typedef struct {
    vf llr;
    vm impossible; /* both values have probability 0, and the LLR is 0 */
} marginal;

typedef struct {
    vf zero;
    vf one;
} bit_sums;

INLINE bit_sums sum_over_states(size_t states, const float *datum)
{
    const size_t matrix = states * states * LANES;
    bit_sums sums = {v_load(datum), v_load(datum + matrix)};
    for (size_t i = LANES; i < matrix; i += LANES)
        sums = (bit_sums){v_add(sums.zero, v_load(datum + i)),
                          v_add(sums.one, v_load(datum + matrix + i))};
    return sums;
}

INLINE marginal marginal_of(size_t states, const float *datum)
{
    const bit_sums sums = sum_over_states(states, datum);
    const vf total = v_add(sums.zero, sums.one);
    const vf scale = v_rescaler(total);
    return (marginal){v_log(v_odds(v_mul(sums.zero, scale), v_mul(sums.one, scale))),
                      v_equal(total, v_set(0))};
}

#endif
