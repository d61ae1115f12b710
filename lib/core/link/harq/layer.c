/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/harq/layer.h"

#include <stdlib.h>
#include <string.h>

#include <upolar/encoder.h>

#include "base/bits.h"
#include "base/error.h"
#include "code/fitted.h"
#include "decode/engine.h"
#include "decode/list_decoder.h"

upolar_status upolar_layer_init(code_layer *layer, size_t n, size_t k, unsigned crc_bits,
                                upolar_error *error)
{
    const size_t count = k ? k + crc_bits : 0;
    *layer = (code_layer){.n = n, .count = count, .kept = count, .crc_bits = crc_bits};
    if (count == 0)
        return UPOLAR_OK;
    layer->data = calloc(count, 1);
    layer->holder = calloc(count, 1);
    if (!layer->data || !layer->holder)
        return upolar_fail_memory(error);
    layer->code = upolar_code_fitted(n, k, crc_bits, error);
    return layer->code ? UPOLAR_OK : error->status;
}

void upolar_layer_free(code_layer *layer)
{
    upolar_code_destroy(layer->code);
    free(layer->data);
    free(layer->holder);
    *layer = (code_layer){0};
}

upolar_status upolar_layer_shed(code_layer *layer, size_t keep, unsigned holder,
                                upolar_error *error)
{
    if (keep >= layer->kept)
        return UPOLAR_OK;
    const size_t phases = layer->code->spec.phases;
    uint64_t *keys = malloc(phases * sizeof *keys);
    uint8_t *lighter = calloc(phases, 1);
    const bool allocated = keys && lighter;
    if (allocated && keep)
        upolar_fitted_roles(layer->n, keep, keys, lighter);
    for (size_t phase = 0, bit = 0; allocated && bit < layer->count; phase++) {
        if (layer->code->roles[phase] != UPOLAR_DATA)
            continue;
        if (!layer->holder[bit] && lighter[phase] != UPOLAR_DATA) {
            layer->holder[bit] = (uint8_t)holder;
            layer->kept--;
        }
        bit++;
    }
    free(keys);
    free(lighter);
    return allocated ? UPOLAR_OK : upolar_fail_memory(error);
}

void upolar_layer_take_back(code_layer *layer, unsigned holder)
{
    for (size_t bit = 0; bit < layer->count; bit++) {
        if (layer->holder[bit] == holder) {
            layer->holder[bit] = 0;
            layer->kept++;
        }
    }
}

static upolar_status encode(const upolar_code *code, const uint8_t *bits, uint8_t *codeword,
                            upolar_error *error)
{
    upolar_encoder *encoder = upolar_encoder_create(code, error);
    if (!encoder)
        return error->status;
    upolar_encode(encoder, bits, codeword);
    upolar_encoder_destroy(encoder);
    return UPOLAR_OK;
}

/* The CRC of the data before it. `packed` is scratch. */
static uint32_t crc_of(const code_layer *layer, uint64_t *packed)
{
    bits_pack(layer->data, layer->code->k, packed);
    return upolar_crc_compute(&layer->code->crc, packed, layer->code->k);
}

upolar_status upolar_layer_encode(code_layer *layer, uint8_t *codeword, upolar_error *error)
{
    if (!layer->code) {
        memset(codeword, 0, layer->n);
        return UPOLAR_OK;
    }
    uint64_t *packed = calloc(bits_words(layer->count) + 1, sizeof *packed);
    if (!packed)
        return upolar_fail_memory(error);
    const uint32_t crc = crc_of(layer, packed);
    free(packed);
    for (unsigned i = 0; i < layer->crc_bits; i++)
        layer->data[layer->code->k + i] = crc >> i & 1U;
    return encode(layer->code, layer->data, codeword, error);
}

upolar_status upolar_layer_decode_whole(code_layer *layer, const detector *channel,
                                        unsigned list_size, bool *ok, upolar_error *error)
{
    upolar_decoder_options options = upolar_decoder_defaults();
    options.list_size = list_size;
    upolar_engine *engine = upolar_engine_create_for_detector(layer->code, &options, error);
    if (!engine)
        return error->status;
    *ok = upolar_engine_decode_detected(engine, channel, list_size, layer->data).ok;
    upolar_engine_destroy(engine);
    return UPOLAR_OK;
}

/* What decoding a layer with known bits takes. */
typedef struct {
    code_layer *layer;
    const float *llrs;
    uint8_t *flips; /* [n]: what the known bits add to the codeword */
    uint8_t *bytes; /* scratch for each phase, twice */
    uint64_t *packed;
} reduction;

