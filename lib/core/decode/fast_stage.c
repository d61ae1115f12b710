/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decode/fast_stage.h"

#include "kernels/absorb.h"

#define SUBTREE_DEPTH 5
#define CHUNK ((size_t)4) /* blocks of the frame's own datums at a time: they stay in the cache */
/* A pruned list gets lanes for this many times its paths: it seldom grows more in one subtree. */
#define GROWTH 4

static node_kind kind_of_role(unsigned role)
{
    if (role == UPOLAR_CHECK)
        return NODE_CHECK;
    return role == UPOLAR_DATA || role == UPOLAR_SHAPING ? NODE_FREE : NODE_FROZEN;
}

static void classify_nodes(fast_stage *fast, const upolar_code *code)
{
    const size_t copies = code->transform->copies;
    for (size_t first = 0; first < code->transform->length; first += copies) {
        uint8_t *kinds = fast->kinds + 2 * first;
        for (size_t i = 0; i < copies; i++) {
            kinds[copies + i] = (uint8_t)kind_of_role(code->roles[first + i]);
            if (kinds[copies + i] == NODE_CHECK)
                fast->last_check = first + i + 1;
        }
        classify_inner_nodes(kinds, copies);
    }
}

/* The spare block keeps the paths' arrays out of each other's cache sets. */
static size_t path_floats(unsigned depth, unsigned states)
{
    return (datum_size(states) << depth) + LANES;
}

void upolar_fast_init(fast_stage *fast, arena *memory, const source *frame, unsigned states,
                      unsigned paths)
{
    const upolar_transform *transform = frame->code->transform;
    const size_t block = datum_size(states) * LANES * sizeof(float);
    size_t floats = SUBTREE;
    for (unsigned depth = SUBTREE_DEPTH; depth < transform->fast_depth; depth++)
        floats += paths * path_floats(depth, states);
    fast->frame = frame;
    fast->kinds = upolar_arena_take(memory, transform->length, 2);
    fast->layers = upolar_arena_take(memory, floats, sizeof(float));
    floats = 0;
    for (unsigned depth = SUBTREE_DEPTH; depth < transform->fast_depth; depth++) {
        fast->datums[depth] = fast->layers ? fast->layers + floats : NULL;
        floats += paths * path_floats(depth, states);
        fast->left_bits[depth] = upolar_arena_take(memory, paths, ((size_t)1 << depth) / 8);
        fast->children[depth] = upolar_arena_take(memory, paths, sizeof(float *));
        fast->earlier[depth] = upolar_arena_take(memory, paths, sizeof(path_index));
    }
    fast->trial_metrics = upolar_arena_take(memory, paths, sizeof(float));
    fast->words = upolar_arena_take(memory, 2 * paths_padded(paths), sizeof(uint32_t));
    fast->subtree_scratch =
        upolar_arena_take(memory, (size_t)2 * SUBTREE * ((paths + LANES - 1) / LANES), block);
    fast->chunks = upolar_arena_take(memory, 2 * CHUNK, block);
    fast->bit_scratch = upolar_arena_take(memory, bits_words(transform->copies), sizeof(uint64_t));
    if (!memory->failed)
        classify_nodes(fast, frame->code);
}

typedef struct {
    fast_stage *fast;
    const kernel_table *kernels;
    const fast_job *job;
    path_list *list;
    datum_form form;
    hyperphase pass;
} walk;

typedef struct {
    unsigned depth;
    size_t index;               /* in the heap */
    size_t offset;              /* its first phase, within the hyperphase */
    const float *const *inputs; /* as in fast_job */
    uint8_t *bits;
    size_t bits_stride;
} node;

static const float *fetch_chunk(const walk *state, size_t first, size_t blocks, unsigned side)
{
    float *datums = state->fast->chunks + side * CHUNK * LANES * datum_size(state->form.states);
    upolar_source_fetch(state->fast->frame, first, blocks, datums);
    if (state->job->coset)
        state->kernels->flip(state->form.states, state->job->coset + first, blocks, datums);
    return datums;
}

