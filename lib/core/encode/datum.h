/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_ENCODE_DATUM_H
#define UPOLAR_ENCODE_DATUM_H

/*
 * The probabilities of SC with no channel output, in integers, so that every CPU computes the same
 * codewords. Stored codes depend on every line of this.
 *
 * A datum is two matrices, [u][s][s'], in proportion to the chance that a branch's current phase is
 * u and that the input law leaves the branch in state s' after entering it in state s.
 */

#include <string.h>

#include <upolar/code.h>

#include "code/stages.h"

#define MAX_LAW_STATES (1 << UPOLAR_MAX_LAW_ORDER)
#define DATUM_BITS 28 /* so that a sum of 2 * MAX_LAW_STATES products fits in 64 bits */

/* So that a constant kind or number of states leaves straight-line code. */
#define DATUM_INLINE static inline __attribute__((always_inline))

static inline size_t datum_size(size_t states)
{
    return 2 * states * states;
}

/* Scales down to DATUM_BITS. Rounding up keeps an unlikely event possible. */
static inline void datum_narrow(const uint64_t *wide, size_t count, uint32_t *out)
{
    uint64_t all = UINT64_C(1) << (DATUM_BITS - 1);
    for (size_t i = 0; i < count; i++)
        all |= wide[i];
    const unsigned shift = 64 - DATUM_BITS - (unsigned)__builtin_clzll(all);
    for (size_t i = 0; i < count; i++)
        out[i] = (uint32_t)((wide[i] + (UINT64_C(1) << shift) - 1) >> shift);
}

static inline uint64_t datum_dot(size_t states, const uint32_t *row, const uint32_t *column)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < states; i++)
        sum += (uint64_t)row[i] * column[i * states];
    return sum;
}

DATUM_INLINE void datum_combine_for(size_t states, phase_kind kind, unsigned minus,
                                    const uint32_t *a, const uint32_t *b, uint32_t *out)
{
    const size_t area = states * states;
    const bool is_plus = kind == PLUS_A || kind == PLUS_B;
    const bool keeps_b = kind == LATERAL_B || kind == PLUS_B;
    uint64_t wide[2 * MAX_LAW_STATES * MAX_LAW_STATES];
    for (size_t i = 0; i < 2 * area; i++) {
        const size_t u = i / area;
        const uint32_t *row = a + i % area / states * states, *column = b + i % states;
        /* Over the bit that the phase leaves open, if the minus bit has not settled it. */
        uint64_t sum = 0;
        for (size_t term = 0; term < (is_plus ? 1 : 2); term++) {
            const size_t other = is_plus ? u ^ minus : term;
            const size_t bit_a = keeps_b ? other : kind == MINUS ? u ^ other : u;
            sum += datum_dot(states, row + bit_a * area, column + (keeps_b ? u : other) * area);
        }
        wide[i] = sum;
    }
    datum_narrow(wide, 2 * area, out);
}

/* A branch's datum from its children's. `minus` is the decided minus bit. `out` may be `a`. */
DATUM_INLINE void datum_combine(size_t states, phase_kind kind, unsigned minus, const uint32_t *a,
                                const uint32_t *b, uint32_t *out)
{
    if (states == 1)
        datum_combine_for(1, kind, minus, a, b, out);
    else if (states == 2)
        datum_combine_for(2, kind, minus, a, b, out);
    else if (states == 4)
        datum_combine_for(4, kind, minus, a, b, out);
    else
        datum_combine_for(states, kind, minus, a, b, out);
}

static inline void datum_keep(size_t states, uint32_t *datum, unsigned bit)
{
    memset(datum + (bit ^ 1U) * states * states, 0, states * states * sizeof *datum);
}

#endif
