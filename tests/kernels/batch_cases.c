/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The cases of the kernels that decode frames side by side. Their blocks are those of one frame. */
#include "cases.h"

static void load_batch(const kernel_table *kernels, const kernel_input *in, size_t n,
                       batch_row *llrs)
{
    batch_input input = {.n = n, .slope = in->seed % 3 ? -15 : 70, .intercept = 0.6F};
    for (size_t f = 0; f < BATCH; f++)
        input.frames[f] = in->samples + f * (n + 1);
    kernels->batch_load(&input, llrs);
}

CASE(batch_load)
{
    load_batch(kernels, in, in->blocks * LANES - in->seed % LANES, (batch_row *)out->floats);
    return in->blocks * BATCH;
}

CASE(batch_decode)
{
    const size_t size = (size_t)1 << in->depth;
    batch_row *rows = (batch_row *)scratch;
    load_batch(kernels, in, size, rows);
    uint32_t symbols[MOST_BLOCKS * LANES];
    for (size_t i = 0; i < size; i++)
        symbols[i] = (uint32_t)(size - i) | (in->index[i] % 2 ? SYMBOL_NEGATED : 0);
    out->value = kernels->batch_decode(
        &(batch_job){in->kinds, size, in->seed, symbols, in->seed % 4 > 0, rows, rows + size + 1,
                     (uint32_t *)(rows + 3 * size), (uint32_t *)out->floats});
    return size / LANES * BATCH;
}

CASE(batch_score)
{
    const size_t size = (size_t)1 << in->depth, terms = 1 + in->seed % 2;
    batch_row *rows = (batch_row *)scratch;
    load_batch(kernels, in, size, rows);
    uint32_t symbols[2 * MOST_BLOCKS * LANES];
    for (size_t i = 0; i < terms * size; i++) {
        const uint32_t place = i % 61 > 1 ? (uint32_t)(7 * i) : SYMBOL_UNKNOWN + i % 2;
        symbols[i] = place | (in->index[i % size] % 2 ? SYMBOL_NEGATED : 0);
    }
    const batch_job tree = {.kinds = in->kinds,
                            .size = size,
                            .seed = in->seed,
                            .symbols = symbols,
                            .llrs = rows + size + 1,
                            .bits = (uint32_t *)(rows + 4 * size),
                            .phases = (uint32_t *)out->floats};
    offset_scores scores = {.margin = in->seed % 3 ? 1 << 24 : 10 * SCORE_SCALE};
    out->value =
        kernels->batch_score(&(score_job){tree, terms, in->seed % 4 == 1, rows[0]}, &scores);
    for (size_t f = 0; f < BATCH; f++) {
        out->origin[f] = (uint32_t)scores.sum[f];
        out->origin[BATCH + f] = (uint32_t)scores.peak[f];
    }
    return size / LANES * BATCH;
}

CASE(batch_decode_wide)
{
    const size_t size = (size_t)1 << in->depth;
    batch_row *rows = (batch_row *)scratch;
    for (size_t half = 0; half < 2; half++) {
        batch_input input = {.n = size, .slope = half ? -15 : 70, .wide = true};
        for (size_t f = 0; f < BATCH; f++)
            input.frames[f] = in->samples + f * size + half;
        kernels->batch_load(&input, rows + half);
    }
    uint32_t symbols[MOST_BLOCKS * LANES];
    for (size_t i = 0; i < size; i++)
        symbols[i] = (uint32_t)(size - i) | (in->index[i] % 2 ? SYMBOL_NEGATED : 0);
    out->words[0] = kernels->batch_decode_wide(
        &(batch_job){in->kinds, size, in->seed, symbols, in->seed % 4 > 0, rows,
                     rows + 2 * size + 2, (uint32_t *)(rows + 6 * size), (uint32_t *)out->floats});
    return size / LANES * WIDE_BATCH;
}

CASE(batch_split)
{
    kernels->batch_split((const uint32_t *)in->b, in->blocks, (lane_bits *)out->floats,
                         MOST_BLOCKS);
    return in->blocks * BATCH;
}
