/* SPDX-License-Identifier: GPL-3.0-or-later */
/*
 * List decoding of the last layers of the fast stage, where there are fewer branches than lanes
 * and the paths fill them instead. A node of `size` datums lies in the scratch space at `size`, as
 * [position][group][datum][lane]. When paths replace others, a node's datums are shuffled only
 * when they are next read, by all the replacements since composed into one.
 */
#include "kernels/source/set.h"

#include "base/checks.h"
#include "kernels/source/leaves.h"
#include "kernels/source/marginal.h"

#define IMPOSSIBLE_COST 100.0F

typedef struct {
    vf metric[MAX_GROUPS];
    vi digest[MAX_GROUPS];
    const subtree_job *job;
    const uint8_t *kinds;
    float *scratch;
    size_t block; /* floats in a block of datums */
    unsigned groups;
    float gap;
    bool prunes; /* whole nodes are decided at once */
    bool has_checks;
} walk;

typedef struct {
    size_t index; /* in the heap */
    unsigned size;
    unsigned offset; /* its first phase, within the subtree */
} place;

/* The variants of the recursion: LLRs in one or two blocks of lanes, and anything else. */
typedef enum { ANY, ONE_GROUP, TWO_GROUPS } variant;
#define HAS_VARIANTS (MAX_GROUPS * LANES <= SHORT_LIST)

INLINE unsigned groups_of(const walk *state, variant way)
{
    if (MAX_GROUPS == 1)
        return 1;
    return way == ANY ? state->groups : (unsigned)way;
}

INLINE float *datums_of(const walk *state, variant way, unsigned size)
{
    return state->scratch +
           (size_t)size * groups_of(state, way) * (way == ANY ? state->block : LANES);
}

INLINE vi word_butterfly(vi word, unsigned size)
{
    static const uint32_t lower[] = {0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF};
    for (unsigned i = 0; 1U << i < size; i++)
        word = i_xor(word, i_mask(i_right(word, 1U << i), lower[i]));
    return word;
}

INLINE void absorb(walk *state, unsigned groups, place at, const vi *words)
{
    for (unsigned g = 0; state->has_checks && g < groups; g++)
        state->digest[g] =
            i_xor(state->digest[g], i_left(word_butterfly(words[g], at.size), at.offset));
}

/* Sums the matrices of a single phase into LLRs, in the scratch space that no node uses. */
static const float *phase_llrs(walk *state)
{
    const unsigned states = state->job->form.states;
    for (unsigned g = 0; g < groups_of(state, ANY); g++) {
        const float *datum = datums_of(state, ANY, 1) + g * state->block;
        const marginal sum = states == 2 ? marginal_of(2, datum) : marginal_of(states, datum);
        v_store(state->scratch + (size_t)g * LANES, sum.llr);
        state->metric[g] =
            v_add(state->metric[g], v_select(sum.impossible, v_set(IMPOSSIBLE_COST), v_set(0)));
    }
    return state->scratch;
}

INLINE bool decide_leaf(walk *state, variant way, place at, unsigned kind, vi *words, vi *origin)
{
    const subtree_job *job = state->job;
    const unsigned groups = groups_of(state, way);
    const bool matrices = way == ANY && job->form.states > 1;
    const leaf node = {groups, at.size, way == ANY && job->form.precise, state->gap,
                       matrices ? phase_llrs(state) : datums_of(state, way, at.size)};
    bool moved = false;
    if (kind == NODE_FROZEN || kind == NODE_CHECK) {
        const uint32_t mask = kind == NODE_CHECK
                                  ? check_mask_in(job->pass->masks, job->pass->seed,
                                                  job->pass->first_phase + job->offset + at.offset)
                                  : 0;
        for (unsigned g = 0; g < groups; g++)
            words[g] = mask ? word_parity(i_mask(state->digest[g], mask)) : i_set(0);
        decide_known(node, state->metric, words);
    } else if (kind == NODE_REPETITION || at.size == 1) {
        moved = decide_repetition(node, state->metric, words, origin);
    } else {
        moved = decide_free(node, kind == NODE_PARITY, state->metric, words, origin);
    }
    if (state->has_checks && moved)
        inherit(groups, state->digest, origin);
    if (kind != NODE_FROZEN)
        absorb(state, groups, at, words);
    return moved;
}

