/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/offset_scorer.h"

#include <string.h>

#include "code/rows.h"

/* The true path falls this far below its peak, in nats, only once it has made a wrong decision. */
#define LOST_MARGIN 12
/* A sum of more symbols is too noisy to tell anything. */
#define MOST_TERMS 8
#define LN2 0.6931471805599453

/* Rows of the frame (see code/stages.h), or positions within one slow stage. */
typedef struct {
    size_t count;
    size_t items[MOST_TERMS];
} term_list;

/* Adds the inputs that a phase of the branch at `first` is the sum of. False for a plus phase. */
static bool add_terms(const slow_stage *stage, unsigned layer, size_t first, size_t phase,
                      term_list *terms)
{
    if (layer == 0) {
        if (terms->count == MOST_TERMS)
            return false;
        terms->items[terms->count++] = first + phase;
        return true;
    }
    const slow_phase from = slow_phase_of(stage, layer, phase);
    const size_t second = first + (stage->base << (layer - 1));
    return from.kind != PLUS_A && from.kind != PLUS_B &&
           (from.kind == LATERAL_B || add_terms(stage, layer - 1, first, from.phase_a, terms)) &&
           (from.kind == LATERAL_A || add_terms(stage, layer - 1, second, from.phase_b, terms));
}

/* None if the hyperphase depends on earlier decisions. */
static term_list rows_of(const upolar_code *code, size_t number)
{
    const upolar_transform *transform = code->transform;
    term_list rows = {1, {0}};
    /* A code that repeats its symbols has one row, and a table of it for each sending. */
    for (; rows.count < code->sends && rows.count < MOST_TERMS; rows.count++)
        rows.items[rows.count] = rows.count;
    size_t weight = transform->hyperphases;
    for (const slow_stage *stage = transform->slow; weight > 1; stage++) {
        weight /= stage->length;
        term_list inputs = {0}, joined = {0};
        if (!add_terms(stage, stage->depth, 0, number / weight % stage->length, &inputs) ||
            rows.count * inputs.count > MOST_TERMS)
            return joined;
        for (; joined.count < rows.count * inputs.count; joined.count++)
            joined.items[joined.count] = rows.items[joined.count / inputs.count] +
                                         weight * inputs.items[joined.count % inputs.count];
        rows = joined;
    }
    return rows;
}

/*
 * Negating a frame changes only the last phase of each hyperphase, and the checks after it. Those
 * count as free, so that one score serves both polarities. Returns the number of fixed phases.
 */
static size_t classify(const upolar_code *code, size_t number, uint8_t *kinds)
{
    const size_t size = code->transform->copies;
    size_t fixed = 0;
    for (size_t i = 0; i < size; i++) {
        const uint8_t role = i + 1 < size ? code->roles[number * size + i] : UPOLAR_DATA;
        const bool frozen = role == UPOLAR_FROZEN_ZERO || role == UPOLAR_FROZEN_ONE;
        const bool check = role == UPOLAR_CHECK && number == 0 && !code->check_masks;
        kinds[size + i] = frozen ? NODE_FROZEN : check ? NODE_CHECK : NODE_FREE;
        fixed += frozen || check;
    }
    classify_inner_nodes(kinds, size);
    return fixed;
}

/* Decisions are made less the code's coset, whose bits at the fast stage's inputs are `coset`. */
static void place_symbols(const upolar_code *code, size_t number, const term_list *rows,
                          const uint64_t *coset, uint32_t *symbols)
{
    const size_t size = code->transform->copies;
    for (size_t term = 0; term < rows->count; term++)
        for (size_t i = 0; i < size; i++) {
            const bool repeats = code->sends > 1;
            const uint32_t absent =
                code->punctured || (repeats && term > 0) ? SYMBOL_UNKNOWN : SYMBOL_ZERO;
            const int32_t symbol =
                code->symbol_of_slot[rows->items[term] * code->transform->lanes + i];
            const bool negated = (term == 0 || repeats) && bits_get(coset, number * size + i);
            symbols[term * size + i] =
                (symbol == NO_SYMBOL ? absent : (uint32_t)symbol) | (negated ? SYMBOL_NEGATED : 0);
        }
}

void upolar_scorer_init(offset_scorer *scorer, arena *memory, const upolar_code *code)
{
    const upolar_transform *transform = code->transform;
    const size_t size = transform->copies, words = bits_words(transform->length);
    size_t count = 0, terms = 0;
    for (size_t number = 0; number < transform->hyperphases; number++) {
        const size_t more = rows_of(code, number).count;
        count += more > 0;
        terms += more;
    }
    *scorer = (offset_scorer){.kernels = kernels_or_plain(),
                              .jobs = upolar_arena_take(memory, count, sizeof(score_job)),
                              .shows_polarity = code->n != transform->length};
    uint8_t *kinds = upolar_arena_take(memory, count, 2 * size);
    uint32_t *symbols = upolar_arena_take(memory, terms, size * sizeof(uint32_t));
    uint64_t *coset = upolar_arena_take(memory, words, sizeof(uint64_t));
    batch_job tree = {.size = size,
                      .seed = code->spec.seed,
                      .llrs = upolar_arena_take(memory, 2 * size, sizeof(batch_row)),
                      .bits = upolar_arena_take(memory, size, sizeof(uint32_t))};
    /* The first hyperphase has its own, since its checks need its frozen phases to stay 0. */
    uint32_t *phases = upolar_arena_take(memory, 2 * size, sizeof(uint32_t));
    if (memory->failed)
        return;
    memset(phases, 0, 2 * size * sizeof *phases);
    for (size_t i = 0; i < words; i++)
        coset[i] = code->coset ? code->coset[i] : 0;
    bits_butterfly(coset, words, size);
    for (size_t number = 0; number < transform->hyperphases; number++) {
        const term_list rows = rows_of(code, number);
        if (rows.count == 0)
            continue;
        scorer->ceiling += LN2 * (double)classify(code, number, kinds);
        place_symbols(code, number, &rows, coset, symbols);
        tree.kinds = kinds;
        tree.symbols = symbols;
        tree.phases = number == 0 ? phases : phases + size;
        scorer->jobs[scorer->count++] = (score_job){tree, rows.count, code->sends > 1, NULL};
        kinds += 2 * size;
        symbols += rows.count * size;
    }
}

void upolar_scorer_run(const offset_scorer *scorer, const int8_t *llrs, float *scores)
{
    offset_scores lanes = {.margin = LOST_MARGIN * SCORE_SCALE};
    for (size_t i = 0; i < scorer->count; i++) {
        score_job job = scorer->jobs[i];
        job.stream = llrs;
        if (!scorer->kernels->batch_score(&job, &lanes))
            break;
    }
    for (size_t f = 0; f < BATCH; f++)
        scores[f] = (float)lanes.peak[f] / SCORE_SCALE;
}
