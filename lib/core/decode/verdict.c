/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decode/verdict.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/*
 * Each path tried is a chance for a wrong frame to pass. Passes before the last try only their
 * likeliest, and the longest lists only so many that under 1 in 1000 lost frames does.
 */
#define EARLY_TRIES 8
#define SPARE_CRC_BITS 13

uint32_t upolar_verdict_syndrome(const upolar_code *code, const uint64_t *data)
{
    if (code->crc.bits == 0)
        return 0;
    const unsigned shift = code->covered % 64;
    const uint64_t *word = data + code->covered / 64;
    const uint64_t sent =
        word[0] >> shift | (shift + code->crc.bits > 64 ? word[1] << (64 - shift) : 0);
    return upolar_crc_compute(&code->crc, data, code->covered) ^
           ((uint32_t)sent & UINT32_MAX >> (32 - code->crc.bits));
}

static void deinterleave(const upolar_code *code, uint64_t *data)
{
    uint8_t bits[64 * INTERLEAVED_WORDS] = {0};
    const size_t count = code->covered + code->crc.bits;
    for (size_t i = 0; i < count; i++)
        bits[code->message_of_data[i]] = (uint8_t)bits_get(data, i);
    bits_pack(bits, count, data);
}

/* What the CRC's last bits leave unexplained is the RNTI, which takes the CRC's place. */
static uint32_t take_rnti(const upolar_code *code, uint32_t found, uint64_t *data)
{
    const uint32_t rnti = found >> code->spec.crc_bits;
    for (unsigned i = 0; i < RNTI_BITS; i++)
        bits_xor(data, code->covered + i, bits_get(data, code->covered + i) ^ (rnti >> i & 1U));
    return found ^ rnti << code->spec.crc_bits;
}

/* From judge->phases, which it may overwrite, to judge->data. */
static uint32_t syndrome(verdict *judge)
{
    const upolar_code *code = judge->code;
    const size_t words = bits_words(code->transform->length);
    if (code->systematic)
        judge->kernels->butterfly(judge->phases, words, code->transform->length);
    judge->kernels->extract(judge->phases, code->data_mask, words, judge->data);
    if (code->message_of_data)
        deinterleave(code, judge->data);
    const uint32_t found = upolar_verdict_syndrome(code, judge->data);
    return code->open_rnti ? take_rnti(code, found, judge->data) : found;
}

/*
 * Where the all-ones word has only data phases, an inverted frame decodes cleanly into a word that
 * fails its CRC in a way known beforehand. That word outranks the rest of the list, one of which
 * might otherwise pass by chance.
 */
static bool find_inverted_syndrome(verdict *judge)
{
    const upolar_code *code = judge->code;
    const size_t length = code->transform->length;
    uint8_t *x = malloc(2 * length);
    if (!x)
        return false;
    uint8_t *u = x + length;
    memset(x, 1, length);
    const bool done = upolar_transform_forward(code->transform, x, u, NULL) == UPOLAR_OK;
    bool only_data = done && (code->n >= code->segments * length || code->punctured);
    for (size_t i = 0; only_data && i < length; i++)
        only_data = !u[i] || code->roles[i] == UPOLAR_DATA;
    if (only_data) {
        memset(judge->phases, 0, bits_words(length) * sizeof(uint64_t));
        judge->inverted = syndrome(judge);
        bits_pack(u, length, judge->phases);
        judge->inverted ^= syndrome(judge);
    }
    free(x);
    return done;
}

void upolar_verdict_init(verdict *judge, arena *memory, const source *frame, unsigned list_size)
{
    const size_t words = bits_words(frame->code->transform->length);
    *judge = (verdict){frame->code,
                       frame->kernels,
                       upolar_arena_take(memory, words, sizeof(uint64_t)),
                       upolar_arena_take(memory, words + 1, sizeof(uint64_t)),
                       0,
                       list_size};
    const unsigned bits = frame->code->spec.crc_bits;
    if (list_size > SHORT_LIST)
        judge->tries = bits > SPARE_CRC_BITS ? 1U << (bits - SPARE_CRC_BITS) : 1;
    if (!memory->failed)
        memory->failed = !find_inverted_syndrome(judge);
}

static uint32_t look_at(verdict *judge, const list_decoder *decoder, unsigned path)
{
    upolar_list_phases(decoder, path, judge->phases);
    return syndrome(judge);
}

/* The path after `path` by metric, and among equals by place. There must be one. */
static unsigned next_likeliest(const path_list *list, unsigned path)
{
    const float *metric = list->metric;
    unsigned next = path;
    for (unsigned p = 0; p < list->live; p++) {
        const bool later = metric[p] > metric[path] || (metric[p] == metric[path] && p > path);
        if (later && (next == path || metric[p] < metric[next]))
            next = p;
    }
    return next;
}

upolar_result upolar_verdict_reach(verdict *judge, const list_decoder *decoder)
{
    const path_list *list = &decoder->list;
    const unsigned best = upolar_paths_best(list);
    const unsigned tries =
        decoder->frame->form.rough && judge->tries > EARLY_TRIES ? EARLY_TRIES : judge->tries;
    unsigned path = best;
    uint32_t found = look_at(judge, decoder, path);
    for (unsigned rank = 1;
         found != 0 && found != judge->inverted && rank < list->live && rank < tries; rank++)
        found = look_at(judge, decoder, path = next_likeliest(list, path));
    if (found != 0 && path != best)
        look_at(judge, decoder, path = best);
    const float metric = decoder->has_metrics ? (float)(list->floor + list->metric[path]) : NAN;
    return (upolar_result){found == 0, list->limit, list->limit, metric};
}
