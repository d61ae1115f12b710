/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_KERNELS_SOURCE_FORK_H
#define UPOLAR_KERNELS_SOURCE_FORK_H

/*
 * Splitting and pruning paths that lie in lanes. The list takes `groups` blocks; callers pass a
 * constant where they can, which keeps these arrays in registers.
 */

#include "kernels/native/functions.h"

#define MAX_GROUPS (VECTOR_LANES < LANES ? 1 : UPOLAR_MAX_LIST / LANES)

INLINE vi path_numbers(unsigned group)
{
    return i_add(i_lanes(), i_set(group * LANES));
}

/* The values of the paths `origin`, from a table whose blocks lie `stride` floats apart. */
INLINE vf take(unsigned groups, const float *table, size_t stride, vi origin)
{
    if (groups == 1 || MAX_GROUPS == 1)
        return v_lookup(table, origin);
    if (groups == 2)
        return v_select(i_negative(i_left(origin, 27)), v_lookup(table + stride, origin),
                        v_lookup(table, origin));
    return v_gather(
        table, i_add(i_times(i_right(origin, 4), (uint32_t)stride), i_mask(origin, LANES - 1)));
}

/* Gives each path the value of its origin. */
INLINE void inherit(unsigned groups, vi *values, const vi *origin)
{
    float table[MAX_GROUPS * LANES];
    for (unsigned g = 0; g < groups; g++)
        i_store(table + (size_t)g * LANES, values[g]);
    for (unsigned g = 0; g < groups; g++)
        values[g] = v_bits(take(groups, table, LANES, origin[g]));
}

/* The first path whose value is `wanted`. */
INLINE unsigned find_path(unsigned groups, const vf *values, vf wanted)
{
    for (unsigned g = 0;; g += 2) {
        unsigned found = m_bits(v_equal(values[g], wanted));
        if (g + 1 < groups)
            found |= m_bits(v_equal(values[g + 1], wanted)) << LANES;
        if (found || g + 2 >= groups)
            return g * LANES + (unsigned)__builtin_ctz(found | SIGN);
    }
}

/*
 * Each path has a rival, its own copy with another decision, that is worse by cost >= 0. The best
 * rival replaces the worst path for as long as it is better, which leaves the best of both kinds.
 * A path that stays keeps its lane, so the rivals are the lanes whose origin is another lane.
 * Returns whether there are any.
 */
INLINE bool fork_paths(unsigned groups, vf *metric, const vf *cost, vi *origin)
{
    vf rival[MAX_GROUPS];
    for (unsigned g = 0; g < groups; g++) {
        rival[g] = v_add(v_abs(metric[g]), cost[g]);
        origin[g] = path_numbers(g);
    }
    for (bool moved = false;; moved = true) {
        vf worst = metric[0];
        vf best = rival[0];
        for (unsigned g = 1; g < groups; g++) {
            worst = v_max(worst, metric[g]);
            best = v_min(best, rival[g]);
        }
        worst = v_max_across(worst, LANES);
        best = v_min_across(best, LANES);
        if (!(v_first(best) < v_first(worst)))
            return moved;
        const vi loser = i_set(find_path(groups, metric, worst));
        const vi winner = i_set(find_path(groups, rival, best));
        for (unsigned g = 0; g < groups; g++) {
            const vm replaced = i_equal(path_numbers(g), loser);
            metric[g] = v_select(replaced, best, metric[g]);
            origin[g] = i_select(replaced, winner, origin[g]);
            rival[g] = v_select(i_equal(path_numbers(g), winner), v_set(NO_PATH), rival[g]);
        }
    }
}

/* `change` in the lanes that a rival took, and 0 in the others. */
INLINE vi where_forked(unsigned group, vi origin, vi change)
{
    return i_select(i_equal(origin, path_numbers(group)), i_set(0), change);
}

#endif
