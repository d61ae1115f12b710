/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decode/engine.h"

#include "base/error.h"
#include "decode/batch.h"
#include "decode/schedule.h"
#include "decode/verdict.h"
#include "detect/smoother.h"

#include <math.h>
#include <string.h>

/* A batch costs as much as this many lone frames. After one that settles fewer, the next go alone.
 */
#define BATCH_BREAKS_EVEN 12
#define BATCH_REST 15
/* Behind a shorter CRC, an early pass would accept too many frames that the whole list corrects. */
#define LEAST_ADAPTIVE_CRC 8

struct upolar_engine {
    list_decoder decoder;
    arena memory;
    upolar_decoder_options options;
    trellis_builder channel;
    smoother smoothing; /* unless the method is exact or blind, or there is one state */
    detector smoothed;
    source frame;
    verdict judge;
    batch_decoder batch; /* all zeros until the first batch */
};

upolar_decoder_options upolar_decoder_defaults(void)
{
    return (upolar_decoder_options){8, true, false, UPOLAR_METHOD_DEFAULT,
                                    UPOLAR_DEFAULT_MEMORY_BUDGET};
}

static upolar_status check_options(const upolar_code *code, unsigned states,
                                   const upolar_decoder_options *options, upolar_error *error)
{
    if (options->list_size < 1 || options->list_size > UPOLAR_MAX_LIST)
        return upolar_fail(error, options->list_size ? UPOLAR_ERROR_LIMIT : UPOLAR_ERROR_INVALID,
                           "list size %u is not between 1 and %d", options->list_size,
                           UPOLAR_MAX_LIST);
    if ((unsigned)options->method > UPOLAR_METHOD_PARITY)
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "decoding method %d is unknown",
                           (int)options->method);
    if (states > UPOLAR_MAX_STATES)
        return upolar_fail(
            error, UPOLAR_ERROR_LIMIT,
            "the channel and the code's input law have %u states together; the limit is %d", states,
            UPOLAR_MAX_STATES);
    if (options->method == UPOLAR_METHOD_EXACT && !code_is_in_order(code) && states > 1)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the exact method cannot decode a %s code on a channel with memory: "
                           "use the default method",
                           code->standard[0] ? "5G NR" : "spread");
    if (options->method == UPOLAR_METHOD_PARITY && !code_takes_feedback(code))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the parity method needs a spread code with no slow stage, not %s '%s'",
                           code->spec.spread ? "spread" : "unspread", code->spec.stages);
    return UPOLAR_OK;
}

static upolar_method default_method(const upolar_code *code, bool has_channel)
{
    if (code->parity_aware || (!has_channel && code_takes_feedback(code)))
        return UPOLAR_METHOD_PARITY;
    return code->spec.spread || !has_channel ? UPOLAR_METHOD_MULTISTAGE : UPOLAR_METHOD_EXACT;
}

/* Returns the most states that a datum will have. */
static unsigned lay_out_channel(upolar_engine *engine, arena *memory, channel_room room)
{
    source *frame = &engine->frame;
    const upolar_code *code = frame->code;
    const bool blind = engine->options.method == UPOLAR_METHOD_BLIND;
    const unsigned states = blind ? 1 : upolar_trellis_states(room, code->spec.law);
    upolar_trellis_init(&engine->channel, memory, room, code->spec.law, blind);
    upolar_source_expect_symbols(frame, memory, room.laws);
    if (states == 1 || engine->options.method == UPOLAR_METHOD_EXACT)
        return states;
    upolar_smoother_init(&engine->smoothing, memory, frame->kernels, code->n, states, room.laws,
                         frame->form.precise);
    upolar_source_expect_detector(frame, memory, smoother_window(code->n));
    return 1;
}

static void lay_out(upolar_engine *engine, arena *memory, const channel_room *room)
{
    source *frame = &engine->frame;
    const unsigned states = room ? lay_out_channel(engine, memory, *room) : 1;
    if (!room)
        upolar_source_expect_detector(frame, memory, 0);
    upolar_list_init(&engine->decoder, memory, frame, states, engine->options.list_size,
                     engine->options.method == UPOLAR_METHOD_PARITY && frame->places > 0);
    upolar_verdict_init(&engine->judge, memory, frame, engine->options.list_size);
}

