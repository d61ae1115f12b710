/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_KERNELS_SOURCE_BATCH_WALK_H
#define UPOLAR_KERNELS_SOURCE_BATCH_WALK_H

/*
 * SC with frames as lanes, in 8 bits. No node is then bound by latency, and a register holds four
 * times as many LLRs. LLRs stay within +-127, and a word holds a decided bit of each frame.
 */

#include "base/checks.h"
#include "kernels/source/set.h"

#ifdef WIDE_ROWS
#define FRAMES ((size_t)WIDE_BATCH)
typedef uint64_t frame_bits __attribute__((may_alias));
#else
#define FRAMES ((size_t)BATCH)
typedef uint32_t frame_bits;
#endif

/* 2 nats: about four deviations of the difference between these LLRs and the float decoder's. */
#define CLOSE 12
/* Smaller children get min-sum: their LLRs are too large for the correction to matter. */
#define LEAST_CORRECTED 64

#define EACH_REGISTER(i, rows) for (size_t i = 0; (i) < (rows)*FRAMES; (i) += sizeof(nb))

INLINE nb b_load(const int8_t *from)
{
    nb x;
    memcpy(&x, from, sizeof x);
    return x;
}

INLINE void b_store(int8_t *to, nb x)
{
    memcpy(to, &x, sizeof x);
}

typedef struct {
    const batch_job *job;
    frame_bits digest[CHECK_WORD]; /* bit i of every frame's digest */
    frame_bits doubtful;           /* the frames that had a close decision */
    size_t absorbed;               /* the phases in it */
} walk;

INLINE frame_bits *phases_of(const batch_job *job)
{
    return (frame_bits *)job->phases;
}

/* check_stir, on bits that are words. */
static void stir(frame_bits *digest)
{
    for (unsigned i = CHECK_WORD; i-- > 13;)
        digest[i] ^= digest[i - 13];
    for (unsigned i = 0; i + 17 < CHECK_WORD; i++)
        digest[i] ^= digest[i + 17];
    for (unsigned i = CHECK_WORD; i-- > 5;)
        digest[i] ^= digest[i - 5];
}

static frame_bits check_word(walk *state, size_t phase)
{
    while (state->absorbed < phase) {
        const size_t end = (state->absorbed | (CHECK_WORD - 1)) + 1;
        const size_t last = end < phase ? end : phase;
        for (size_t i = state->absorbed; i < last; i++)
            state->digest[i % CHECK_WORD] ^= phases_of(state->job)[i];
        if (last == end)
            stir(state->digest);
        state->absorbed = last;
    }
    frame_bits word = 0;
    for (uint32_t mask = check_mask(state->job->seed, phase); mask; mask &= mask - 1)
        word ^= state->digest[__builtin_ctz(mask)];
    return word;
}

/* Returns the frames in which it was close. */
static frame_bits decide_free(const int8_t *llrs, size_t size, frame_bits *bits, frame_bits *phases)
{
    frame_bits close = 0;
    for (size_t row = 0; row < size; row++, llrs += FRAMES) {
        frame_bits word = 0;
        EACH_REGISTER(i, 1)
        {
            const nb llr = b_load(llrs + i);
            word |= (frame_bits)n_byte_signs(llr) << i;
            close |= (frame_bits)n_byte_signs(n_byte_max(llr, -llr) - CLOSE) << i;
        }
        phases[row] = bits[row] = word;
    }
    for (size_t half = 1; half < size; half *= 2)
        for (frame_bits *pair = phases; pair < phases + size; pair += 2 * half)
            for (size_t i = 0; i < half; i++)
                pair[i] ^= pair[i + half];
    return close;
}

/* log(1 + exp(-|x|)) */
INLINE nb doubt(nb x)
{
    static const int8_t table[16] = {4, 4, 3, 3, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 0};
    return n_byte_lookup(table, x);
}

