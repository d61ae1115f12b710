/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_KERNELS_SOURCE_MARGINAL_H
#define UPOLAR_KERNELS_SOURCE_MARGINAL_H

#include "kernels/native/functions.h"

typedef struct {
    vf llr;
    vm impossible; /* both values have probability 0, and the LLR is 0 */
} marginal;

/* Sums a block of matrices over their states. */
INLINE marginal marginal_of(size_t states, const float *datum)
{
    const size_t matrix = states * states * LANES;
    vf zero = v_load(datum);
    vf one = v_load(datum + matrix);
    for (size_t i = LANES; i < matrix; i += LANES) {
        zero = v_add(zero, v_load(datum + i));
        one = v_add(one, v_load(datum + matrix + i));
    }
    const vf total = v_add(zero, one);
    const vf scale = v_rescaler(total);
    return (marginal){v_log(v_odds(v_mul(zero, scale), v_mul(one, scale))),
                      v_equal(total, v_set(0))};
}

#endif
