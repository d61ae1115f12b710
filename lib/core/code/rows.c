/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "code/rows.h"

#include <string.h>

typedef enum { FORWARD, INVERSE, SOURCES } direction;

size_t upolar_row_of_position(const upolar_transform *transform, size_t position)
{
    size_t row = 0;
    for (unsigned s = 0; s < transform->slow_count; s++) {
        const size_t length = transform->slow[s].length;
        row = row * length + position % length;
        position /= length;
    }
    return row;
}

void upolar_slots_of_symbols(const upolar_transform *transform, uint32_t *slots)
{
    size_t filled = transform->hyperphases;
    for (size_t position = 0; position < filled; position++)
        slots[position] =
            (uint32_t)(upolar_row_of_position(transform, position) * transform->lanes);
    /* Each further bit of the copy's number is the next lower bit of its lane. */
    for (size_t lane = transform->copies / 2; lane; lane /= 2, filled *= 2)
        for (size_t i = 0; i < filled; i++)
            slots[filled + i] = slots[i] + (uint32_t)lane;
}

static void add(uint8_t *restrict sum, const uint8_t *a, const uint8_t *b, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++)
        sum[i] = a[i] ^ b[i];
}

static void unite(uint8_t *restrict either, const uint8_t *a, const uint8_t *b, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++)
        either[i] = a[i] | b[i];
}

/* Maps between a branch and its two children, which lie side by side. A phase is `stride` bytes. */
static void map_branch(const slow_stage *stage, unsigned layer, direction way, size_t stride,
                       const uint8_t *in, uint8_t *out)
{
    const size_t phases = stage->base << layer;
    for (size_t phase = 0; phase < phases; phase++) {
        const slow_phase from = slow_phase_of(stage, layer, phase);
        if (from.kind == MINUS)
            continue; /* done with the plus phase that follows it */
        const size_t a = from.phase_a * stride, b = (phases / 2 + from.phase_b) * stride;
        const bool keeps_a = from.kind == LATERAL_A || from.kind == PLUS_A;
        const size_t kept = keeps_a ? a : b, other = keeps_a ? b : a, own = phase * stride;
        if (way == INVERSE)
            memcpy(out + kept, in + own, stride);
        else
            memcpy(out + own, in + kept, stride);
        if (from.kind == LATERAL_A || from.kind == LATERAL_B)
            continue;
        const size_t minus = own - stride;
        if (way == FORWARD) {
            add(out + minus, in + a, in + b, stride);
        } else if (way == INVERSE) {
            add(out + other, in + minus, in + own, stride);
        } else {
            memcpy(out + minus, in + other, stride);
            unite(out + own, in + a, in + b, stride);
        }
    }
}

/* Each stage acts along its own axis of the frame, so the order of the stages does not matter. */
static uint64_t *map_slow_stages(const upolar_transform *transform, direction way, uint64_t *in,
                                 uint64_t *out)
{
    const size_t bytes = transform->hyperphases * (transform->lanes / 8);
    size_t stride = bytes;
    for (unsigned s = 0; s < transform->slow_count; s++) {
        const slow_stage *stage = &transform->slow[s];
        stride /= stage->length;
        for (unsigned step = 0; step < stage->depth; step++) {
            const unsigned layer = way == INVERSE ? stage->depth - step : step + 1;
            for (size_t at = 0; at < bytes; at += (stage->base << layer) * stride)
                map_branch(stage, layer, way, stride, (uint8_t *)in + at, (uint8_t *)out + at);
            uint64_t *const done = out;
            out = in;
            in = done;
        }
    }
    return in;
}

uint64_t *upolar_rows_forward(const upolar_transform *transform, uint64_t *x, uint64_t *spare)
{
    bits_butterfly(x, rows_words(transform), transform->copies);
    return map_slow_stages(transform, FORWARD, x, spare);
}

uint64_t *upolar_rows_inverse(const upolar_transform *transform, uint64_t *u, uint64_t *spare)
{
    bits_butterfly(u, rows_words(transform), transform->copies);
    return map_slow_stages(transform, INVERSE, u, spare);
}

uint64_t *upolar_rows_sources(const upolar_transform *transform, uint64_t *marks, uint64_t *spare)
{
    return map_slow_stages(transform, SOURCES, marks, spare);
}