static double detect(void *state, const float *priors, float *llrs)
{
    (void)priors;
    const reduction *known = state;
    for (size_t i = 0; i < known->layer->n; i++)
        llrs[i] = known->flips[i] ? -known->llrs[i] : known->llrs[i];
    return 0;
}

/* The code is affine, so the known bits' share is their codeword less that of zeros. */
static upolar_status find_flips(const reduction *known, upolar_error *error)
{
    const code_layer *layer = known->layer;
    upolar_code_spec spec = layer->code->spec;
    spec.crc_bits = 0;
    upolar_code *plain = upolar_code_create(&spec, error);
    if (!plain)
        return error->status;
    uint8_t *bits = known->bytes, *of_zeros = known->bytes + spec.phases;
    memset(bits, 0, layer->count);
    upolar_status status = encode(plain, bits, of_zeros, error);
    for (size_t bit = 0; bit < layer->count; bit++)
        bits[bit] = layer->holder[bit] && layer->data[bit];
    if (!status)
        status = encode(plain, bits, known->flips, error);
    for (size_t i = 0; i < layer->n; i++)
        known->flips[i] ^= of_zeros[i];
    upolar_code_destroy(plain);
    return status;
}

/* The code with the known bits frozen. It has no CRC, since the CRC covers those too. */
static upolar_code *reduced_code(const reduction *known, upolar_error *error)
{
    const code_layer *layer = known->layer;
    upolar_code_spec spec = layer->code->spec;
    uint8_t *roles = memcpy(known->bytes, spec.roles, spec.phases);
    for (size_t phase = 0, bit = 0; bit < layer->count; phase++)
        if (roles[phase] == UPOLAR_DATA && layer->holder[bit++])
            roles[phase] = UPOLAR_FROZEN_ZERO;
    spec.roles = roles;
    spec.crc_bits = 0;
    return upolar_code_create(&spec, error);
}

static bool passes_crc(const reduction *known)
{
    const code_layer *layer = known->layer;
    uint32_t crc = crc_of(layer, known->packed);
    for (unsigned i = 0; i < layer->crc_bits; i++)
        crc ^= (uint32_t)layer->data[layer->code->k + i] << i;
    return crc == 0;
}

static bool find_path(const reduction *known, const list_decoder *paths)
{
    code_layer *layer = known->layer;
    for (unsigned path = 0; path < paths->list.live; path++) {
        upolar_list_phases(paths, path, known->packed);
        for (size_t phase = 0, bit = 0; bit < layer->count; phase++) {
            if (layer->code->roles[phase] != UPOLAR_DATA)
                continue;
            if (!layer->holder[bit])
                layer->data[bit] = (uint8_t)bits_get(known->packed, phase);
            bit++;
        }
        if (passes_crc(known))
            return true;
    }
    return false;
}

static upolar_status search(reduction *known, unsigned list_size, bool *ok, upolar_error *error)
{
    upolar_decoder_options options = upolar_decoder_defaults();
    options.list_size = list_size;
    options.method = UPOLAR_METHOD_MULTISTAGE;
    upolar_code *code = find_flips(known, error) ? NULL : reduced_code(known, error);
    upolar_engine *engine = code ? upolar_engine_create_for_detector(code, &options, error) : NULL;
    const detector channel = {detect, known, DETECTOR_MEMORYLESS, 0};
    if (engine) {
        upolar_engine_decode_detected(engine, &channel, list_size, known->bytes);
        *ok = find_path(known, upolar_engine_paths(engine));
    }
    const upolar_status status = engine ? UPOLAR_OK : error->status;
    upolar_engine_destroy(engine);
    upolar_code_destroy(code);
    return status;
}

upolar_status upolar_layer_decode(code_layer *layer, const float *llrs, unsigned list_size,
                                  bool *ok, upolar_error *error)
{
    *ok = !layer->code;
    if (*ok)
        return UPOLAR_OK;
    const size_t phases = layer->code->spec.phases;
    reduction known = {layer, llrs, calloc(layer->n, 1), calloc(phases, 2),
                       calloc(bits_words(phases) + 1, sizeof(uint64_t))};
    upolar_status status = UPOLAR_OK;
    if (!known.flips || !known.bytes || !known.packed)
        status = upolar_fail_memory(error);
    else if (layer->kept == 0)
        *ok = passes_crc(&known);
    else
        status = search(&known, list_size, ok, error);
    free(known.flips);
    free(known.bytes);
    free(known.packed);
    return status;
}
