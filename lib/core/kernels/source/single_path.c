/* SPDX-License-Identifier: GPL-3.0-or-later */
/*
 * SC through a fast stage, with positions as lanes. Small nodes are bound by latency, so those of
 * 128 and fewer stay in registers, use plain min-sum, and keep their decisions as sign bits. Below
 * 16, a node's values repeat across one vector.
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
    /* A branch, because the CPU guesses it well and then need not wait for the search. */
    if (__builtin_expect(!__builtin_parity(m_bits(i_negative(v_bits(llr))) & ((1U << size) - 1)),
                         1))
        return v_sign(llr);
    const vi key = i_or(i_mask(v_bits(llr), ~(SIGN | 15U)), i_mask(i_lanes(), size - 1));
    const vm weakest = i_equal(key, i_min_across(key, size));
    return i_xor(v_sign(llr), i_select(weakest, i_set(SIGN), i_set(0)));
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
    if (checks && kind == NODE_CHECK) {
        const hyperphase *pass = state->pass;
        const uint32_t mask = check_mask_in(pass->masks, pass->seed, pass->first_phase + phase);
        decision = i_set((uint32_t)__builtin_parity(state->digest & mask) << 31);
    }
    if (checks)
        absorb_small(state, decision, 1, phase);
    return decision;
}

/* C has no templates, and a recursive function would not keep its vectors in registers. */
#define DECIDE_WITHIN_VECTOR(count, half)                                                          \
    INLINE vi decide_##count(walk *state, bool checks, vf llr, size_t node)                        \
    {                                                                                              \
        const unsigned kind = state->kinds[node];                                                  \
        if (kind == NODE_FROZEN)                                                                   \
            return i_set(0);                                                                       \
        if (node_splits(kind)) {                                                                   \
            const vf a = v_half(llr, half, false);                                                 \
            const vf b = v_half(llr, half, true);                                                  \
            const vi left = decide_##half(state, checks, llr_min_sum(a, b), 2 * node);             \
            const vi right = decide_##half(state, checks, llr_plus(a, b, left), 2 * node + 1);     \
            return i_xor(i_select(m_upper(half), i_set(0), left), right);                          \
        }                                                                                          \
        const vi decisions = kind == NODE_FREE     ? v_sign(llr)                                   \
                             : kind == NODE_PARITY ? decide_parity(llr, count)                     \
                                                   : v_sign(v_sum_across(llr, count));             \
        if (checks)                                                                                \
            absorb_small(state, decisions, count, node *(count));                                  \
        return decisions;                                                                          \
    }

DECIDE_WITHIN_VECTOR(2, 1)
DECIDE_WITHIN_VECTOR(4, 2)
DECIDE_WITHIN_VECTOR(8, 4)
DECIDE_WITHIN_VECTOR(16, 8)

INLINE void decide_vectors_1(walk *state, bool checks, const vf *llrs, size_t node, vi *decisions)
{
    if (checks && node % 2 == 0)
        state->digest = check_stir(state->digest);
    *decisions = decide_16(state, checks, *llrs, node);
}

#define PRAGMA(text) _Pragma(#text)
#define EACH(i, count)                                                                             \
    PRAGMA(GCC unroll 8)                                                                           \
    for (unsigned i = 0; i < (count); i++) /* NOLINT(bugprone-macro-parentheses) */

/* The two children share one copy of the code, which would otherwise double at each layer. */
#define DECIDE_VECTORS(count, half)                                                                \
    INLINE void decide_vectors_##count(walk *state, bool checks, const vf *llrs, size_t node,      \
                                       vi *decisions)                                              \
    {                                                                                              \
        const unsigned kind = state->kinds[node];                                                  \
        if (!checks && (kind == NODE_FROZEN || kind == NODE_FREE)) {                               \
            EACH(i, count) decisions[i] = kind == NODE_FREE ? v_sign(llrs[i]) : i_set(0);          \
            return;                                                                                \
        }                                                                                          \
        vf child[half];                                                                            \
        vi left[half];                                                                             \
        vi right[half];                                                                            \
        EACH(i, half)                                                                              \
        {                                                                                          \
            child[i] = llr_min_sum(llrs[i], llrs[i + (half)]);                                     \
            left[i] = i_set(0);                                                                    \
        }                                                                                          \
        for (size_t next = 2 * node;; next++) {                                                    \
            decide_vectors_##half(state, checks, child, next, right);                              \
            if (next % 2)                                                                          \
                break;                                                                             \
            EACH(i, half)                                                                          \
            {                                                                                      \
                left[i] = right[i];                                                                \
                child[i] = llr_plus(llrs[i], llrs[i + (half)], left[i]);                           \
            }                                                                                      \
        }                                                                                          \
        EACH(i, half)                                                                              \
        {                                                                                          \
            decisions[i] = i_xor(left[i], right[i]);                                               \
            decisions[i + (half)] = right[i];                                                      \
        }                                                                                          \
    }