/* With no room, the engine has no channel of its own. */
static upolar_engine *create(const upolar_code *code, const channel_room *room,
                             const upolar_decoder_options *options, upolar_error *error)
{
    upolar_decoder_options chosen = options ? *options : upolar_decoder_defaults();
    const unsigned states = room ? upolar_trellis_states(*room, code->spec.law) : 1;
    const kernel_table *kernels = upolar_kernels_select(error);
    if (!kernels || check_options(code, states, &chosen, error) != UPOLAR_OK)
        return NULL;
    if (chosen.method == UPOLAR_METHOD_DEFAULT)
        chosen.method = default_method(code, room);
    const upolar_engine blank = {
        .options = chosen,
        .frame = {.kernels = kernels, .code = code, .form = {1, chosen.precise, false}}};

    /* A dry run in an arena that has failed finds the size without touching any memory. */
    upolar_engine plan = blank;
    arena memory = {.failed = true};
    upolar_arena_take(&memory, 1, sizeof plan);
    lay_out(&plan, &memory, room);
    if (memory.bytes > chosen.memory_budget) {
        upolar_fail(error, UPOLAR_ERROR_LIMIT,
                    "decoding %zu symbols with %u states and list size %u needs %.1f MiB, and the "
                    "memory budget is %.1f MiB",
                    code->n, states, chosen.list_size, (double)memory.bytes / 0x1p20,
                    (double)chosen.memory_budget / 0x1p20);
        return NULL;
    }

    memory = (arena){0};
    upolar_engine *engine = upolar_arena_take(&memory, 1, sizeof *engine);
    if (engine) {
        *engine = blank;
        lay_out(engine, &memory, room);
        engine->memory = memory;
    }
    if (memory.failed) {
        upolar_arena_free(&memory);
        upolar_fail_memory(error);
        return NULL;
    }
    return engine;
}

upolar_engine *upolar_engine_create(const upolar_code *code, channel_room room,
                                    const upolar_decoder_options *options, upolar_error *error)
{
    return create(code, &room, options, error);
}

upolar_engine *upolar_engine_create_for_detector(const upolar_code *code,
                                                 const upolar_decoder_options *options,
                                                 upolar_error *error)
{
    return create(code, NULL, options, error);
}

void upolar_engine_destroy(upolar_engine *engine)
{
    if (engine) {
        arena memory = engine->memory; /* the engine lies within it */
        upolar_arena_free(&memory);
    }
}

size_t upolar_engine_memory(const upolar_engine *engine)
{
    return engine->memory.bytes;
}

bool upolar_engine_set_channel(upolar_engine *engine, const upolar_channel *channel)
{
    return upolar_trellis_from_channel(&engine->channel, channel);
}

void upolar_engine_expect_likelihoods(upolar_engine *engine, const double *start)
{
    upolar_trellis_for_likelihoods(&engine->channel, start);
}

typedef enum { VARIED, CONSTANT, SILENT } signal_kind;

/* All but a dead input shows within a few samples that it varies. */
static signal_kind classify(const float *input, size_t n, size_t width)
{
    float first = NAN;
    for (size_t t = 0; t < n; t++, input += width) {
        for (size_t i = 0; i < width; i++) {
            /* Given likelihoods say nothing where they are the same for both bits. */
            const size_t other = i < width / 2 ? i + width / 2 : i - width / 2;
            const float value = width > 1 ? input[i] - input[other] : input[i];
            if (isnan(first))
                first = value;
            else if (value != first && !isnan(value))
                return VARIED;
        }
    }
    return first == 0 || isnan(first) ? SILENT : CONSTANT;
}

static void load(upolar_engine *engine, const float *y)
{
    const trellis *channel = &engine->channel.view;
    upolar_source_load_symbols(&engine->frame, channel, y);
    if (engine->smoothing.n > 0 && channel->states > 1) {
        engine->smoothed = upolar_smoother_load(&engine->smoothing, channel, y);
        upolar_source_load_detector(&engine->frame, &engine->smoothed);
    }
}

/* Leaves the segment's payload with the judge. */
static upolar_result decode_segment(upolar_engine *engine, unsigned segment, signal_kind signal,
                                    unsigned limit)
{
    const upolar_code *code = engine->frame.code;
    list_decoder *decoder = &engine->decoder;
    const bool has_crc = code->crc.bits > 0;
    /* A stuck input is the same frame every time: its list must not get many tries at the CRC. */
    if (limit < 1 || (has_crc && signal != VARIED))
        limit = 1;
    if (limit > engine->options.list_size)
        limit = engine->options.list_size;
    engine->frame.segment = segment;
    engine->frame.is_fetched = false;
    if (engine->frame.detector)
        upolar_source_refresh(&engine->frame, NULL);
    const bool adapts = engine->options.adaptive && code->spec.crc_bits >= LEAST_ADAPTIVE_CRC;
    pass_plan plan =
        adapts ? upolar_schedule_first(decoder) : upolar_schedule_whole(decoder, limit);
    upolar_result result;
    unsigned work = 0;
    do {
        upolar_list_run(decoder, plan);
        result = upolar_verdict_reach(&engine->judge, decoder);
        work += plan.list;
    } while (!result.ok && upolar_schedule_next(decoder, limit, &plan));
    result.ok = result.ok && signal != SILENT;
    result.work = work;
    return result;
}

