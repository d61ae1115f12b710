/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decode/list_decoder.h"

#include <math.h>
#include <string.h>

/* A path this far behind the best, in nats, is not worth smoothing the frame for. */
#define HOPELESS 30.0F

static const upolar_transform *transform_of(const list_decoder *decoder)
{
    return decoder->frame->code->transform;
}

void upolar_list_init(list_decoder *decoder, arena *memory, source *frame, unsigned states,
                      unsigned capacity)
{
    const upolar_code *code = frame->code;
    const upolar_transform *transform = code->transform;
    const size_t words = bits_words(transform->length);
    decoder->frame = frame;
    decoder->capacity = capacity;
    upolar_slow_init(&decoder->slow, memory, frame, states, capacity);
    upolar_fast_init(&decoder->fast, memory, frame, states, capacity);
    if (transform->slow_count == 0) {
        const size_t size = fast_fetches_inputs(transform, states) ? 1 : datum_size(states);
        decoder->inputs = upolar_arena_take(memory, transform->lanes, size * sizeof(float));
    }
    decoder->row_bytes = (transform->copies < SUBTREE ? SUBTREE : transform->copies) / 8;
    decoder->rows =
        upolar_arena_take(memory, transform->hyperphases, capacity * decoder->row_bytes);
    decoder->parents = upolar_arena_take(memory, transform->hyperphases, capacity);
    decoder->decided = upolar_arena_take(memory, capacity, decoder->row_bytes);
    decoder->true_rows = upolar_arena_take(memory, words, sizeof(uint64_t));
    if (code->coset)
        decoder->coset_rows = upolar_arena_take(memory, words, sizeof(uint64_t));
    if (code->coset && !memory->failed) {
        memcpy(decoder->coset_rows, code->coset, words * sizeof(uint64_t));
        bits_butterfly(decoder->coset_rows, words, transform->copies);
    }
}

static uint8_t *row_at(const list_decoder *decoder, size_t hyperphase_number, unsigned path)
{
    return decoder->rows + (hyperphase_number * decoder->capacity + path) * decoder->row_bytes;
}

/* One hyperphase of packed rows. A row shorter than a block is copied to `small`. */
static const lane_bits *coset_of(const uint64_t *rows, size_t copies, size_t number,
                                 lane_bits *small)
{
    const size_t first = number * copies;
    if (!rows)
        return NULL;
    if (copies >= LANES)
        return (const lane_bits *)rows + first / LANES;
    *small = (lane_bits)(rows[first / 64] >> first % 64 & ((1U << copies) - 1));
    return small;
}

static void free_places(path_list *list)
{
    for (unsigned p = list->live; p < (list->limit + LANES - 1) / LANES * LANES; p++) {
        list->metric[p] = p < list->limit ? NO_PATH : -NO_PATH;
        list->digest[p] = 0;
    }
}

static float *const *fast_inputs(list_decoder *decoder, float **inputs)
{
    const upolar_transform *transform = transform_of(decoder);
    if (transform->slow_count > 0) {
        for (unsigned p = 0; p < decoder->list.live; p++)
            inputs[p] = upolar_slow_output(&decoder->slow, p);
        return inputs;
    }
    if (fast_fetches_inputs(transform, decoder->frame->form.states))
        return NULL;
    upolar_source_fetch(decoder->frame, 0, transform->lanes / LANES, decoder->inputs);
    return &decoder->inputs;
}

/* Keeps the paths that are worth going on with, and lists their former places in `kept`. */
static void drop_hopeless(list_decoder *decoder, uint8_t *kept)
{
    path_list *list = &decoder->list;
    const bool drops = decoder->frame->smoothed && !decoder->frame->form.precise;
    float best = NO_PATH;
    for (unsigned p = 0; p < list->live; p++)
        best = list->metric[p] < best ? list->metric[p] : best;
    unsigned count = 0;
    for (unsigned p = 0; p < list->live; p++) {
        if (drops && list->metric[p] - best > HOPELESS)
            continue;
        list->metric[count] = list->metric[p];
        list->digest[count] = list->digest[p];
        kept[count++] = (uint8_t)p;
    }
    list->live = count;
    free_places(list);
}

/*
 * Within a base phase the multistage decoder takes symbols as independent. Smoothing gives each
 * path's true likelihood, which tells a burst from scattered errors, so it replaces the metric.
 */
