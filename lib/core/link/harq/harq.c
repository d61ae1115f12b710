/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/harq/harq.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/bytes.h"
#include "base/error.h"
#include "base/random.h"
#include "link/harq/information.h"

/* With less information than this part of the block, not even a refitted channel can save it. */
#define WORTH_TRYING 0.5
#define PARTNER_SEED 1

void upolar_harq_clear(harq_block *block)
{
    for (unsigned j = 0; j < MAX_ATTEMPTS; j++) {
        upolar_layer_free(&block->layers[j]);
        free(block->llrs[j]);
    }
    free(block->first_codeword);
    free(block->partners);
    *block = (harq_block){0};
}

static void note_kept(harq_block *block)
{
    for (unsigned j = 0; j < block->history.bursts; j++)
        block->history.burst[j].kept = block->layers[j].kept;
}

static upolar_status add_layer(harq_block *block, size_t n, size_t k, unsigned crc_bits,
                               upolar_error *error)
{
    const unsigned last = block->history.bursts++;
    block->history.burst[last] = (burst_record){.n = n, .repeats = k == 0};
    const upolar_status status = upolar_layer_init(&block->layers[last], n, k, crc_bits, error);
    note_kept(block);
    if (status)
        upolar_harq_clear(block);
    return status;
}

upolar_status upolar_harq_begin(harq_block *block, size_t size, size_t n, upolar_error *error)
{
    upolar_harq_clear(block);
    block->size = size;
    return add_layer(block, n, 8 * size, BLOCK_CRC, error);
}

/* Shuffled, so that a short burst meets every fade and every level of the first one's symbols. */
static uint32_t *shuffle_partners(size_t n)
{
    uint32_t *partners = calloc(n, sizeof *partners);
    uint64_t random = PARTNER_SEED;
    for (size_t i = 0; partners && i < n; i++) {
        const size_t other = random_next(&random) % (i + 1);
        partners[i] = partners[other];
        partners[other] = (uint32_t)i;
    }
    return partners;
}

upolar_status upolar_harq_extend(harq_block *block, size_t n, unsigned quality, upolar_error *error)
{
    size_t keep[MAX_ATTEMPTS], copies = 0;
    const unsigned holder = block->history.bursts;
    if (!block->partners)
        block->partners = shuffle_partners(block->layers[0].n);
    if (!block->partners) {
        upolar_harq_clear(block);
        return upolar_fail_memory(error);
    }
    upolar_shares_divide(&block->history, n, quality, keep);
    for (unsigned j = 0; j < holder; j++) {
        if (upolar_layer_shed(&block->layers[j], keep[j], holder, error)) {
            upolar_harq_clear(block);
            return error->status;
        }
        copies += block->history.burst[j].kept - block->layers[j].kept;
    }
    return add_layer(block, n, copies, EXTENSION_CRC, error);
}

void upolar_harq_retract(harq_block *block)
{
    const unsigned last = --block->history.bursts;
    if (last == 0) {
        upolar_harq_clear(block);
        return;
    }
    upolar_layer_free(&block->layers[last]);
    for (unsigned j = 0; j < last; j++)
        upolar_layer_take_back(&block->layers[j], last);
    note_kept(block);
}

void upolar_harq_learn(harq_block *block, unsigned quality)
{
    block->history.burst[block->history.bursts - 1].quality = quality;
}

/* The bit of the first codeword that is added to bit `i` of a burst which begins at `start`. */
static size_t partner(const harq_block *block, size_t start, size_t i)
{
    const size_t length = block->layers[0].n;
    return block->partners[start + i - (start + i < length ? 0 : length)];
}

/* Moves the copies that layer `holder` has, to it or from it. */
static void move_copies(harq_block *block, unsigned holder, bool to_holder)
{
    uint8_t *copy = block->layers[holder].data;
    for (code_layer *layer = block->layers; layer < block->layers + holder; layer++) {
        for (size_t bit = 0; bit < layer->count; bit++) {
            if (layer->holder[bit] != holder)
                continue;
            if (to_holder)
                *copy++ = layer->data[bit];
            else
                layer->data[bit] = *copy++;
        }
    }
}

upolar_status upolar_harq_encode(harq_block *block, const uint8_t *bytes, uint8_t *bits,
                                 upolar_error *error)
{
    const unsigned last = block->history.bursts - 1;
    const size_t length = block->layers[0].n;
    code_layer *layer = &block->layers[last];
    if (last == 0)
        bytes_unpack(bytes, 8 * block->size, layer->data);
    move_copies(block, last, true);
    if (upolar_layer_encode(layer, bits, error))
        return error->status;
    if (last == 0) {
        block->first_codeword = malloc(length);
        if (!block->first_codeword)
            return upolar_fail_memory(error);
        memcpy(block->first_codeword, bits, length);
        return UPOLAR_OK;
    }
    const size_t start = upolar_shares_start(&block->history, last);
    for (size_t i = 0; i < layer->n; i++)
        bits[i] ^= block->first_codeword[partner(block, start, i)];
    return UPOLAR_OK;
}