/* Decodes the frame that is loaded. */
static upolar_result decode(upolar_engine *engine, signal_kind signal, unsigned limit,
                            uint8_t *payload)
{
    const upolar_code *code = engine->frame.code;
    const kernel_table *kernels = engine->frame.kernels;
    const upolar_result first = decode_segment(engine, 0, signal, limit);
    kernels->unpack(engine->judge.data, code->segments == 1 ? code->k : code->covered, payload);
    if (code->segments == 1)
        return first;
    memmove(payload, payload + code->k % 2, code->k / 2);
    const upolar_result second = decode_segment(engine, 1, signal, limit);
    kernels->unpack(engine->judge.data, code->covered, payload + code->k / 2);
    upolar_result both = second.work > first.work ? second : first;
    both.ok = first.ok && second.ok;
    both.metric = first.metric + second.metric;
    return both;
}

upolar_result upolar_engine_decode(upolar_engine *engine, const float *y, unsigned limit,
                                   uint8_t *payload)
{
    const trellis *channel = &engine->channel.view;
    const uint64_t mode = upolar_flush_denormals();
    load(engine, y);
    const signal_kind signal =
        classify(y, engine->frame.code->n, channel->given ? channel->law_count : 1);
    const upolar_result result = decode(engine, signal, limit, payload);
    upolar_restore_float_mode(mode);
    return result;
}

size_t upolar_engine_decode_batch(upolar_engine *engine, const float *const *frames, size_t count,
                                  unsigned limit, uint8_t *payloads, upolar_result *results)
{
    const upolar_code *code = engine->frame.code;
    batch_decoder *batch = &engine->batch;
    const upolar_decoder_options *options = &engine->options;
    const bool one_path = options->list_size == 1 || (options->adaptive && code->crc.bits > 0);
    if (!one_path || options->precise || !engine->channel.view.linear || count < BATCH / 2)
        return 0;
    if (!batch->frame)
        upolar_batch_init(batch, &engine->memory, &engine->frame, options->memory_budget);
    if (!batch->llrs)
        return 0;
    if (batch->rest > 0) {
        batch->rest--;
        return 0;
    }
    const size_t most = count >= WIDE_BATCH - BATCH / 2 ? batch->halves * BATCH : BATCH;
    count = count < most ? count : most;
    const uint64_t doubtful =
        upolar_batch_run(batch, &engine->channel.view, engine->decoder.fast.kinds, frames, count);
    size_t again = 0;
    for (size_t f = 0; f < count; f++, payloads += code->k) {
        const uint64_t *data = batch_data(batch, f);
        if (doubtful >> f & 1U || upolar_verdict_syndrome(code, data) != 0 ||
            classify(frames[f], code->n, 1) != VARIED) {
            results[f] = upolar_engine_decode(engine, frames[f], limit, payloads);
            again++;
        } else {
            engine->frame.kernels->unpack(data, code->k, payloads);
            results[f] = (upolar_result){true, 1, 1, NAN};
        }
    }
    batch->rest = count - again < BATCH_BREAKS_EVEN * batch->last_halves ? BATCH_REST : 0;
    return count;
}

upolar_result upolar_engine_decode_detected(upolar_engine *engine, const detector *channel,
                                            unsigned limit, uint8_t *payload)
{
    source *frame = &engine->frame;
    const uint64_t mode = upolar_flush_denormals();
    upolar_source_load_detector(frame, channel);
    const upolar_result result =
        decode(engine, classify(frame->first_llrs, frame->code->n, 1), limit, payload);
    upolar_restore_float_mode(mode);
    return result;
}

size_t upolar_engine_subtrees(const upolar_code *code)
{
    return (size_t)1 << upolar_parity_finest_cut(code->transform);
}

void upolar_engine_probe(upolar_engine *engine, const float *y, const uint8_t *u, size_t node_size,
                         float *llrs)
{
    const uint64_t mode = upolar_flush_denormals();
    load(engine, y);
    upolar_list_probe(&engine->decoder, upolar_schedule_whole(&engine->decoder, 1), u, node_size,
                      llrs);
    upolar_restore_float_mode(mode);
}

const struct list_decoder *upolar_engine_paths(const upolar_engine *engine)
{
    return &engine->decoder;
}