/* The LLR of the all-zero word of a node of matrices against all other words together. */
static const float *all_zero_llrs(walk *state, unsigned size)
{
    const unsigned states = state->job->form.states;
    for (unsigned half = size / 2; half > 0; half /= 2) {
        const float *a = datums_of(state, ANY, 2 * half);
        const float *b = datums_of(state, ANY, 3 * half);
        const size_t blocks = (size_t)half * groups_of(state, ANY);
        KERNEL(either)(states, a, b, blocks, datums_of(state, ANY, half));
    }
    return phase_llrs(state);
}

/*
 * Decides a frozen node of matrices, or a free one if even all other words together are too
 * unlikely to enter the list. Either costs one layer's work, and loses nothing.
 */
static bool decide_matrices(walk *state, place at, unsigned kind, vi *words)
{
    const unsigned groups = groups_of(state, ANY);
    const unsigned states = state->job->form.states;
    const size_t blocks = kind == NODE_FREE ? (size_t)at.size * groups : 0;
    float *datums = datums_of(state, ANY, at.size);
    lane_bits likelier[SUBTREE * MAX_GROUPS];
    vf before[MAX_GROUPS];
    for (unsigned g = 0; g < groups; g++) {
        words[g] = i_set(0);
        before[g] = state->metric[g];
    }
    for (size_t b = 0; b < blocks; b++) {
        const bit_sums sums = sum_over_states(states, datums + b * state->block);
        const vm one = v_less(sums.zero, sums.one);
        likelier[b] = (lane_bits)m_bits(one);
        words[b % groups] =
            i_or(words[b % groups], i_select(one, i_set(1U << b / groups), i_set(0)));
    }
    if (blocks)
        KERNEL(flip)(states, likelier, blocks, datums);
    const leaf node = {groups, 1, false, state->gap, all_zero_llrs(state, at.size)};
    vf worst = v_set(0);
    vf rival = v_set(NO_PATH);
    for (unsigned g = 0; g < groups; g++) {
        state->metric[g] = v_add(state->metric[g], llr_cost_of_zero(leaf_llr(node, 0, g), false));
        worst = v_max(worst, state->metric[g]);
        rival = v_min(rival, v_add(v_abs(state->metric[g]), leaf_llr(node, 0, g)));
    }
    if (blocks && v_first(v_min_across(rival, LANES)) < v_first(v_max_across(worst, LANES))) {
        KERNEL(flip)(states, likelier, blocks, datums);
        memcpy(state->metric, before, groups * sizeof *before);
        return false;
    }
    absorb(state, groups, at, words);
    return true;
}

INLINE void shuffle_rows(unsigned groups, size_t block, unsigned size, const vi *origin,
                         float *datums)
{
    for (unsigned i = 0; i < size; i++, datums += groups * block) {
        for (size_t cell = 0; cell < block; cell += LANES) {
            vf taken[MAX_GROUPS];
            for (unsigned g = 0; g < groups; g++)
                taken[g] = take(groups, datums + cell, block, origin[g]);
            for (unsigned g = 0; g < groups; g++)
                v_store(datums + g * block + cell, taken[g]);
        }
    }
}

INLINE void step_minus(walk *state, variant way, unsigned half)
{
    const size_t blocks = (size_t)half * groups_of(state, way);
    const float *a = datums_of(state, way, 2 * half);
    const float *b = datums_of(state, way, 3 * half);
    float *out = datums_of(state, way, half);
    if (way == ANY) {
        KERNEL(combine)(state->job->form, MINUS, a, b, NULL, blocks, out);
        return;
    }
    if (state->job->form.rough)
        for (size_t i = 0; i < blocks * LANES; i += LANES)
            v_store(out + i, llr_rough_minus(v_load(a + i), v_load(b + i)));
    else
        for (size_t i = 0; i < blocks * LANES; i += LANES)
            v_store(out + i, llr_minus(v_load(a + i), v_load(b + i), false));
}

