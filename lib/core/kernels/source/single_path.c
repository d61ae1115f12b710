/* SPDX-License-Identifier: GPL-3.0-or-later */
/*
 * SC through a fast stage, with positions as lanes. Nodes of 16 and fewer stay in one vector,
 * their values repeated across it, and their decisions are sign bits.
 */
#include "kernels/source/set.h"

#include "base/bits.h"
#include "kernels/absorb.h"

typedef struct {
    const hyperphase *pass;
    const uint8_t *kinds;
    size_t size;
    uint32_t digest;
} walk;

/* The likeliest word of even weight: the hard decisions, with the weakest flipped if need be. */
INLINE vi decide_parity(vf llr, unsigned size)
{
    const vi key = i_or(i_mask(v_bits(llr), ~(SIGN | 15U)), i_mask(i_lanes(), size - 1));
    const vi odd = i_xor_across(v_sign(llr), size);
    return i_xor(v_sign(llr), i_select(i_equal(key, i_min_across(key, size)), odd, i_set(0)));
}

INLINE void absorb_small(walk *state, vi decisions, unsigned size, size_t phase)
{
    const unsigned bits = m_bits(i_negative(decisions)) & ((1U << size) - 1);
    state->digest ^= (uint32_t)bits_butterfly_word(bits, size) << (phase % CHECK_WORD);
}

INLINE vi decide_1(walk *state, bool checks, vf llr, size_t node)
{
    const unsigned kind = state->kinds[node];
    const size_t phase = node - state->size;
    vi decision = kind == NODE_FREE ? v_sign(llr) : i_set(0);
    if (checks && kind == NODE_CHECK)
        decision = i_set(
            check_value(state->digest, state->pass->seed, state->pass->first_phase + phase) << 31);
    if (checks)
        absorb_small(state, decision, 1, phase);
    return decision;
}

/* C has no templates, and a recursive function would not keep its vector in a register. */
#define DECIDE(count, half)                                                                        \
    INLINE vi decide_##count(walk *state, bool checks, vf llr, size_t node)                        \
    {                                                                                              \
        const unsigned kind = state->kinds[node];                                                  \
        if (kind == NODE_FROZEN)                                                                   \
            return i_set(0);                                                                       \
        if (kind == NODE_MIXED) {                                                                  \
            const vm upper = m_upper(half);                                                        \
            const vi left =                                                                        \
                decide_##half(state, checks, llr_min_sum(llr, v_swap(llr, half)), 2 * node);       \
            const vi first = i_select(upper, i_set(0), left);                                      \
            const vf agreed = v_flip(llr, first);                                                  \
            return i_xor(first, decide_##half(state, checks, v_add(agreed, v_swap(agreed, half)),  \
                                              2 * node + 1));                                      \
        }                                                                                          \
        const vi decisions = kind == NODE_FREE     ? v_sign(llr)                                   \
                             : kind == NODE_PARITY ? decide_parity(llr, count)                     \
                                                   : v_sign(v_sum_across(llr, count));             \
        if (checks)                                                                                \
            absorb_small(state, decisions, count, node *(count));                                  \
        return decisions;                                                                          \
    }

DECIDE(2, 1)
DECIDE(4, 2)
DECIDE(8, 4)
DECIDE(16, 8)

INLINE unsigned decide_word(walk *state, bool checks, vf a, vf b, size_t node)
{
    if (checks)
        state->digest = check_stir(state->digest);
    vf llr = llr_min_sum(a, b);
    vi halves[2];
#pragma GCC unroll 1
    for (unsigned i = 0; i < 2; i++) {
        halves[i] = decide_16(state, checks, llr, 2 * node + i);
        llr = llr_plus(a, b, halves[i]);
    }
    return m_bits(i_negative(i_xor(halves[0], halves[1]))) | m_bits(i_negative(halves[1])) << LANES;
}

static void decide_whole(walk *state, unsigned kind, const float *llrs, size_t size, float *scratch,
                         lane_bits *bits)
{
    if (kind == NODE_FROZEN) {
        for (size_t i = 0; i < size / SUBTREE; i++)
            ((word_bits *)bits)[i] = 0;
    } else {
        for (size_t i = 0; i < size; i += SUBTREE)
            ((word_bits *)bits)[i / SUBTREE] =
                m_bits(i_negative(i_load(llrs + i))) | m_bits(i_negative(i_load(llrs + i + LANES)))
                                                           << LANES;
    }
    if (state->pass->has_checks)
        state->digest =
            check_absorb(state->digest, kind == NODE_FROZEN ? NULL : bits, size, scratch);
}

static void decide(walk *state, const float *llrs, size_t size, size_t node, float *scratch,
                   lane_bits *bits)
{
    const unsigned kind = state->kinds[node];
    if (kind == NODE_FROZEN || kind == NODE_FREE) {
        decide_whole(state, kind, llrs, size, scratch, bits);
        return;
    }
    if (size == SUBTREE) {
        const vf a = v_load(llrs);
        const vf b = v_load(llrs + LANES);
        *(word_bits *)bits = state->pass->has_checks ? decide_word(state, true, a, b, node)
                                                     : decide_word(state, false, a, b, node);
        return;
    }
    const size_t half = size / 2;
    if (state->kinds[2 * node] != NODE_FROZEN)
        for (size_t i = 0; i < half; i += LANES)
            v_store(scratch + i, llr_minus(v_load(llrs + i), v_load(llrs + half + i), false));
    decide(state, scratch, half, 2 * node, scratch + half, bits);
    for (size_t i = 0; i < half; i += LANES)
        v_store(scratch + i,
                llr_plus(v_load(llrs + i), v_load(llrs + half + i), i_signs_of(bits[i / LANES])));
    decide(state, scratch, half, 2 * node + 1, scratch + half, bits + half / LANES);
    word_bits *words = (word_bits *)bits;
    for (size_t i = 0; i < half / SUBTREE; i++)
        words[i] ^= words[i + half / SUBTREE];
}

void KERNEL(single_path)(const hyperphase *pass, const float *llrs, size_t size, float *scratch,
                         uint32_t *digest, lane_bits *bits)
{
    walk state = {pass, pass->kinds, size, *digest};
    decide(&state, llrs, size, 1, scratch, bits);
    *digest = state.digest;
}
