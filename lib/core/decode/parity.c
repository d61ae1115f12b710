/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decode/parity.h"

#include <string.h>

/* Halving a subtree of 128 phases gains under 0.001 bit a symbol, and doubles the refreshes. */
#define LEAST_SUBTREE_DEPTH 7
/* A short code gains most from its first cuts, so it may have subtrees as small as the kernel's. */
#define SHORT_CODE_CUT 4
#define KERNEL_DEPTH 5
/* Only from this depth on is the last pass so rare, and the margin so thin, that MAX_CUT pays. */
#define LONG_CODE_DEPTH 16
#define USUAL_FINEST_CUT 6

unsigned upolar_parity_finest_cut(const upolar_transform *transform)
{
    const unsigned depth = transform->fast_depth;
    if (depth <= KERNEL_DEPTH + SHORT_CODE_CUT)
        return depth > KERNEL_DEPTH ? depth - KERNEL_DEPTH : 0;
    if (depth >= LONG_CODE_DEPTH)
        return MAX_CUT;
    const unsigned cut = depth - LEAST_SUBTREE_DEPTH;
    return cut < SHORT_CODE_CUT ? SHORT_CODE_CUT : cut < USUAL_FINEST_CUT ? cut : USUAL_FINEST_CUT;
}

void upolar_parity_init(parity_stage *stage, arena *memory, source *frame, unsigned paths)
{
    const size_t size = frame->code->transform->copies;
    stage->frame = frame;
    stage->finest_cut = upolar_parity_finest_cut(frame->code->transform);
    if (stage->finest_cut == 0)
        return;
    for (unsigned level = 0; level <= stage->finest_cut; level++)
        pool_init(&stage->levels[level], memory, paths + 1, (size >> level) * sizeof(float), 64);
    pool_init(&stage->bits, memory, paths + 1, size / 8, 16);
    stage->paths = upolar_arena_take(memory, paths, sizeof(parity_path));
    stage->spare_paths = upolar_arena_take(memory, paths, sizeof(parity_path));
    stage->inputs = upolar_arena_take(memory, paths, sizeof(float *));
    stage->subtree_bits = upolar_arena_take(memory, paths, size / 16);
    stage->origin = upolar_arena_take(memory, paths, sizeof(path_index));
    stage->kept = upolar_arena_take(memory, paths, sizeof(path_index));
    stage->told[0] = upolar_arena_take(memory, size, sizeof(float));
    stage->told[1] = upolar_arena_take(memory, size / 2, sizeof(float));
    stage->priors = upolar_arena_take(memory, frame->places, sizeof(float));
    const upolar_code *code = frame->code;
    const size_t places = code->segments * frame->places;
    stage->slot_of_place = upolar_arena_take(memory, places, sizeof(int32_t));
    if (memory->failed)
        return;
    for (size_t place = 0; place < places; place++)
        stage->slot_of_place[place] = NO_SYMBOL;
    for (unsigned table = 0; table < code->segments * code->sends; table++) {
        const int32_t *place_of_slot = frame->place_of_slot + table * size;
        int32_t *slot_of_place = stage->slot_of_place + table / code->sends * frame->places;
        for (size_t slot = 0; slot < size; slot++)
            if (place_of_slot[slot] != NO_SYMBOL)
                slot_of_place[place_of_slot[slot]] = (int32_t)slot;
    }
}

/* One pass, before one of its subtrees. */
typedef struct {
    parity_stage *stage;
    const kernel_table *kernels;
    const lane_bits *coset;
    size_t blocks; /* of the root */
    unsigned cut;
    size_t part;
} cursor;

/* The bits of the left sibling of the subtree's ancestor at `level`; NULL if that is a left one. */
static const lane_bits *left_sibling(const cursor *at, const parity_path *path, unsigned level)
{
    const size_t node = at->part >> (at->cut - level);
    return node % 2 ? (const lane_bits *)path->bits + (node - 1) * (at->blocks >> level) : NULL;
}

/* The highest level whose node was not also above the subtree before. */
static unsigned first_new_level(const cursor *at)
{
    return at->part ? at->cut - (unsigned)__builtin_ctzll(at->part) : 1;
}

static float *renew(const cursor *at, parity_path *path, unsigned level)
{
    pool_release(path->levels[level]);
    return path->levels[level] = pool_take(&at->stage->levels[level]);
}

static void descend(const cursor *at, parity_path *path, unsigned first_level)
{
    for (unsigned level = first_level; level <= at->cut; level++) {
        const size_t blocks = at->blocks >> level;
        const float *a = path->levels[level - 1];
        const lane_bits *minus = left_sibling(at, path, level);
        at->kernels->combine(at->stage->frame->form, minus ? PLUS_B : MINUS, a, a + blocks * LANES,
                             minus, blocks, renew(at, path, level));
    }
}

static void fetch_root(const cursor *at, parity_path *path)
{
    float *root = renew(at, path, 0);
    upolar_source_fetch(at->stage->frame, 0, at->blocks, root);
    if (at->coset)
        at->kernels->flip(1, at->coset, at->blocks, root);
}

