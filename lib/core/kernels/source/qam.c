/* SPDX-License-Identifier: GPL-3.0-or-later */

/* From noisy points of a constellation to LLRs and to soft symbols. Each lane is one point. */

#include "kernels/source/set.h"

#define NEGLIGIBLE (4 * SURE_LLR) /* nats behind the likeliest: no label counts for less */

INLINE vf prior_of(const seen_points *seen, size_t bit)
{
    return v_clamp(v_load(seen->priors[bit]), SURE_LLR);
}

/* Each label's chance, but for a common factor. */
INLINE void weigh_labels(const seen_points *seen, vf *chances)
{
    const size_t count = (size_t)1 << seen->bits;
    chances[0] = v_set(0);
    for (size_t half = 1, bit = seen->bits; bit-- > 0; half *= 2)
        for (size_t label = 0; label < half; label++)
            chances[half + label] = v_add(chances[label], prior_of(seen, bit));
    vf most = v_set(-INFINITY);
    for (size_t label = 0; label < count; label++) {
        const vf re = v_sub(v_load(seen->re), v_set(seen->points[label].re));
        const vf im = v_sub(v_load(seen->im), v_set(seen->points[label].im));
        const vf distance = v_add(v_mul(re, re), v_mul(im, im));
        chances[label] = v_sub(chances[label], v_mul(v_load(seen->precisions), distance));
        most = v_max(most, chances[label]);
    }
    for (size_t label = 0; label < count; label++)
        chances[label] = v_quick_exp(v_max(v_sub(chances[label], most), v_set(-NEGLIGIBLE)));
}

/* Sums the first bit away, and then the next. */
void KERNEL(demap)(const seen_points *seen, lane_row *llrs)
{
    vf chances[1 << MAX_LABEL_BITS];
    weigh_labels(seen, chances);
    for (size_t bit = 0, half = (size_t)1 << seen->bits >> 1; half > 0; bit++, half /= 2) {
        vf zeros = v_set(0);
        vf ones = v_set(0);
        for (size_t label = 0; label < half; label++) {
            zeros = v_add(zeros, chances[label]);
            ones = v_add(ones, chances[half + label]);
            chances[label] = v_add(chances[label], chances[half + label]);
        }
        v_store(llrs[bit],
                v_clamp(v_sub(v_log(v_div(ones, zeros)), prior_of(seen, bit)), 2 * SURE_LLR));
    }
}

void KERNEL(soften)(const seen_points *seen, lane_row *moments)
{
    vf chances[1 << MAX_LABEL_BITS];
    weigh_labels(seen, chances);
    vf total = v_set(0);
    vf re = total;
    vf im = total;
    vf power = total;
    for (size_t label = 0; label < (size_t)1 << seen->bits; label++) {
        const iq point = seen->points[label];
        total = v_add(total, chances[label]);
        re = v_add(re, v_mul(chances[label], v_set(point.re)));
        im = v_add(im, v_mul(chances[label], v_set(point.im)));
        power = v_add(power, v_mul(chances[label], v_set(iq_power(point))));
    }
    const vf share = v_div(v_set(1), total);
    re = v_mul(re, share);
    im = v_mul(im, share);
    v_store(moments[0], re);
    v_store(moments[1], im);
    v_store(moments[2], v_abs(v_sub(v_mul(power, share), v_add(v_mul(re, re), v_mul(im, im)))));
}
