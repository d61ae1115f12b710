/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "naive_code.h"

#include <stdio.h>
#include <string.h>

#include "base/random.h"

static size_t slow_length(const naive_stages *stages, unsigned s)
{
    return (2 * stages->slow[s].lateral + stages->slow[s].medial) << stages->slow[s].depth;
}

naive_stages naive_random_stages(uint64_t *random, size_t longest)
{
    naive_stages stages = {0};
    const unsigned slow_count = random_next(random) % 4;
    for (int tries = 0; stages.length < 2 || stages.length > longest; tries++) {
        stages = (naive_stages){.slow_count = tries < 2000 ? slow_count : 1};
        stages.fast_depth = random_next(random) % 9;
        stages.length = (size_t)1 << stages.fast_depth;
        for (unsigned s = 0; s < stages.slow_count; s++) {
            stages.slow[s].lateral = random_next(random) % 3;
            stages.slow[s].medial = 2 + 2 * (random_next(random) % 3);
            stages.slow[s].depth = random_next(random) % 4;
            stages.length *= slow_length(&stages, s);
        }
    }
    size_t used = 0;
    for (unsigned s = 0; s < stages.slow_count; s++)
        used +=
            (size_t)snprintf(stages.text + used, sizeof stages.text - used, "slow:%zu,%zu,%u+",
                             stages.slow[s].lateral, stages.slow[s].medial, stages.slow[s].depth);
    (void)snprintf(stages.text + used, sizeof stages.text - used, "fast:%u", stages.fast_depth);
    return stages;
}

static void slow(size_t l0, size_t m0, unsigned depth, uint8_t *bits)
{
    if (depth == 0)
        return;
    const size_t length = (2 * l0 + m0) << depth;
    const size_t lateral = ((l0 + 1) << depth) - 1, below = ((l0 + 1) << (depth - 1)) - 1;
    uint8_t a[length], *b = a + length / 2;
    memcpy(a, bits, length);
    slow(l0, m0, depth - 1, a);
    slow(l0, m0, depth - 1, b);
    for (size_t phase = 0; phase < length; phase++) {
        const size_t psi = (phase - 1) / 2;
        if (phase < lateral || phase >= length - lateral)
            bits[phase] = phase % 2 ? b[phase / 2] : a[phase / 2];
        else if (phase % 2)
            bits[phase] = a[psi + 1] ^ b[psi];
        else
            bits[phase] = (psi - below) % 2 == 0 ? b[psi] : a[psi + 1];
    }
}

static void fast(size_t length, uint8_t *bits)
{
    if (length < 2)
        return;
    uint8_t a[length], *b = a + length / 2;
    memcpy(a, bits, length);
    fast(length / 2, a);
    fast(length / 2, b);
    for (size_t i = 0; i < length / 2; i++) {
        bits[2 * i] = a[i] ^ b[i];
        bits[2 * i + 1] = b[i];
    }
}

/* Stage `s` on consecutive copies of `phases` phases each. */
static void apply_stage(const naive_stages *stages, unsigned s, size_t phases, size_t length,
                        uint8_t *bits)
{
    uint8_t in[phases * length];
    memcpy(in, bits, sizeof in);
    for (size_t phase = 0; phase < phases; phase++) {
        uint8_t *out = bits + phase * length;
        for (size_t copy = 0; copy < length; copy++)
            out[copy] = in[copy * phases + phase];
        if (s == stages->slow_count)
            fast(length, out);
        else
            slow(stages->slow[s].lateral, stages->slow[s].medial, stages->slow[s].depth, out);
    }
}

void naive_transform(const naive_stages *stages, const uint8_t *x, uint8_t *u)
{
    memcpy(u, x, stages->length);
    size_t phases = 1;
    for (unsigned s = 0; s <= stages->slow_count; s++) {
        const size_t length =
            s < stages->slow_count ? slow_length(stages, s) : (size_t)1 << stages->fast_depth;
        for (size_t first = 0; first < stages->length; first += phases * length)
            apply_stage(stages, s, phases, length, u + first);
        phases *= length;
    }
}