/* Computes a child's datums for every live path, and lists them in `children`. */
static void descend(const walk *state, const node *at, phase_kind kind, const path_index *origin,
                    const float **children)
{
    const unsigned depth = at->depth - 1;
    const size_t blocks = ((size_t)1 << depth) / LANES;
    const size_t block = datum_size(state->form.states) * LANES;
    const size_t chunk = at->inputs || blocks < CHUNK ? blocks : CHUNK;
    const lane_bits *minus = (const lane_bits *)state->fast->left_bits[depth];
    for (size_t first = 0; first < blocks; first += chunk) {
        const float *a = at->inputs ? NULL : fetch_chunk(state, first, chunk, 0);
        const float *b = at->inputs ? NULL : fetch_chunk(state, blocks + first, chunk, 1);
        for (unsigned p = 0; p < state->list->live; p++) {
            float *out = state->fast->datums[depth] + p * path_floats(depth, state->form.states);
            if (at->inputs) {
                a = at->inputs[origin ? origin[p] : p];
                b = a + blocks * block;
            }
            state->kernels->combine(state->form, kind, a, b, minus + p * blocks + first, chunk,
                                    out + first * block);
            children[p] = out;
        }
    }
}

/* Decides a frozen node, or a free one in which no fork could enter the list. */
static bool decide_whole(const walk *state, const node *at)
{
    const unsigned kind = state->pass.kinds[at->index];
    const size_t size = (size_t)1 << at->depth;
    path_list *list = state->list;
    if (state->form.states > 1 || state->form.precise || size < SUBTREE)
        return false;
    const bool has_room = list->live < list->limit;
    if (kind != NODE_FROZEN && (kind != NODE_FREE || (has_room && list->gap == NO_PATH)))
        return false;
    float *metric = state->fast->trial_metrics;
    float worst = has_room ? NO_PATH : 0;
    float best = NO_PATH;
    float best_rival = NO_PATH;
    for (unsigned p = 0; p < list->live; p++) {
        uint8_t *bits = at->bits + p * at->bits_stride;
        float least = NO_PATH;
        if (kind == NODE_FROZEN)
            memset(bits, 0, size / 8);
        metric[p] =
            list->metric[p] +
            (kind == NODE_FROZEN
                 ? state->kernels->cost_of_zeros(at->inputs[p], size / LANES)
                 : state->kernels->harden(at->inputs[p], size / LANES, (lane_bits *)bits, &least));
        worst = metric[p] > worst ? metric[p] : worst;
        best_rival = metric[p] + least < best_rival ? metric[p] + least : best_rival;
        best = metric[p] < best ? metric[p] : best;
        if (best_rival < worst && list->gap == NO_PATH)
            return false;
    }
    if (best_rival < worst && best_rival < best + list->gap)
        return false;
    memcpy(list->metric, metric, list->live * sizeof(float));
    for (unsigned p = 0; state->pass.has_checks && p < list->live; p++)
        list->digest[p] = check_absorb(list->digest[p],
                                       kind == NODE_FROZEN ? NULL : at->bits + p * at->bits_stride,
                                       size, state->fast->bit_scratch);
    return true;
}

static void probe_whole(const walk *state, const node *at)
{
    const size_t blocks = ((size_t)1 << at->depth) / LANES;
    for (size_t b = 0; b < blocks; b += at->inputs ? blocks : 1)
        state->kernels->marginals(
            state->form.states, at->inputs ? at->inputs[0] : fetch_chunk(state, b, 1, 0),
            at->inputs ? blocks : 1, state->job->probe + at->offset + b * LANES);
    memset(at->bits, 0, blocks * sizeof(lane_bits));
}

static unsigned width_for(const path_list *list)
{
    const unsigned wanted =
        GROWTH * list->live <= LANES / 2 ? LANES / 2 : (unsigned)paths_padded(GROWTH * list->live);
    return list->gap < NO_PATH && wanted < list->limit ? wanted : list->limit;
}

