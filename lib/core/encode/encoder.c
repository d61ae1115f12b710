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
    uint32_t *slot_sent;   /* the slot of each symbol sent */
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
    }
    if (!encoder || !encoder->writer || !encoder->u || !encoder->rows || !encoder->slot_bits ||
        !encoder->slot_sent || (code->shaping_count && !encoder->shaper)) {
        upolar_encoder_destroy(encoder);
        upolar_fail_memory(error);
        return NULL;
    }
    for (size_t slot = 0; slot < transform->hyperphases * transform->lanes; slot++)
        if (code->symbol_of_slot[slot] != NO_SYMBOL)
            encoder->slot_sent[code->symbol_of_slot[slot]] = (uint32_t)slot;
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

static void send_symbols(const upolar_encoder *encoder, const uint64_t *x,
                         uint8_t *restrict codeword)
{
    uint8_t *restrict bits = encoder->slot_bits;
    const uint32_t *slots = encoder->slot_sent;
    const size_t bytes = 8 * rows_words(encoder->code->transform), n = encoder->code->n;
    for (size_t i = 0; i < bytes; i++)
        memcpy(bits + 8 * i, &encoder->bytes_of[((const uint8_t *)x)[i]], 8);
#pragma GCC unroll 8
    for (size_t i = 0; i < n; i++)
        codeword[i] = bits[slots[i]];
}

void upolar_encode(upolar_encoder *encoder, const uint8_t *payload, uint8_t *codeword)
{
    const upolar_transform *transform = encoder->code->transform;
    upolar_write_data(encoder->writer, payload, encoder->u);
    if (encoder->shaper)
        upolar_shaper_run(encoder->shaper, encoder->u);
    else
        upolar_write_frozen(encoder->writer, encoder->u);
    fill_rows(transform, encoder->u, encoder->rows);
    uint64_t *spare = encoder->rows + rows_words(transform);
    send_symbols(encoder, upolar_rows_inverse(transform, encoder->rows, spare), codeword);
}

void upolar_encoder_phases(const upolar_encoder *encoder, uint8_t *u)
{
    for (size_t phase = 0; phase < encoder->code->spec.phases; phase++)
        u[phase] = (uint8_t)bits_get(encoder->u, phase);
}
