/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decode/batch.h"

#include <string.h>

#include "base/bits.h"

/* A longer batch is bound by the speed of memory, and gains nothing. */
#define LONGEST ((size_t)1 << 15)
#define LONGEST_WIDE ((size_t)1 << 13)   /* past this, two batches crowd the cache */
#define BYTES_PER_PHASE (2 * BATCH + 32) /* an upper bound on what is taken below */

/* Decisions are made less the code's coset, as in the list decoder. `coset` is scratch. */
static void place_symbols(batch_decoder *batch, const upolar_code *code, uint64_t *coset)
{
    const size_t size = code->transform->length, words = bits_words(size);
    memset(coset, 0, words * sizeof *coset);
    if (code->coset)
        memcpy(coset, code->coset, words * sizeof *coset);
    bits_butterfly(coset, words, size);
    for (size_t slot = 0, data = 0; slot < size; slot++) {
        const int32_t symbol = code->symbol_of_slot[slot];
        batch->symbols[slot] = (symbol == NO_SYMBOL ? (uint32_t)code->n : (uint32_t)symbol) |
                               (bits_get(coset, slot) ? SYMBOL_NEGATED : 0);
        if (code->roles[slot] == UPOLAR_DATA)
            batch->data_phases[data++] = (uint32_t)slot;
    }
}

void upolar_batch_init(batch_decoder *batch, arena *memory, const source *frame, size_t budget)
{
    const upolar_code *code = frame->code;
    const size_t size = code->transform->length, data = code->k + code->crc.bits;
    batch->frame = frame;
    if (code->transform->slow_count > 0 || size < SUBTREE || size > LONGEST || code->spec.law ||
        code->systematic || code->standard[0] ||
        memory->bytes + (size + 1024) * BYTES_PER_PHASE > budget)
        return;
    const bool wide = strcmp(frame->kernels->name, "avx512") == 0 && size <= LONGEST_WIDE &&
                      memory->bytes + 2 * (size + 1024) * BYTES_PER_PHASE <= budget;
    const size_t halves = wide ? 2 : 1;
    *batch = (batch_decoder){.frame = frame, .stride = bits_words(data) + 1, .halves = halves};
    batch->llrs = upolar_arena_take(memory, halves * size, sizeof(batch_row));
    batch->bits = upolar_arena_take(memory, halves * size, sizeof(uint32_t));
    batch->rows = upolar_arena_take(memory, halves * (size + 1), sizeof(batch_row));
    batch->symbols = upolar_arena_take(memory, size, sizeof(uint32_t));
    batch->phases = upolar_arena_take(memory, halves * size, sizeof(uint32_t));
    batch->data_phases = upolar_arena_take(memory, data, sizeof(uint32_t));
    batch->data_words = upolar_arena_take(memory, batch->stride * 64, sizeof(uint32_t));
    batch->data = upolar_arena_take(memory, halves * batch->stride * BATCH, sizeof(uint64_t));
    if (memory->failed) {
        batch->llrs = NULL;
        return;
    }
    memset(batch->data_words, 0, batch->stride * 64 * sizeof(uint32_t));
    place_symbols(batch, code, (uint64_t *)batch->bits);
}

uint64_t upolar_batch_run(batch_decoder *batch, const trellis *channel, const uint8_t *kinds,
                          const float *const *frames, size_t count)
{
    const upolar_code *code = batch->frame->code;
    const kernel_table *kernels = batch->frame->kernels;
    const size_t size = code->transform->length, halves = count > BATCH ? 2 : 1;
    batch_input input = {.n = code->n,
                         .slope = channel->slope * BYTE_LLR_SCALE,
                         .intercept = channel->intercept * BYTE_LLR_SCALE,
                         .wide = halves == 2};
    for (size_t half = 0; half < halves; half++) {
        for (size_t f = 0; f < BATCH; f++)
            input.frames[f] = frames[half * BATCH + f < count ? half * BATCH + f : 0];
        kernels->batch_load(&input, batch->rows + half);
    }
    if (halves != batch->last_halves)
        memset(batch->phases, 0, halves * size * sizeof(uint32_t));
    batch->last_halves = halves;
    const batch_job job = {
        kinds,       size,        code->spec.seed, batch->symbols, code->coset != NULL,
        batch->rows, batch->llrs, batch->bits,     batch->phases};
    const uint64_t doubtful =
        input.wide ? kernels->batch_decode_wide(&job) : kernels->batch_decode(&job);
    const size_t blocks = batch->stride * 64 / LANES;
    for (size_t half = 0; half < halves; half++) {
        for (size_t i = 0, data = code->k + code->crc.bits; i < data; i++)
            batch->data_words[i] = batch->phases[halves * batch->data_phases[i] + half];
        kernels->batch_split(batch->data_words, blocks,
                             (lane_bits *)batch->data + half * BATCH * blocks, blocks);
    }
    return doubtful;
}
