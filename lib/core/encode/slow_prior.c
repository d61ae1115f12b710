/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "encode/slow_prior.h"

#include <stdlib.h>

#include "encode/datum.h"

typedef struct {
    uint32_t phase;
    uint8_t last; /* the value of the phase before */
} branch;

/* Branches form a heap: copy c is number copies + c, and the children of i are 2i and 2i + 1. */
struct upolar_slow_prior {
    const slow_stage *stage;
    size_t copies;
    size_t states;
    size_t first_block; /* the number of the first base block, and also how many there are */
    branch *branches;
    uint32_t *data;   /* for each branch */
    uint32_t *before; /* for each base block: its inputs up to the current one, multiplied */
    uint32_t *after;  /* for each input: it and the later ones of its base block, multiplied */
    const uint32_t *inputs;
    uint8_t *bits;
};

upolar_slow_prior *upolar_slow_prior_create(const slow_stage *stage, size_t copies, size_t states)
{
    upolar_slow_prior *prior = calloc(1, sizeof *prior);
    if (!prior)
        return NULL;
    const size_t blocks = copies << stage->depth, bytes = datum_size(states) * sizeof(uint32_t);
    *prior = (upolar_slow_prior){
        .stage = stage, .copies = copies, .states = states, .first_block = blocks};
    prior->branches = calloc(2 * blocks, sizeof *prior->branches);
    prior->data = calloc(2 * blocks, bytes);
    prior->before = calloc(blocks, bytes);
    prior->after = calloc(blocks * stage->base, bytes);
    if (!prior->branches || !prior->data || !prior->before || !prior->after) {
        upolar_slow_prior_destroy(prior);
        return NULL;
    }
    return prior;
}

void upolar_slow_prior_destroy(upolar_slow_prior *prior)
{
    if (!prior)
        return;
    free(prior->branches);
    free(prior->data);
    free(prior->before);
    free(prior->after);
    free(prior);
}

static void update_block(upolar_slow_prior *prior, size_t number)
{
    const size_t size = datum_size(prior->states), block = number - prior->first_block;
    const size_t phase = prior->branches[number].phase, input = block * prior->stage->base + phase;
    uint32_t *before = prior->before + block * size, *datum = prior->data + number * size;
    if (phase == 0) {
        memcpy(before, prior->inputs + input * size, size * sizeof *before);
    } else {
        datum_keep(prior->states, before, prior->branches[number].last);
        datum_combine(prior->states, LATERAL_B, 0, before, prior->inputs + input * size, before);
    }
    if (phase + 1 == prior->stage->base)
        memcpy(datum, before, size * sizeof *datum);
    else
        datum_combine(prior->states, LATERAL_A, 0, before, prior->after + (input + 1) * size,
                      datum);
}

static void update(upolar_slow_prior *prior, unsigned layer, size_t number)
{
    const size_t size = datum_size(prior->states);
    const branch *own = &prior->branches[number];
    uint32_t *datum = prior->data + number * size;
    if (own->phase == prior->stage->base << layer) {
        datum_keep(prior->states, datum, own->last);
    } else if (layer == 0) {
        update_block(prior, number);
    } else {
        const uint32_t *a = prior->data + 2 * number * size;
        datum_combine(prior->states, slow_phase_of(prior->stage, layer, own->phase).kind, own->last,
                      a, a + size, datum);
    }
}

static void multiply_backwards(upolar_slow_prior *prior)
{
    const size_t size = datum_size(prior->states), base = prior->stage->base;
    for (size_t input = prior->first_block * base; input-- > 0;) {
        const uint32_t *own = prior->inputs + input * size;
        uint32_t *after = prior->after + input * size;
        if ((input + 1) % base == 0)
            memcpy(after, own, size * sizeof *after);
        else
            datum_combine(prior->states, LATERAL_A, 0, own, after + size, after);
    }
}

const uint32_t *upolar_slow_prior_start(upolar_slow_prior *prior, const uint32_t *inputs,
                                        uint8_t *bits)
{
    prior->inputs = inputs;
    prior->bits = bits;
    multiply_backwards(prior);
    memset(prior->branches, 0, 2 * prior->first_block * sizeof *prior->branches);
    for (unsigned layer = 0; layer <= prior->stage->depth; layer++) {
        const size_t first = prior->first_block >> layer;
        for (size_t number = first; number < 2 * first; number++)
            update(prior, layer, number);
    }
    return prior->data + prior->copies * datum_size(prior->states);
}

static void decide(upolar_slow_prior *prior, unsigned layer, size_t number, unsigned value)
{
    branch *own = &prior->branches[number];
    if (layer == 0) {
        prior->bits[(number - prior->first_block) * prior->stage->base + own->phase] =
            (uint8_t)value;
    } else {
        const phase_kind kind = slow_phase_of(prior->stage, layer, own->phase).kind;
        if (kind != MINUS && kind != LATERAL_B)
            decide(prior, layer - 1, 2 * number, kind == PLUS_B ? value ^ own->last : value);
        if (kind != MINUS && kind != LATERAL_A)
            decide(prior, layer - 1, 2 * number + 1, kind == PLUS_A ? value ^ own->last : value);
    }
    own->last = (uint8_t)value;
    own->phase++;
    update(prior, layer, number);
}

void upolar_slow_prior_decide(upolar_slow_prior *prior, const uint8_t *values)
{
    for (size_t copy = 0; copy < prior->copies; copy++)
        decide(prior, prior->stage->depth, prior->copies + copy, values[copy]);
}