/* Of a node whose LLRs are `llrs`, or of the root, whose are the frames' own, if that is NULL. */
INLINE nb input(const batch_job *job, const int8_t *llrs, size_t row, size_t i)
{
    if (llrs)
        return b_load(llrs + row * FRAMES + i);
    const uint32_t symbol = job->symbols[row];
    const nb llr =
        b_load((const int8_t *)job->rows + (size_t)(symbol & ~SYMBOL_NEGATED) * FRAMES + i);
    const nb negated = (nb){0} - (int8_t)(symbol >> 31);
    return job->negates ? (llr ^ negated) - negated : llr;
}

INLINE nb sum_of_bits(nb a, nb b, bool corrected)
{
    const nb least = n_byte_max(n_byte_min(a, b), -n_byte_max(a, b));
    return corrected ? least + doubt(n_byte_add(a, b)) - doubt(n_byte_add(a, -b)) : least;
}

INLINE void step_minus(const batch_job *job, const int8_t *llrs, size_t half, bool corrected,
                       int8_t *out)
{
    for (size_t row = 0; row < half; row++, out += FRAMES)
        EACH_REGISTER(i, 1)
        {
            const nb a = input(job, llrs, row, i), b = input(job, llrs, half + row, i);
            b_store(out + i, sum_of_bits(a, b, corrected));
        }
}

/* NULL bits are zeros. */
INLINE void step_plus(const batch_job *job, const int8_t *llrs, size_t half, const frame_bits *bits,
                      int8_t *out)
{
    for (size_t row = 0; row < half; row++, out += FRAMES)
        EACH_REGISTER(i, 1)
        {
            const nb ones = bits ? n_byte_mask(bits[row] >> i) : (nb){0};
            const nb sum = n_byte_add((input(job, llrs, row, i) ^ ones) - ones,
                                      input(job, llrs, half + row, i));
            b_store(out + i, n_byte_max(sum, (nb){0} - BYTE_CERTAIN));
        }
}

static void decide(walk *state, int8_t *llrs, size_t size, size_t node, frame_bits *bits)
    __attribute__((nonnull));

INLINE void split(walk *state, const batch_job *job, const int8_t *llrs, size_t half, size_t node,
                  int8_t *child, frame_bits *bits)
{
    if (job->kinds[2 * node] == NODE_FROZEN) {
        step_plus(job, llrs, half, NULL, child);
        decide(state, child, half, 2 * node + 1, bits + half);
        for (size_t i = 0; i < half; i++)
            bits[i] = bits[half + i];
        return;
    }
    if (half >= LEAST_CORRECTED)
        step_minus(job, llrs, half, true, child);
    else
        step_minus(job, llrs, half, false, child);
    decide(state, child, half, 2 * node, bits);
    step_plus(job, llrs, half, bits, child);
    decide(state, child, half, 2 * node + 1, bits + half);
    for (size_t i = 0; i < half; i++)
        bits[i] ^= bits[half + i];
}

static void decide(walk *state, int8_t *llrs, size_t size, size_t node, frame_bits *bits)
{
    const batch_job *job = state->job;
    const size_t phase = node * size - job->size;
    if (job->kinds[node] == NODE_FROZEN)
        memset(bits, 0, size * sizeof *bits);
    else if (job->kinds[node] == NODE_FREE)
        state->doubtful |= decide_free(llrs, size, bits, phases_of(job) + phase);
    else if (size == 1)
        bits[0] = phases_of(job)[phase] = check_word(state, phase);
    else
        split(state, job, llrs, size / 2, node, llrs + size * FRAMES, bits);
}

INLINE frame_bits decode_frames(const batch_job *job)
{
    const batch_job own = *job; /* so that the compiler knows that no store changes it */
    walk state = {.job = job};
    split(&state, &own, NULL, job->size / 2, 1, job->llrs[0], (frame_bits *)job->bits);
    return state.doubtful;
}

#endif
