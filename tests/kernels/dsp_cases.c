/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "cases.h"

CASE(polyphase)
{
    const size_t taps = IQ_LANES * (1 + in->seed % 5);
    const size_t count = in->blocks * LANES - in->seed % LANES;
    double positions[MOST_BLOCKS * LANES];
    for (size_t i = 0; i < count; i++)
        positions[i] = 1.37 * (double)i - 20;
    kernels->polyphase(&(polyphase_table){taps / 2 - 1, taps, 7, (const iq *)in->positive},
                       (const iq *)in->b, count, positions, count, (iq *)out->floats);
    return in->blocks;
}

CASE(energies)
{
    kernels->energies((const iq *)in->b, IQ_LANES * (1 + in->seed % 3), in->blocks, out->floats);
    return in->blocks;
}

CASE(scores)
{
    kernels->scores((const iq *)in->b, in->blocks * LANES - in->seed % LANES, 16, 1365,
                    (int16_t *)out->floats);
    return in->blocks;
}

CASE(largest_sums)
{
    static const uint32_t starts[] = {3, 100, 41, 0, 7, 250};
    static const unsigned terms[] = {1, 2, 6};
    int16_t *scores = (int16_t *)scratch;
    for (size_t i = 0; i < 3 * 600; i++)
        scores[i] = (int16_t)((i + 1) * (in->seed | 1U) * 2654435761U >> 7 & 1023);
    kernels->largest_sums(
        &(score_sums){scores, 3, 600, SCORE_LANES * (1 + in->seed % 8), starts, terms, 3},
        (int *)out->origin);
    return in->blocks;
}