/* `origin` is NULL if no path has moved since the node's datums were written. */
INLINE void step_plus(walk *state, variant way, unsigned half, const vi *minus, const vi *origin)
{
    const unsigned groups = groups_of(state, way);
    float *a = datums_of(state, way, 2 * half);
    const float *b = datums_of(state, way, 3 * half);
    float *out = datums_of(state, way, half);
    if (way == ANY) {
        lane_bits bits[SUBTREE / 2 * MAX_GROUPS];
        if (origin && groups == 1)
            shuffle_rows(1, state->block, 2 * half, origin, a);
        else if (origin)
            shuffle_rows(groups, state->block, 2 * half, origin, a);
        for (unsigned i = 0; i < half; i++)
            for (unsigned g = 0; g < groups; g++)
                bits[i * groups + g] = (lane_bits)m_bits(i_negative(i_left(minus[g], 31 - i)));
        KERNEL(combine)(state->job->form, PLUS_B, a, b, bits, (size_t)half * groups, out);
        return;
    }
    for (unsigned g = 0; g < groups; g++) {
        const vi from = origin ? origin[g] : path_numbers(g);
        vi bits = minus[g];
        for (size_t row = 0; row < (size_t)half * groups * LANES; row += (size_t)groups * LANES) {
            const vf sum = llr_plus(take(groups, a + row, LANES, from),
                                    take(groups, b + row, LANES, from), i_left(bits, 31));
            v_store(out + row + (size_t)g * LANES, sum);
            bits = i_right(bits, 1);
        }
    }
}

static bool decide_any(walk *state, place at, vi *words, vi *origin);
static bool decide_one_group(walk *state, place at, vi *words, vi *origin);
static bool decide_two_groups(walk *state, place at, vi *words, vi *origin);

INLINE bool recurse(walk *state, variant way, place at, vi *words, vi *origin)
{
    if (way == ONE_GROUP && HAS_VARIANTS)
        return decide_one_group(state, at, words, origin);
    if (way == TWO_GROUPS && HAS_VARIANTS && MAX_GROUPS > 1)
        return decide_two_groups(state, at, words, origin);
    return decide_any(state, at, words, origin);
}

INLINE bool decide(walk *state, variant way, place at, vi *words, vi *origin)
{
    const unsigned kind = state->kinds[at.index];
    if (at.size == 1 || (!node_splits(kind) && (way != ANY || state->prunes)))
        return decide_leaf(state, way, at, kind, words, origin);
    if (way == ANY && !state->job->form.precise &&
        (kind == NODE_FROZEN || (kind == NODE_FREE && at.size > 2)) &&
        decide_matrices(state, at, kind, words))
        return false;

    const unsigned groups = groups_of(state, way);
    const unsigned half = at.size / 2;
    vi left[MAX_GROUPS];
    vi later[MAX_GROUPS];
    step_minus(state, way, half);
    const bool moved_left =
        recurse(state, way, (place){2 * at.index, half, at.offset}, left, origin);
    step_plus(state, way, half, left, moved_left ? origin : NULL);
    const bool moved_right =
        recurse(state, way, (place){2 * at.index + 1, half, at.offset + half}, words, later);
    if (moved_right) {
        inherit(groups, left, later);
        for (unsigned g = 0; g < groups && !moved_left; g++)
            origin[g] = path_numbers(g);
        inherit(groups, origin, later);
    }
    for (unsigned g = 0; g < groups; g++)
        words[g] = i_or(i_xor(left[g], words[g]), i_left(words[g], half));
    return moved_left || moved_right;
}

static bool decide_any(walk *state, place at, vi *words, vi *origin)
{
    return decide(state, ANY, at, words, origin);
}

static bool decide_one_group(walk *state, place at, vi *words, vi *origin)
{
    return decide(state, ONE_GROUP, at, words, origin);
}

static bool decide_two_groups(walk *state, place at, vi *words, vi *origin)
{
    return decide(state, TWO_GROUPS, at, words, origin);
}

static void probe(walk *state, unsigned size, float *out)
{
    const subtree_job *job = state->job;
    if (size == job->probe_size) {
        for (unsigned i = 0; i < size; i++) {
            KERNEL(marginals)(job->form.states, datums_of(state, ANY, size + i), 1, state->scratch);
            out[i] = state->scratch[0];
        }
        return;
    }
    const vi zeros[MAX_GROUPS] = {0};
    step_minus(state, ANY, size / 2);
    probe(state, size / 2, out);
    step_plus(state, ANY, size / 2, zeros, NULL);
    probe(state, size / 2, out + size / 2);
}