/* Nothing is told of a node that is not begun, so the way up starts at the first new level. */
static void refresh(const cursor *at, parity_path *path)
{
    parity_stage *stage = at->stage;
    const float *told = NULL;
    for (unsigned level = first_new_level(at); level > 0; level--) {
        const size_t blocks = at->blocks >> level;
        const float *a = path->levels[level - 1];
        float *out = stage->told[(level - 1) % 2];
        at->kernels->ascend(told, a, a + blocks * LANES, left_sibling(at, path, level), blocks,
                            out);
        told = out;
    }
    if (at->coset)
        at->kernels->flip(1, at->coset, at->blocks, stage->told[0]);
    const size_t places = stage->frame->places;
    at->kernels->gather_llrs(stage->told[0], stage->slot_of_place + stage->frame->segment * places,
                             places / LANES, 0, stage->priors);
    upolar_source_refresh(stage->frame, stage->priors);
    fetch_root(at, path);
}

typedef enum { NO_REFRESH, ONE_REFRESH, REFRESH_EACH } refreshing;

static void prepare_inputs(const cursor *at, const path_list *list, refreshing way)
{
    parity_path *paths = at->stage->paths;
    parity_path *best = &paths[upolar_paths_best(list)];
    if (way == ONE_REFRESH)
        refresh(at, best);
    for (parity_path *path = paths; path < paths + list->live; path++) {
        if (way == REFRESH_EACH) {
            refresh(at, path);
        } else if (way == ONE_REFRESH && path != best) {
            pool_release(path->levels[0]);
            path->levels[0] = pool_retain(best->levels[0]);
        }
        descend(at, path, way == NO_REFRESH ? first_new_level(at) : 1);
        at->stage->inputs[path - paths] = path->levels[at->cut];
    }
}

/* Adds the subtree's bits to the path's, and joins each pair of nodes that this completes. */
static void take_bits(const cursor *at, parity_path *path, const uint8_t *decided)
{
    const size_t bytes = (at->blocks >> at->cut) * sizeof(lane_bits);
    if (pool_is_shared(path->bits)) {
        uint8_t *shared = path->bits;
        path->bits = memcpy(pool_take(&at->stage->bits), shared, at->part * bytes);
        pool_release(shared);
    }
    memcpy(path->bits + at->part * bytes, decided, bytes);
    word_bits *end = (word_bits *)(path->bits + (at->part + 1) * bytes);
    for (size_t node = at->part, words = bytes / sizeof *end; node % 2; node /= 2, words *= 2) {
        word_bits *left = end - 2 * words;
        for (size_t i = 0; i < words; i++)
            left[i] ^= left[words + i];
    }
}

/* Replaces the `before` paths by their descendants in the list. */
static void fork_paths(const cursor *at, path_list *list, unsigned before, const fast_job *subtree)
{
    parity_stage *stage = at->stage;
    parity_path *forked = stage->spare_paths;
    upolar_paths_prune(list, stage->frame->form.precise ? NO_PATH : HOPELESS, stage->kept);
    for (unsigned p = 0; p < list->live; p++) {
        forked[p] = stage->paths[subtree->origin[stage->kept[p]]];
        pool_retain(forked[p].bits);
        for (unsigned level = 0; level <= at->cut; level++)
            pool_retain(forked[p].levels[level]);
    }
    for (unsigned p = 0; p < before; p++) {
        pool_release(stage->paths[p].bits);
        for (unsigned level = 0; level <= at->cut; level++)
            pool_release(stage->paths[p].levels[level]);
    }
    stage->spare_paths = stage->paths;
    stage->paths = forked;
    for (unsigned p = 0; p < list->live; p++)
        take_bits(at, &forked[p], subtree->bits + stage->kept[p] * subtree->bits_stride);
}

static void begin(const cursor *at)
{
    parity_stage *stage = at->stage;
    pool_reset(&stage->bits);
    for (unsigned level = 0; level <= at->cut; level++)
        pool_reset(&stage->levels[level]);
    stage->paths[0] = (parity_path){.bits = pool_take(&stage->bits)};
    fetch_root(at, stage->paths);
}

bool upolar_parity_decode(parity_stage *stage, fast_stage *fast, const fast_job *job, bool shared,
                          path_list *list)
{
    const size_t size = stage->frame->code->transform->copies;
    const size_t parts = (size_t)1 << job->cut;
    cursor at = {stage, stage->frame->kernels, job->coset, size / LANES, job->cut, 0};
    fast_job subtree = *job;
    subtree.inputs = stage->inputs;
    subtree.coset = NULL;
    subtree.bits = stage->subtree_bits;
    subtree.bits_stride = size / parts / 8;
    subtree.origin = stage->origin;
    bool has_metrics = true;
    begin(&at);
    for (; at.part < parts; at.part++) {
        /* A frozen subtree decides nothing, so it makes do with the LLRs at hand. */
        const bool decides = job->probe || fast->kinds[parts + at.part] != NODE_FROZEN;
        const unsigned before = list->live;
        prepare_inputs(&at, list,
                       !at.part || !decides ? NO_REFRESH
                       : shared             ? ONE_REFRESH
                                            : REFRESH_EACH);
        subtree.part = at.part;
        has_metrics = upolar_fast_decode(fast, &subtree, list);
        fork_paths(&at, list, before, &subtree);
    }
    for (unsigned p = 0; p < list->live; p++) {
        memcpy(job->bits + p * job->bits_stride, stage->paths[p].bits, size / 8);
        job->origin[p] = 0;
    }
    return has_metrics;
}