upolar_status upolar_harq_hold(harq_block *block, const float *llrs, double trust,
                               upolar_error *error)
{
    const unsigned last = block->history.bursts - 1;
    const size_t n = block->layers[last].n;
    float *held = block->llrs[last] = malloc(n * sizeof *held);
    if (!held)
        return upolar_fail_memory(error);
    for (size_t i = 0; i < n; i++)
        held[i] = (float)trust * llrs[i];
    block->information = upolar_llr_information(held, n);
    upolar_harq_learn(block, upolar_quality_of(block->information));
    return UPOLAR_OK;
}

void upolar_harq_scale(harq_block *block, double factor)
{
    for (unsigned j = 0; j < block->history.bursts; j++)
        for (size_t i = 0; i < block->layers[j].n; i++)
            block->llrs[j][i] *= (float)factor;
}

/* The LLR of the sum of two bits, where positive means 1. */
static float llr_of_sum(float a, float b)
{
    const float x = fabsf(a), y = fabsf(b);
    const float size = fminf(x, y) + logf((1 + expf(-x - y)) / (1 + expf(-fabsf(x - y))));
    return (a > 0) == (b > 0) ? -size : size;
}

/* What decoding works on: LLRs of the first codeword, and scratch for as many bits. */
typedef struct {
    float *combined, *llrs;
    uint8_t *codeword;
    unsigned list_size;
} workspace;

/* Decodes a later layer, and adds what its burst then tells of the first codeword. */
static upolar_status peel(harq_block *block, unsigned j, const workspace *work, bool *ok,
                          upolar_error *error)
{
    code_layer *layer = &block->layers[j];
    const size_t start = upolar_shares_start(&block->history, j);
    const float *heard = block->llrs[j];
    for (size_t i = 0; layer->kept && i < layer->n; i++)
        work->llrs[i] = llr_of_sum(heard[i], work->combined[partner(block, start, i)]);
    if (upolar_layer_decode(layer, work->llrs, work->list_size, ok, error) ||
        (*ok && upolar_layer_encode(layer, work->codeword, error)))
        return error->status;
    if (!*ok)
        return UPOLAR_OK;
    move_copies(block, j, false);
    for (size_t i = 0; i < layer->n; i++)
        work->combined[partner(block, start, i)] += work->codeword[i] ? -heard[i] : heard[i];
    return UPOLAR_OK;
}

static upolar_status decode(harq_block *block, const workspace *work, bool *ok, upolar_error *error)
{
    unsigned order[MAX_ATTEMPTS];
    upolar_shares_order(&block->history, order);
    memcpy(work->combined, block->llrs[0], block->layers[0].n * sizeof(float));
    for (unsigned i = 0; i + 1 < block->history.bursts; i++) {
        const upolar_status status = peel(block, order[i], work, ok, error);
        if (status || !*ok)
            return status;
    }
    return upolar_layer_decode(block->layers, work->combined, work->list_size, ok, error);
}

static upolar_status decode_held(harq_block *block, unsigned list_size, bool *ok,
                                 upolar_error *error)
{
    const size_t length = block->layers[0].n;
    const workspace work = {calloc(length, sizeof(float)), calloc(length, sizeof(float)),
                            calloc(length, 1), list_size};
    const upolar_status status = work.combined && work.llrs && work.codeword
                                     ? decode(block, &work, ok, error)
                                     : upolar_fail_memory(error);
    free(work.combined);
    free(work.llrs);
    free(work.codeword);
    return status;
}

static bool is_worth_trying(const harq_block *block)
{
    const burst_history *history = &block->history;
    double information = 0;
    for (unsigned j = 0; j < history->bursts; j++)
        information += (double)history->burst[j].n * (history->burst[j].quality + 1) / FULL_QUALITY;
    return information > WORTH_TRYING * 8 * (double)block->size;
}

/* Knowing the first burst's bits gives a better measure of its channel, and of its LLRs. */
static upolar_status measure(harq_block *block, upolar_error *error)
{
    code_layer *layer = block->layers;
    uint8_t *codeword = malloc(layer->n);
    if (!codeword)
        return upolar_fail_memory(error);
    const upolar_status status = upolar_layer_encode(layer, codeword, error);
    if (!status) {
        const double information =
            upolar_true_information(block->llrs[0], codeword, layer->n, &block->best_scale);
        if (block->history.bursts == 1)
            upolar_harq_learn(block, upolar_quality_of(block->information = information));
    }
    free(codeword);
    return status;
}

upolar_status upolar_harq_decode(harq_block *block, const detector *latest, unsigned list_size,
                                 uint8_t *bytes, bool *ok, upolar_error *error)
{
    *ok = false;
    if (!is_worth_trying(block))
        return UPOLAR_OK;
    upolar_status status =
        latest && block->history.bursts == 1
            ? upolar_layer_decode_whole(block->layers, latest, list_size, ok, error)
            : decode_held(block, list_size, ok, error);
    if (!status && *ok)
        status = measure(block, error);
    *ok = *ok && !status;
    if (*ok)
        bytes_pack(block->layers[0].data, block->size, bytes);
    return status;
}
