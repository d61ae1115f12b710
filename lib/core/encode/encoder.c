/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <upolar/encoder.h>

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "code/rows.h"
#include "encode/phases.h"
#include "encode/shaper.h"

struct upolar_encoder {
    const upolar_code *code;
    upolar_phase_writer *writer;
    upolar_shaper *shaper; /* NULL without shaping phases */
    uint64_t *u;           /* packed phases */
    uint64_t *rows;        /* two packed frames */
    uint8_t *slot_bits;    /* one byte per slot */
    uint32_t *slot_sent;   /* the slot of each symbol of a segment */
    uint8_t *padded;       /* a first segment with its leading zero */
    uint64_t bytes_of[256];
};

upolar_encoder *upolar_encoder_create(const upolar_code *code, upolar_error *error)
{
    const upolar_transform *transform = code->transform;
    upolar_encoder *encoder = calloc(1, sizeof *encoder);
    if (encoder) {
        encoder->code = code;
        encoder->writer = upolar_phase_writer_create(code);
        encoder->shaper = code->shaping_count ? upolar_shaper_create(code) : NULL;
        encoder->u = calloc(bits_words(transform->length), sizeof *encoder->u);
        encoder->rows = calloc(2 * rows_words(transform), sizeof *encoder->rows);
        encoder->slot_bits = malloc(64 * rows_words(transform));
        encoder->slot_sent = malloc(code->n * sizeof *encoder->slot_sent);
        encoder->padded = calloc(code->segments > 1 ? code->covered : 1, 1);
    }
    if (!encoder || !encoder->writer || !encoder->u || !encoder->rows || !encoder->slot_bits ||
        !encoder->slot_sent || !encoder->padded || (code->shaping_count && !encoder->shaper)) {
        upolar_encoder_destroy(encoder);
        upolar_fail_memory(error);
        return NULL;
    }
    for (unsigned send = 0; send < code->sends; send++) {
        const int32_t *symbols = code->symbol_of_slot + code_symbols(code, 0, send);
        for (size_t slot = 0; slot < code_slots(code); slot++)
            if (symbols[slot] != NO_SYMBOL)
                encoder->slot_sent[symbols[slot]] = (uint32_t)slot;
    }
    for (unsigned byte = 1; byte < 256; byte++)
        encoder->bytes_of[byte] = encoder->bytes_of[byte / 2] << 8 | (byte & 1U);
    return encoder;
}

void upolar_encoder_destroy(upolar_encoder *encoder)
{
    if (!encoder)
        return;
    upolar_phase_writer_destroy(encoder->writer);
    upolar_shaper_destroy(encoder->shaper);
    free(encoder->u);
    free(encoder->rows);
    free(encoder->slot_bits);
    free(encoder->slot_sent);
    free(encoder->padded);
    free(encoder);
}

static void fill_rows(const upolar_transform *transform, const uint64_t *u, uint64_t *rows)
{
    const size_t bytes = rows_words(transform) * sizeof *rows;
    if (transform->copies == transform->lanes) {
        memcpy(rows, u, bytes);
        return;
    }
    memset(rows, 0, bytes);
    const uint64_t hyperphase = (UINT64_C(1) << transform->copies) - 1;
    for (size_t row = 0; row < transform->hyperphases; row++) {
        const size_t phase = row * transform->copies, slot = row * transform->lanes;
        rows[slot / 64] |= (u[phase / 64] >> (phase % 64) & hyperphase) << (slot % 64);
    }
}

static void send_symbols(const upolar_encoder *encoder, const uint64_t *x, size_t n,
                         uint8_t *restrict codeword)
{
    uint8_t *restrict bits = encoder->slot_bits;
    const uint32_t *slots = encoder->slot_sent;
    const size_t bytes = 8 * rows_words(encoder->code->transform);
    for (size_t i = 0; i < bytes; i++)
        memcpy(bits + 8 * i, &encoder->bytes_of[((const uint8_t *)x)[i]], 8);
#pragma GCC unroll 8
    for (size_t i = 0; i < n; i++)
        codeword[i] = bits[slots[i]];
}

static void encode_segment(upolar_encoder *encoder, const uint8_t *payload, size_t n,
                           uint8_t *codeword)
{
    const upolar_transform *transform = encoder->code->transform;
    upolar_write_data(encoder->writer, payload, encoder->u);
    if (encoder->shaper)
        upolar_shaper_run(encoder->shaper, encoder->u);
    else
        upolar_write_frozen(encoder->writer, encoder->u);
    fill_rows(transform, encoder->u, encoder->rows);
    uint64_t *spare = encoder->rows + rows_words(transform);
    send_symbols(encoder, upolar_rows_inverse(transform, encoder->rows, spare), n, codeword);
}

void upolar_encode(upolar_encoder *encoder, const uint8_t *payload, uint8_t *codeword)
{
    const upolar_code *code = encoder->code;
    if (code->segments == 1) {
        encode_segment(encoder, payload, code->n, codeword);
        return;
    }
    const size_t first = code->k / 2, sent = code->n / 2;
    memcpy(encoder->padded + code->covered - first, payload, first);
    codeword[code->n - 1] = 0; /* the odd one out */
    encode_segment(encoder, encoder->padded, sent, codeword);
    encode_segment(encoder, payload + first, sent, codeword + sent);
}

void upolar_encoder_phases(const upolar_encoder *encoder, uint8_t *u)
{
    for (size_t phase = 0; phase < encoder->code->spec.phases; phase++)
        u[phase] = (uint8_t)bits_get(encoder->u, phase);
}
