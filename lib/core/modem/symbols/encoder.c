/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <upolar/encoder.h>
#include <upolar/symbols.h>

#include <stdlib.h>

#include "base/error.h"
#include "modem/symbols/layout.h"

struct upolar_symbol_encoder {
    arena memory;
    symbol_layout layout;
    upolar_encoder *encoder;
    uint8_t *codeword;
    size_t frame; /* the next, in its cycle */
};

upolar_symbol_encoder *upolar_symbol_encoder_create(const upolar_code *code, const float *points,
                                                    size_t count, upolar_error *error)
{
    upolar_symbol_encoder *encoder = calloc(1, sizeof *encoder);
    if (!encoder) {
        upolar_fail_memory(error);
        return NULL;
    }
    encoder->codeword = upolar_arena_take(&encoder->memory, code ? upolar_code_n(code) : 0, 1);
    if (upolar_symbol_layout_init(&encoder->layout, &encoder->memory, code, points, count, error) ==
        UPOLAR_OK)
        encoder->encoder = upolar_encoder_create(code, error);
    if (encoder->encoder)
        return encoder;
    upolar_symbol_encoder_destroy(encoder);
    return NULL;
}

void upolar_symbol_encoder_destroy(upolar_symbol_encoder *encoder)
{
    if (!encoder)
        return;
    upolar_encoder_destroy(encoder->encoder);
    upolar_arena_free(&encoder->memory);
    free(encoder);
}

size_t upolar_symbol_encode(upolar_symbol_encoder *encoder, const uint8_t *payload, float *symbols)
{
    const symbol_layout *layout = &encoder->layout;
    const size_t n = upolar_code_n(layout->code);
    const size_t first = upolar_symbol_frame_start(layout, encoder->frame);
    const size_t end = upolar_symbol_frame_start(layout, encoder->frame + 1);
    upolar_encode(encoder->encoder, payload, encoder->codeword);
    for (size_t place = first, bit = 0; place < end; place++) {
        unsigned label = 0;
        for (unsigned i = 0; place % PILOT_SPACING != 0 && i < layout->bits; i++, bit++)
            label = label << 1 | (bit < n ? encoder->codeword[layout->interleaver[bit]] : 0U);
        const iq point = layout->points[label ^ layout->scrambler[place]];
        *symbols++ = point.re;
        *symbols++ = point.im;
    }
    encoder->frame = (encoder->frame + 1) % layout->frames;
    return end - first;
}

uint64_t upolar_symbol_encoder_length(const upolar_symbol_encoder *encoder, uint64_t frames)
{
    return upolar_symbol_frame_start(&encoder->layout, encoder->frame + frames) -
           upolar_symbol_frame_start(&encoder->layout, encoder->frame);
}

double upolar_symbol_encoder_mean_length(const upolar_symbol_encoder *encoder)
{
    return (double)encoder->layout.cycle / (double)encoder->layout.frames;
}

void upolar_symbol_encoder_reset(upolar_symbol_encoder *encoder)
{
    encoder->frame = 0;
}