DECIDE_VECTORS(2, 1)
DECIDE_VECTORS(4, 2)
DECIDE_VECTORS(8, 4)

#define IN_REGISTERS 128

INLINE void decide_in_registers(walk *state, bool checks, const float *llrs, size_t node,
                                lane_bits *bits)
{
    vf vectors[IN_REGISTERS / LANES];
    vi decisions[IN_REGISTERS / LANES];
    EACH(i, IN_REGISTERS / LANES) vectors[i] = v_load(llrs + (size_t)i * LANES);
    decide_vectors_8(state, checks, vectors, node, decisions);
    EACH(i, IN_REGISTERS / LANES) bits[i] = (lane_bits)m_bits(i_negative(decisions[i]));
}

static void decide_plain(walk *state, const float *llrs, size_t node, lane_bits *bits)
{
    decide_in_registers(state, false, llrs, node, bits);
}

/* The smallest node that decide() splits no further, when the digest must follow each decision. */
static void decide_word(walk *state, const float *llrs, size_t node, lane_bits *bits)
{
    const vf vectors[] = {v_load(llrs), v_load(llrs + LANES)};
    vi decisions[2];
    decide_vectors_2(state, true, vectors, node, decisions);
    EACH(i, 2) bits[i] = (lane_bits)m_bits(i_negative(decisions[i]));
}

static void decide_whole(unsigned kind, const float *llrs, size_t size, lane_bits *bits)
{
    if (kind == NODE_FROZEN)
        memset(bits, 0, size / 8);
    else
        for (size_t i = 0; i < size; i += LANES)
            bits[i / LANES] = (lane_bits)m_bits(i_negative(i_load(llrs + i)));
}

/* Input comes from another core's cache, and can travel while small nodes wait on each other. */
static void fetch_ahead(const walk *state, size_t node, size_t size)
{
    const uintptr_t first = state->pass->ahead + (node * size - state->size) * sizeof(float);
    for (size_t i = 0; i < size; i += LANES) /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
        __builtin_prefetch((const void *)(first + i * sizeof(float)), 0, 2);
}

static void decide(walk *state, const float *llrs, size_t size, size_t node, float *scratch,
                   lane_bits *bits)
{
    const unsigned kind = state->kinds[node];
    const bool whole = kind == NODE_FROZEN || kind == NODE_FREE;
    if (whole || (size == IN_REGISTERS && kind != NODE_CHECK)) {
        fetch_ahead(state, node, size);
        if (whole)
            decide_whole(kind, llrs, size, bits);
        else
            decide_plain(state, llrs, node, bits);
        if (state->pass->has_checks)
            state->digest =
                check_absorb(state->digest, kind == NODE_FROZEN ? NULL : bits, size, scratch);
        return;
    }
    if (size == SUBTREE) {
        fetch_ahead(state, node, size);
        decide_word(state, llrs, node, bits);
        return;
    }
    const size_t half = size / 2;
    if (state->kinds[2 * node] != NODE_FROZEN)
        for (size_t i = 0; i < half; i += LANES)
            v_store(scratch + i, llr_rough_minus(v_load(llrs + i), v_load(llrs + half + i)));
    decide(state, scratch, half, 2 * node, scratch + half, bits);
#pragma GCC unroll 2
    for (size_t b = 0; b < half / LANES; b++) {
        const float *a = llrs + b * LANES;
        v_store(scratch + b * LANES, v_add(v_negate_where(v_load(a), bits[b]), v_load(a + half)));
    }
    decide(state, scratch, half, 2 * node + 1, scratch + half, bits + half / LANES);
    word_bits *words = (word_bits *)bits;
    for (size_t i = 0; i < half / SUBTREE; i++)
        words[i] ^= words[i + half / SUBTREE];
}

void KERNEL(single_path)(const hyperphase *pass, size_t node, const float *llrs, size_t size,
                         float *scratch, uint32_t *digest, lane_bits *bits)
{
    walk state = {pass, pass->kinds, size << (63 - __builtin_clzll(node)), *digest};
    decide(&state, llrs, size, node, scratch, bits);
    *digest = state.digest;
}