static void rescore(path_list *list, double of_frame, const double *of_paths)
{
    double best = -INFINITY;
    for (unsigned p = 0; p < list->live; p++)
        best = fmax(best, of_paths[p]);
    for (unsigned p = 0; p < list->live; p++)
        list->metric[p] = (float)(best - of_paths[p]);
    list->floor = of_frame - best;
}

static void advance(list_decoder *decoder, const fast_job *job, double of_frame, uint8_t *kept)
{
    const lane_bits *bits[UPOLAR_MAX_LIST];
    uint8_t origin[UPOLAR_MAX_LIST];
    double of_paths[UPOLAR_MAX_LIST];
    drop_hopeless(decoder, kept);
    for (unsigned p = 0; p < decoder->list.live; p++) {
        origin[p] = job->origin[kept[p]];
        bits[p] = (const lane_bits *)row_at(decoder, job->hyperphase, kept[p]);
        if (job->coset) {
            lane_bits *sum = (lane_bits *)(decoder->decided + p * decoder->row_bytes);
            for (size_t b = 0; b < transform_of(decoder)->lanes / LANES; b++)
                sum[b] = bits[p][b] ^ job->coset[b];
            bits[p] = sum;
        }
    }
    upolar_slow_fork(&decoder->slow, origin, decoder->list.live);
    if (upolar_slow_advance(&decoder->slow, bits, of_paths))
        rescore(&decoder->list, of_frame, of_paths);
}

static void run(list_decoder *decoder, unsigned limit, const uint64_t *cosets, float *probe,
                size_t probe_size)
{
    const upolar_transform *transform = transform_of(decoder);
    path_list *list = &decoder->list;
    list->metric[0] = 0;
    list->digest[0] = 0;
    list->floor = 0;
    list->live = 1;
    list->limit = limit;
    free_places(list);
    const double of_frame = upolar_slow_begin(&decoder->slow);
    uint8_t kept[UPOLAR_MAX_LIST] = {0};
    for (size_t number = 0; number < transform->hyperphases; number++) {
        float *inputs[UPOLAR_MAX_LIST];
        uint8_t origin[UPOLAR_MAX_LIST];
        lane_bits small = 0;
        const fast_job job = {number,
                              fast_inputs(decoder, inputs),
                              coset_of(cosets, transform->copies, number, &small),
                              row_at(decoder, number, 0),
                              decoder->row_bytes,
                              origin,
                              probe ? probe + number * transform->copies : NULL,
                              probe_size};
        decoder->has_metrics = upolar_fast_decode(&decoder->fast, &job, list);
        for (unsigned p = 0; p < list->live; p++)
            decoder->parents[number * decoder->capacity + p] = kept[origin[p]];
        if (number + 1 < transform->hyperphases)
            advance(decoder, &job, of_frame, kept);
    }
}

void upolar_list_run(list_decoder *decoder, unsigned limit)
{
    run(decoder, limit, decoder->coset_rows, NULL, 0);
}

/* With the true word as the coset, every true decision is 0. */
void upolar_list_probe(list_decoder *decoder, const uint8_t *u, size_t node_size, float *llrs)
{
    const upolar_transform *transform = transform_of(decoder);
    const size_t words = bits_words(transform->length);
    bits_pack(u, transform->length, decoder->true_rows);
    bits_butterfly(decoder->true_rows, words, transform->copies);
    run(decoder, 1, decoder->true_rows, llrs, node_size);
}

void upolar_list_phases(const list_decoder *decoder, unsigned path, uint64_t *phases)
{
    const upolar_transform *transform = transform_of(decoder);
    const size_t copies = transform->copies;
    const size_t words = bits_words(transform->length);
    if (copies < 64)
        memset(phases, 0, words * sizeof *phases);
    for (size_t number = transform->hyperphases; number-- > 0;) {
        const uint8_t *row = row_at(decoder, number, path);
        if (copies < 64)
            phases[number * copies / 64] |= (uint64_t) * (const word_bits *)row
                                            << number * copies % 64;
        else
            memcpy(phases + number * copies / 64, row, copies / 8);
        path = decoder->parents[number * decoder->capacity + path];
    }
    decoder->frame->kernels->butterfly(phases, words, copies);
}
