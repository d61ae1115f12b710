/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The public decoder: an engine, and the channel that it is told or learns. */
#include "receive/decoder.h"

#include "base/error.h"
#include "channel/model.h"
#include "receive/alignment.h"
#include "receive/tracker.h"

#include <math.h>
#include <stdlib.h>

#define LEAST_TELLING_CRC 8 /* bits: a shorter one passes too often by chance */

struct upolar_decoder {
    const upolar_code *code;
    upolar_engine *engine;
    upolar_channel *channel; /* if it is given */
    aligner *alignment;      /* if it is given, but not aligned */
    upolar_tracker *tracker; /* if it is learnt */
    size_t likelihoods;      /* per symbol, if the caller gives them; else 0 */
    unsigned limit;
    float *negated;
    uint8_t *discarded;
};

static upolar_decoder *create(const upolar_code *code, channel_room room,
                              const upolar_decoder_options *options, upolar_error *error)
{
    upolar_engine *engine = upolar_engine_create(code, room, options, error);
    if (!engine)
        return NULL;
    upolar_decoder *decoder = malloc(sizeof *decoder);
    if (decoder)
        *decoder = (upolar_decoder){.code = code,
                                    .engine = engine,
                                    .limit = UPOLAR_MAX_LIST,
                                    .negated = malloc(upolar_code_n(code) * sizeof(float)),
                                    .discarded = malloc(upolar_code_k(code))};
    else
        upolar_engine_destroy(engine);
    if (decoder && decoder->negated && decoder->discarded)
        return decoder;
    upolar_decoder_destroy(decoder);
    upolar_fail_memory(error);
    return NULL;
}

/* Where the memory budget rules out larger models, it makes do with smaller ones. */
static upolar_decoder *create_learning(const upolar_code *code,
                                       const upolar_decoder_options *options, upolar_error *error)
{
    unsigned states = upolar_tracker_states(code, options);
    upolar_error fault = {UPOLAR_OK, ""};
    upolar_decoder *decoder = create(code, upolar_tracker_room(states), options, &fault);
    while (!decoder && fault.status == UPOLAR_ERROR_LIMIT && (states /= 2) > 0)
        decoder = create(code, upolar_tracker_room(states), options, &fault);
    if (decoder)
        decoder->tracker = upolar_tracker_create(code, decoder->engine, states, &fault);
    if (decoder && decoder->tracker)
        return decoder;
    upolar_decoder_destroy(decoder);
    if (error)
        *error = fault;
    return NULL;
}

upolar_decoder *upolar_decoder_create(const upolar_code *code, const upolar_channel *channel,
                                      const upolar_decoder_options *options, upolar_error *error)
{
    if (!code) {
        upolar_fail(error, UPOLAR_ERROR_INVALID, "a decoder needs a code");
        return NULL;
    }
    if (!channel)
        return create_learning(code, options, error);
    upolar_decoder *decoder = create(code, upolar_channel_room(channel), options, error);
    if (!decoder)
        return NULL;
    decoder->channel = upolar_channel_copy(channel, error);
    if (decoder->channel && channel->unaligned)
        decoder->alignment = upolar_aligner_create(code, decoder->engine, decoder->channel, error);
    if (!decoder->channel || (channel->unaligned && !decoder->alignment)) {
        upolar_decoder_destroy(decoder);
        return NULL;
    }
    upolar_engine_set_channel(decoder->engine, channel);
    return decoder;
}

static upolar_status check_trellis(const upolar_code *code, unsigned states, const double *start,
                                   upolar_error *error)
{
    if (!code)
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "a decoder needs a code");
    if (states < 1 || states > UPOLAR_MAX_STATES)
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "%u states is not between 1 and %d", states,
                           UPOLAR_MAX_STATES);
    if (upolar_code_n(code) > (size_t)INT32_MAX / 2 / states / states)
        return upolar_fail(error, UPOLAR_ERROR_LIMIT,
                           "%zu symbols with %u states are more than 2^31 likelihoods",
                           upolar_code_n(code), states);
    double total = start ? 0 : 1;
    for (unsigned s = 0; start && s < states; s++) {
        if (!(start[s] >= 0))
            return upolar_fail(error, UPOLAR_ERROR_INVALID, "start[%u] is %g, not a probability", s,
                               start[s]);
        total += start[s];
    }
    if (fabs(total - 1) > 1e-6)
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "the start law sums to %g, not 1", total);
    return UPOLAR_OK;
}

upolar_decoder *upolar_decoder_create_for_likelihoods(const upolar_code *code, unsigned states,
                                                      const double *start,
                                                      const upolar_decoder_options *options,
                                                      upolar_error *error)
{
    if (check_trellis(code, states, start, error) != UPOLAR_OK)
        return NULL;
    const size_t count = (size_t)2 * states * states;
    upolar_decoder *decoder = create(code, (channel_room){states, count, count, 0}, options, error);
    if (decoder) {
        decoder->likelihoods = count;
        upolar_engine_expect_likelihoods(decoder->engine, start);
    }
    return decoder;
}

