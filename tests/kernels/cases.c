/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The cases of the kernels that decode one frame. */
#include "cases.h"

#include <string.h>

_Alignas(64) float scratch[(size_t)2 * SUBTREE * MOST_PATHS * MOST_LAWS];

static const lane_bits *bits_in(const kernel_input *in)
{
    return (const lane_bits *)in->words[0];
}

static float *copy_datums(const kernel_input *in, kernel_output *out)
{
    return memcpy(out->floats, in->a,
                  in->blocks * LANES * datum_size(in->form.states) * sizeof(float));
}

CASE(planes)
{
    kernels->planes(&in->channel, in->samples, in->index, in->blocks, out->floats);
    return in->blocks;
}

CASE(symbols)
{
    kernels->symbols(&in->channel, in->samples, in->index, in->blocks, scratch, out->floats);
    return in->blocks;
}

CASE(reversed_symbols)
{
    kernels->reversed_symbols(&in->channel, in->samples, in->depth, out->floats);
    return ((size_t)1 << in->depth) / LANES;
}

CASE(window_planes)
{
    const size_t steps = in->blocks;
    kernels->window_planes(&in->channel, in->samples, steps * LANES - in->seed % LANES, steps,
                           out->floats);
    return steps;
}

/* Priors that are soft, 0 and known, or none at all. */
static size_t smooth_with(double (*smooth)(const smoothing_job *), const kernel_input *in,
                          kernel_output *out)
{
    float priors[MOST_BLOCKS * LANES];
    for (size_t i = 0; i < (size_t)MOST_BLOCKS * LANES; i++)
        priors[i] = i % 3 == 0 ? (in->index[i] % 2 ? CERTAIN : -CERTAIN)
                               : (float)(in->index[i] % 41 - 20) / 3;
    const size_t steps = (in->blocks + 1) / 2 * 2;
    const smoothing_job job = {
        &in->channel,     steps,        in->form.precise ? SIZE_MAX : in->list,
        in->form.precise, in->positive, in->seed % 5 ? priors : NULL,
        scratch,          out->floats};
    out->value = smooth(&job);
    return steps;
}

CASE(smooth)
{
    return smooth_with(kernels->smooth, in, out);
}

CASE(smooth_bursts)
{
    return in->form.states == 2 ? smooth_with(kernels->smooth_bursts, in, out) : 0;
}

CASE(gather_llrs)
{
    kernels->gather_llrs(in->b, in->index, in->blocks, CERTAIN, out->floats);
    return in->blocks;
}

CASE(ascend)
{
    kernels->ascend(in->seed % 3 ? in->positive : NULL, in->a, in->b,
                    in->seed % 2 ? bits_in(in) : NULL, in->blocks, out->floats);
    return in->blocks;
}

CASE(entropy)
{
    out->value = kernels->entropy(in->b, in->blocks);
    return in->blocks;
}

CASE(combine)
{
    kernels->combine(in->form, in->kind, in->a, in->b, bits_in(in), in->blocks, out->floats);
    return in->blocks;
}

CASE(either)
{
    kernels->either(in->form.states, in->positive, in->form.states > 1 ? in->b : in->positive,
                    in->blocks, out->floats);
    return in->blocks;
}

CASE(settle)
{
    kernels->settle(in->form.states, bits_in(in), in->blocks, copy_datums(in, out));
    return in->blocks;
}

CASE(flip)
{
    kernels->flip(in->form.states, bits_in(in), in->blocks, copy_datums(in, out));
    return in->blocks;
}

CASE(marginals)
{
    kernels->marginals(in->form.states, in->a, in->blocks, out->floats);
    return in->blocks;
}

CASE(cost_of_zeros)
{
    out->value = kernels->cost_of_zeros(in->b, in->blocks);
    return in->blocks;
}

CASE(harden)
{
    out->value = kernels->harden(in->a, in->blocks, (lane_bits *)out->words, out->floats);
    return in->blocks;
}

/* One list through all the subtrees of a stage of 256. */
CASE(subtree)
{
    const hyperphase pass = {in->kinds, 0, true, in->seed, 0, NULL};
    const size_t block = LANES * datum_size(in->form.states);
    float metric[MOST_PATHS] = {0};
    uint32_t digest[MOST_PATHS] = {0};
    path_list list = {metric, digest, 0, 1, in->list, in->seed % 3 ? NO_PATH : 9};
    const size_t count = 256 / SUBTREE;
    for (size_t i = 0; i < count; i++) {
        const float *inputs[MOST_PATHS];
        for (unsigned p = 0; p < in->list; p++)
            inputs[p] = in->a + (p * 5 + i) % (MOST_BLOCKS - 1) * block;
        const subtree_job job = {in->form,
                                 &pass,
                                 ((size_t)1 << in->depth) / SUBTREE + i,
                                 i * SUBTREE,
                                 SUBTREE,
                                 in->list,
                                 inputs,
                                 scratch,
                                 NULL,
                                 0};
        uint32_t words[MOST_PATHS];
        uint32_t origin[MOST_PATHS];
        kernels->subtree(&job, &list, words, origin);
        for (unsigned p = 0; p < list.live; p++)
            out->origin[p] = (out->origin[p] * 31 + words[p]) * 31 + origin[p];
    }
    memcpy(out->floats, list.metric, list.live * sizeof(float));
    out->value = list.floor + list.live;
    return 256 / LANES;
}

CASE(single_path)
{
    const hyperphase pass = {in->kinds, 0, in->seed % 2, in->seed, (uintptr_t)in->b, NULL};
    const size_t size = (size_t)1 << in->depth;
    out->origin[0] = 0;
    kernels->single_path(&pass, 1, in->b, size, scratch, out->origin, (lane_bits *)out->words);
    return size / LANES;
}

CASE(butterfly)
{
    memcpy(out->words, in->words[0], sizeof in->words[0]);
    kernels->butterfly(out->words, MOST_BLOCKS, (size_t)1 << in->blocks % 13);
    return MOST_BLOCKS * 64 / LANES;
}

CASE(extract)
{
    kernels->extract(in->words[0], in->words[1], in->blocks, out->words);
    return in->blocks * 64 / LANES;
}

CASE(unpack)
{
    const size_t count = in->blocks * LANES + in->seed % LANES;
    kernels->unpack(in->words[0], count, (uint8_t *)out->floats);
    return in->blocks;
}

/* Made from the table's own list, so that a kernel without a case does not link. */
#define CASE_ENTRY(result, name, parameters) {#name, run_##name},

const kernel_case kernel_cases[] = {KERNEL_LIST(CASE_ENTRY)};
const size_t kernel_case_count = sizeof kernel_cases / sizeof *kernel_cases;