static void decide_subtree(const walk *state, const node *at, path_index *origin)
{
    const fast_job *job = state->job;
    fast_stage *fast = state->fast;
    path_list *list = state->list;
    const subtree_job subtree = {state->form,
                                 &state->pass,
                                 at->index,
                                 at->offset,
                                 1U << at->depth,
                                 width_for(list),
                                 at->inputs,
                                 fast->subtree_scratch,
                                 job->probe ? job->probe + at->offset : NULL,
                                 (unsigned)job->probe_size};
    uint32_t *words = fast->words;
    uint32_t *from = words + paths_padded(subtree.width);
    words[0] = from[0] = 0;
    state->kernels->subtree(&subtree, list, words, from);
    const bool prunes = list->gap < NO_PATH;
    if (prunes)
        upolar_paths_prune(list, list->gap, origin);
    for (unsigned p = 0; p < list->live; p++) {
        const unsigned lane = prunes ? origin[p] : p;
        memcpy(at->bits + p * at->bits_stride, &words[lane], sizeof *words);
        origin[p] = (path_index)from[lane];
    }
}

static void decide(const walk *state, const node *at, path_index *origin)
{
    const size_t size = (size_t)1 << at->depth;
    if (state->job->probe && size == state->job->probe_size && size >= SUBTREE) {
        probe_whole(state, at);
        origin[0] = 0;
        return;
    }
    if (!state->job->probe && at->inputs && decide_whole(state, at)) {
        for (unsigned p = 0; p < state->list->live; p++)
            origin[p] = (path_index)p;
        return;
    }
    if (size <= SUBTREE) {
        decide_subtree(state, at, origin);
        return;
    }
    const size_t half_bytes = size / 16;
    const float **children = state->fast->children[at->depth - 1];
    path_index *earlier = state->fast->earlier[at->depth - 1];
    const node left = {
        at->depth - 1, 2 * at->index, at->offset, children, state->fast->left_bits[at->depth - 1],
        half_bytes};
    const node right = {at->depth - 1, 2 * at->index + 1,     at->offset + size / 2,
                        children,      at->bits + half_bytes, at->bits_stride};
    descend(state, at, MINUS, NULL, children);
    decide(state, &left, earlier);
    descend(state, at, PLUS_B, earlier, children);
    decide(state, &right, origin);
    /* NOLINTBEGIN(clang-analyzer-core.*): decide() sets the origin of every live path */
    for (unsigned p = 0; p < state->list->live; p++) {
        word_bits *bits = (word_bits *)(at->bits + p * at->bits_stride);
        const word_bits *minus = (const word_bits *)(left.bits + origin[p] * half_bytes);
        for (size_t i = 0, words = half_bytes / sizeof *bits; i < words; i++)
            bits[i] = minus[i] ^ bits[words + i];
        origin[p] = earlier[origin[p]];
    }
    /* NOLINTEND(clang-analyzer-core.*) */
}

bool upolar_fast_decode(fast_stage *fast, const fast_job *job, path_list *list)
{
    const source *frame = fast->frame;
    const upolar_transform *transform = frame->code->transform;
    const size_t first = job->hyperphase * transform->copies;
    /* In a batch or a stream, the next frame's samples follow this one's. */
    const uintptr_t ahead = (uintptr_t)frame->input + (frame->code->n + first) * sizeof(float);
    const walk state = {fast,
                        frame->kernels,
                        job,
                        list,
                        frame->form,
                        {fast->kinds + 2 * first, first, first < fast->last_check,
                         frame->code->spec.seed, ahead, frame->code->check_masks}};
    const unsigned depth = transform->fast_depth - job->cut;
    const node root = {depth,
                       ((size_t)1 << job->cut) + job->part,
                       job->part << depth,
                       (const float *const *)job->inputs,
                       job->bits,
                       job->bits_stride};
    for (unsigned p = 0; job->coset && job->inputs && p < list->live; p++)
        state.kernels->flip(state.form.states, job->coset, transform->lanes / LANES,
                            job->inputs[p]);
    if (list->limit == 1 && job->inputs && state.form.states == 1 && !state.form.precise &&
        !job->probe && transform->copies >= SUBTREE) {
        state.kernels->single_path(&state.pass, root.index, job->inputs[0], (size_t)1 << depth,
                                   fast->layers, list->digest, (lane_bits *)job->bits);
        job->origin[0] = 0;
        return false;
    }
    decide(&state, &root, job->origin);
    return true;
}