void upolar_decoder_destroy(upolar_decoder *decoder)
{
    if (!decoder)
        return;
    upolar_aligner_destroy(decoder->alignment);
    upolar_tracker_destroy(decoder->tracker);
    upolar_engine_destroy(decoder->engine);
    upolar_channel_destroy(decoder->channel);
    free(decoder->negated);
    free(decoder->discarded);
    free(decoder);
}

upolar_result upolar_decode(upolar_decoder *decoder, const float *y, uint8_t *payload)
{
    if (decoder->likelihoods) /* n samples are too few to read */
        return (upolar_result){.ok = false, .metric = NAN};
    if (decoder->tracker)
        return upolar_tracker_decode(decoder->tracker, y, decoder->limit, payload);
    if (decoder->alignment)
        return upolar_aligner_decode(decoder->alignment, y, decoder->limit, payload);
    return upolar_engine_decode(decoder->engine, y, decoder->limit, payload);
}

void upolar_decode_batch(upolar_decoder *decoder, const float *const *frames, size_t count,
                         uint8_t *payloads, upolar_result *results)
{
    const size_t k = upolar_code_k(decoder->code);
    for (size_t done = 0; done < count;) {
        const size_t end = count - done < UPOLAR_BATCH ? count : done + UPOLAR_BATCH;
        if (decoder->channel && !decoder->alignment)
            done += upolar_engine_decode_batch(decoder->engine, frames + done, count - done,
                                               decoder->limit, payloads + done * k, results + done);
        for (; done < end; done++)
            results[done] = upolar_decode(decoder, frames[done], payloads + done * k);
    }
}

upolar_result upolar_decoder_try(upolar_decoder *decoder, const float *y, uint8_t *payload)
{
    return decoder->tracker ? upolar_tracker_try(decoder->tracker, y, decoder->limit, payload)
                            : upolar_decode(decoder, y, payload);
}

upolar_status upolar_decode_likelihoods(upolar_decoder *decoder, const float *likelihoods,
                                        uint8_t *payload, upolar_result *result,
                                        upolar_error *error)
{
    if (!decoder->likelihoods)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "this decoder takes samples, not likelihoods");
    for (size_t i = 0, count = upolar_code_n(decoder->code) * decoder->likelihoods; i < count; i++)
        if (likelihoods[i] < 0)
            return upolar_fail(
                error, UPOLAR_ERROR_INVALID,
                "symbol %zu has the negative likelihood %g; logarithms are not accepted",
                i / decoder->likelihoods, (double)likelihoods[i]);
    *result = upolar_engine_decode(decoder->engine, likelihoods, decoder->limit, payload);
    return UPOLAR_OK;
}

bool upolar_decoder_is_inverted(upolar_decoder *decoder, const float *y)
{
    const unsigned crc_bits = upolar_code_describe(decoder->code)->crc_bits, limit = decoder->limit;
    if (decoder->likelihoods || decoder->alignment || crc_bits < LEAST_TELLING_CRC)
        return false;
    upolar_negate_frame(kernels_or_plain(), y, upolar_code_n(decoder->code), decoder->negated);
    /* A list would let noise through a short CRC, and raise a false alarm. */
    decoder->limit = crc_bits < UPOLAR_DEFAULT_CRC ? 1 : limit;
    const bool passes = upolar_decoder_try(decoder, decoder->negated, decoder->discarded).ok;
    decoder->limit = limit;
    return passes;
}

const upolar_code *upolar_decoder_code(const upolar_decoder *decoder)
{
    return decoder->likelihoods ? NULL : decoder->code;
}

void upolar_decoder_expect_new_edge(upolar_decoder *decoder)
{
    if (decoder->tracker)
        upolar_tracker_refill_budget(decoder->tracker);
    if (decoder->alignment)
        upolar_aligner_unlock(decoder->alignment);
}

void upolar_decoder_limit_list(upolar_decoder *decoder, unsigned limit)
{
    decoder->limit = limit;
}

const upolar_channel *upolar_decoder_channel(const upolar_decoder *decoder)
{
    return decoder->tracker ? upolar_tracker_channel(decoder->tracker) : decoder->channel;
}

uint64_t upolar_decoder_channel_revision(const upolar_decoder *decoder)
{
    return decoder->tracker ? upolar_tracker_revision(decoder->tracker) : 0;
}

size_t upolar_decoder_memory(const upolar_decoder *decoder)
{
    return upolar_engine_memory(decoder->engine) + upolar_code_n(decoder->code) * sizeof(float) +
           upolar_code_k(decoder->code) +
           (decoder->tracker ? upolar_tracker_memory(decoder->tracker) : 0);
}