/* Turns each path's positions into lanes of paths. Spare lanes repeat path 0. */
static void load_inputs(const walk *state, unsigned live)
{
    const subtree_job *job = state->job;
    const size_t block = state->block;
    const size_t row = groups_of(state, ANY) * block;
    float *datums = datums_of(state, ANY, job->size);
    for (unsigned g = 0; g < groups_of(state, ANY); g++) {
        const float *paths[VECTOR_LANES];
        for (unsigned i = 0; i < VECTOR_LANES; i++)
            paths[i] = job->inputs[g * LANES + i < live ? g * LANES + i : 0];
        for (size_t first = 0; first < job->size; first += VECTOR_LANES) {
            for (size_t cell = 0; cell < block; cell += LANES) {
                vf rows[VECTOR_LANES];
#pragma GCC unroll 16
                for (unsigned i = 0; i < VECTOR_LANES; i++)
                    rows[i] = v_load(paths[i] + first / LANES * block + cell + first % LANES);
                v_transpose(rows);
#pragma GCC unroll 16
                for (unsigned i = 0; i < VECTOR_LANES; i++)
                    v_store(datums + (first + i) * row + g * block + cell, rows[i]);
            }
        }
    }
}

/* Metrics are kept small, since single precision would blur the differences of large ones. */
static void store_paths(const walk *state, path_list *list)
{
    vf best = v_set(NO_PATH);
    for (unsigned g = 0; g < groups_of(state, ANY); g++)
        best = v_min(best, v_abs(state->metric[g]));
    best = v_min_across(best, LANES);
    list->floor += v_first(best);
    list->live = 0;
    for (unsigned g = 0; g < groups_of(state, ANY); g++) {
        v_store(list->metric + (size_t)g * LANES, v_sub(state->metric[g], best));
        i_store(list->digest + (size_t)g * LANES, state->digest[g]);
        list->live +=
            (unsigned)__builtin_popcount(m_bits(v_less(v_abs(state->metric[g]), v_set(NO_PATH))));
    }
}

/* Places from `live` on are free, and lanes from the job's width on are no places. */
static void load_paths(walk *state, path_list *list)
{
    for (unsigned p = 0; state->has_checks && p < list->live; p++)
        list->digest[p] = check_stir(list->digest[p]);
    for (unsigned g = 0; g < groups_of(state, ANY); g++) {
        const vm live = i_negative(i_sub(path_numbers(g), i_set(list->live)));
        const vm within = i_negative(i_sub(path_numbers(g), i_set(state->job->width)));
        state->metric[g] = v_select(live, v_load(list->metric + (size_t)g * LANES),
                                    v_select(within, v_set(NO_PATH), v_set(-NO_PATH)));
        state->digest[g] = i_select(live, i_load(list->digest + (size_t)g * LANES), i_set(0));
    }
}

INLINE void decide_subtree(const subtree_job *job, path_list *list, uint32_t *words,
                           uint32_t *origin)
{
    walk state;
    state.job = job;
    state.kinds = job->pass->kinds;
    state.scratch = job->scratch;
    state.block = datum_size(job->form.states) * LANES;
    state.groups = (job->width + LANES - 1) / LANES;
    state.gap = list->gap;
    state.prunes = job->form.states == 1 && !job->form.precise;
    state.has_checks = job->pass->has_checks;
    load_inputs(&state, list->live);
    if (job->probe) {
        probe(&state, job->size, job->probe);
        return;
    }
    load_paths(&state, list);
    vi bits[MAX_GROUPS];
    vi from[MAX_GROUPS];
    const variant way = state.prunes && state.groups <= TWO_GROUPS ? (variant)state.groups : ANY;
    const bool moved = recurse(&state, way, (place){job->node, job->size, 0}, bits, from);
    for (unsigned g = 0; g < groups_of(&state, ANY); g++) {
        i_store(words + (size_t)g * LANES, bits[g]);
        i_store(origin + (size_t)g * LANES, moved ? from[g] : path_numbers(g));
    }
    store_paths(&state, list);
}

void KERNEL(narrow_subtree)(const subtree_job *job, path_list *list, uint32_t *words,
                            uint32_t *origin);
void KERNEL(long_subtree)(const subtree_job *job, path_list *list, uint32_t *words,
                          uint32_t *origin);

#ifdef LONG_LIST
void KERNEL(long_subtree)(const subtree_job *job, path_list *list, uint32_t *words,
                          uint32_t *origin)
{
    decide_subtree(job, list, words, origin);
}
#else
void KERNEL(subtree)(const subtree_job *job, path_list *list, uint32_t *words, uint32_t *origin)
{
#ifndef NARROW
    if (job->width <= LANES / 2)
        KERNEL(narrow_subtree)(job, list, words, origin);
    else if (job->width > SHORT_LIST)
        KERNEL(long_subtree)(job, list, words, origin);
    else
#endif
        decide_subtree(job, list, words, origin);
}
#endif
