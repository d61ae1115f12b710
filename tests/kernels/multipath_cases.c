/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The cases of the kernels that detect complex symbols. */
#include "cases.h"

#include <string.h>

#define STRIDE ((size_t)2 * MOST_BLOCKS * LANES) /* between the arrays taken from one input */

static tap_view view_of(const kernel_input *in)
{
    return (tap_view){(const iq *)in->a,
                      in->positive,
                      in->positive + STRIDE,
                      (const iq *)in->b,
                      in->positive + 2 * STRIDE,
                      in->positive + 3 * STRIDE,
                      in->blocks};
}

CASE(subtract_path)
{
    memcpy(out->floats, in->b, in->blocks * sizeof(lane_row));
    kernels->subtract_path((const iq *)in->a, (const iq *)(in->b + STRIDE), in->blocks,
                           (iq *)out->floats);
    return in->blocks;
}

CASE(gain_evidence)
{
    const tap_view tap = view_of(in);
    kernels->gain_evidence(&tap, (const iq *)(in->b + STRIDE), (float)(in->seed % 2),
                           (gain_evidence *)out->floats);
    return in->blocks;
}

CASE(noise_evidence)
{
    const tap_view tap = view_of(in);
    kernels->noise_evidence(&tap, in->positive + 4 * STRIDE, 0.3F, (noise_evidence *)out->floats);
    return in->blocks;
}

CASE(correlate_delays)
{
    const tap_view tap = view_of(in);
    kernels->correlate_delays(&tap, (iq *)out->floats, out->floats + STRIDE);
    return in->blocks;
}

CASE(gain_likelihoods)
{
    gain_laws laws;
    gain_evidence evidence[5 * MOST_BLOCKS];
    double likelihoods[LANES] = {0};
    for (size_t i = 0; i < LANES; i++) {
        const float turn = in->positive[i] / 4;
        laws.move[0][i] = laws.move[3][i] = 1 - turn;
        laws.move[1][i] = turn;
        laws.move[2][i] = -turn;
        laws.noise[0][i] = laws.noise[2][i] = turn;
        laws.noise[1][i] = turn / 2;
    }
    for (size_t c = 0; c < 5 * in->blocks; c++)
        evidence[c] = (gain_evidence){{in->a[c], in->b[c]}, c % 3 ? 1 + in->positive[c] : 0};
    kernels->gain_likelihoods(&laws, 0.7F, evidence, 5 * in->blocks, likelihoods);
    memcpy(out->floats, likelihoods, sizeof likelihoods);
    return 5 * in->blocks;
}

static seen_points points_of(const kernel_input *in)
{
    seen_points seen = {.points = (const iq *)in->positive,
                        .bits = 1 + (in->seed + 1) % MAX_LABEL_BITS};
    memcpy(seen.re, in->a, sizeof seen.re);
    memcpy(seen.im, in->a + LANES, sizeof seen.im);
    memcpy(seen.precisions, in->positive + STRIDE, sizeof seen.precisions);
    memcpy(seen.priors, in->b, sizeof seen.priors);
    return seen;
}

CASE(demap)
{
    const seen_points seen = points_of(in);
    kernels->demap(&seen, (lane_row *)out->floats);
    return 1;
}

CASE(soften)
{
    const seen_points seen = points_of(in);
    kernels->soften(&seen, (lane_row *)out->floats);
    return 1;
}
