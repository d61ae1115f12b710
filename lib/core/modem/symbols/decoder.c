/* SPDX-License-Identifier: GPL-3.0-or-later */

/* The public decoder of symbols: keeps the samples, and shares the lock's frames among readers. */

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/sized.h"
#include "modem/symbols/lock.h"

#define MAX_THREADS 64
#define FRAMES_A_THREAD 8 /* threads idle as a batch ends */

struct upolar_symbol_decoder {
    arena memory;
    symbol_layout layout;
    bit_map map;
    symbol_lock lock;
    upolar_symbol_options options;
    upolar_decoder_options decoding; /* its list is what the engines have room for */
    unsigned list_size;
    frame_reader readers[MAX_THREADS];

    iq *samples;
    size_t capacity;
    stream_view stream;

    frame_job *jobs;
    size_t most_jobs;
    size_t job_count;
    size_t jobs_judged;
    uint64_t revision; /* the lock's, when they were planned */
    atomic_size_t jobs_claimed;
};

static bool lay_out(upolar_symbol_decoder *decoder)
{
    const symbol_layout *layout = &decoder->layout;
    const unsigned threads = decoder->options.threads;
    arena *memory = &decoder->memory;
    upolar_bit_map_init(&decoder->map, memory, layout);
    if (!upolar_symbol_lock_init(&decoder->lock, memory, layout, decoder->options.aligned))
        return false;
    const size_t window = (size_t)decoder->lock.search_window;
    for (unsigned i = 0; i < threads; i++)
        if (!upolar_frame_reader_init(decoder->readers + i, memory, layout, &decoder->map, window))
            return false;
    decoder->most_jobs = threads > 1 ? (size_t)FRAMES_A_THREAD * threads : 1;
    decoder->jobs = upolar_arena_take(memory, decoder->most_jobs, sizeof(frame_job));
    for (size_t i = 0; decoder->jobs && i < decoder->most_jobs; i++)
        decoder->jobs[i] =
            (frame_job){.payload = upolar_arena_take(memory, upolar_code_k(layout->code), 1),
                        .symbols = upolar_arena_take(memory, layout->data_symbols, sizeof(iq))};
    /* Two windows behind the next frame and two ahead; and as many again, to move them seldom. */
    decoder->capacity =
        2 * (4 * window + upolar_symbol_frame_start(layout, decoder->most_jobs) + 4 * OVERREACH);
    decoder->samples = upolar_arena_take(memory, decoder->capacity + OVERREACH, sizeof(iq));
    return !memory->failed;
}

static bool set_up(upolar_symbol_decoder *decoder, unsigned list_size, upolar_error *error)
{
    upolar_symbol_options *options = &decoder->options;
    options->threads += options->threads == 0;
    if (options->threads > MAX_THREADS || (options->threads > 1 && !options->run)) {
        upolar_fail(error, UPOLAR_ERROR_INVALID,
                    "threads must be at most %d, and more than 1 need `run`: there are %u",
                    MAX_THREADS, options->threads);
        return false;
    }
    if (upolar_symbol_decoder_set_list(decoder, list_size, error) != UPOLAR_OK)
        return false;
    if (!lay_out(decoder)) {
        upolar_fail_memory(error);
        return false;
    }
    upolar_symbol_decoder_reset(decoder);
    return true;
}

upolar_symbol_decoder *upolar_symbol_decoder_create(const upolar_code *code, const float *points,
                                                    size_t count,
                                                    const upolar_decoder_options *decoding,
                                                    const upolar_symbol_options *options,
                                                    upolar_error *error)
{
    upolar_symbol_decoder *decoder = calloc(1, sizeof *decoder);
    if (!decoder) {
        upolar_fail_memory(error);
        return NULL;
    }
    decoder->decoding = decoding ? *decoding : upolar_decoder_defaults();
    if (upolar_sized_read(&decoder->options, sizeof decoder->options, options,
                          "upolar_symbol_options", error) == UPOLAR_OK &&
        upolar_symbol_layout_init(&decoder->layout, &decoder->memory, code, points, count, error) ==
            UPOLAR_OK &&
        set_up(decoder, decoder->decoding.list_size, error))
        return decoder;
    upolar_symbol_decoder_destroy(decoder);
    return NULL;
}

void upolar_symbol_decoder_destroy(upolar_symbol_decoder *decoder)
{
    if (!decoder)
        return;
    for (unsigned i = 0; i < MAX_THREADS; i++)
        upolar_frame_reader_release(decoder->readers + i);
    upolar_symbol_lock_release(&decoder->lock);
    upolar_arena_free(&decoder->memory);
    free(decoder);
}

upolar_status upolar_symbol_decoder_set_list(upolar_symbol_decoder *decoder, unsigned list_size,
                                             upolar_error *error)
{
    if (!decoder->readers[0].engine || list_size == 0 || list_size > decoder->decoding.list_size) {
        const unsigned threads = decoder->options.threads;
        upolar_engine *engines[MAX_THREADS] = {NULL};
        upolar_decoder_options larger = decoder->decoding;
        upolar_error fault = {UPOLAR_OK, ""};
        larger.list_size = list_size;
        for (unsigned i = 0; i < threads && fault.status == UPOLAR_OK; i++)
            engines[i] = upolar_engine_create_for_detector(decoder->layout.code, &larger, &fault);
        for (unsigned i = 0; i < threads; i++) {
            upolar_engine **engine = &decoder->readers[i].engine;
            upolar_engine_destroy(fault.status == UPOLAR_OK ? *engine : engines[i]);
            *engine = fault.status == UPOLAR_OK ? engines[i] : *engine;
        }
        if (fault.status != UPOLAR_OK)
            return upolar_fail(error, fault.status, "%s", fault.message);
        decoder->decoding = larger;
    }
    decoder->list_size = list_size;
    return UPOLAR_OK;
}

void upolar_symbol_decoder_reset(upolar_symbol_decoder *decoder)
{
    memset(decoder->samples, 0, OVERREACH * sizeof(iq));
    decoder->stream = (stream_view){{decoder->samples, -OVERREACH, 0, 0}, false};
    upolar_symbol_lock_reset(&decoder->lock);
}

size_t upolar_symbol_decoder_push(upolar_symbol_decoder *decoder, const float *samples,
                                  size_t count)
{
    stretch *heard = &decoder->stream.heard;
    if (decoder->stream.ended)
        return 0;
    const int64_t stale = upolar_symbol_lock_horizon(&decoder->lock) - OVERREACH - heard->origin;
    if (stale > 0 && (size_t)(heard->to - heard->origin) + count > decoder->capacity) {
        heard->origin += stale;
        memmove(decoder->samples, decoder->samples + stale,
                (size_t)(heard->to - heard->origin) * sizeof(iq));
    }
    const size_t held = (size_t)(heard->to - heard->origin);
    const size_t taken = count < decoder->capacity - held ? count : decoder->capacity - held;
    float *kept = (float *)(decoder->samples + held);
    for (size_t i = 0; i < 2 * taken; i++)
        kept[i] = fabsf(samples[i]) < INFINITY ? samples[i] : 0;
    heard->to += (int64_t)taken;
    return taken;
}

void upolar_symbol_decoder_finish(upolar_symbol_decoder *decoder)
{
    const stretch *heard = &decoder->stream.heard;
    memset(decoder->samples + (heard->to - heard->origin), 0, OVERREACH * sizeof(iq));
    decoder->stream.ended = true;
}

void upolar_symbol_decoder_work(upolar_symbol_decoder *decoder, unsigned thread)
{
    for (size_t job; thread < decoder->options.threads &&
                     (job = atomic_fetch_add(&decoder->jobs_claimed, 1)) < decoder->job_count;)
        upolar_frame_reader_read(decoder->readers + thread, decoder->jobs + job);
}

/* Returns whether there were any to read. */
static bool read_frames(upolar_symbol_decoder *decoder)
{
    symbol_lock *lock = &decoder->lock;
    decoder->job_count = decoder->jobs_judged = 0;
    if (!upolar_symbol_lock_acquire(lock, &decoder->stream))
        return false;
    for (frame_job *job = decoder->jobs;
         decoder->job_count < (lock->state == LOCK_HELD ? decoder->most_jobs : 1) &&
         upolar_symbol_lock_plan(lock, &decoder->stream, decoder->job_count, job);
         job++, decoder->job_count++) {
        job->hurried = decoder->decoding.adaptive && !decoder->decoding.precise;
        job->list_size = decoder->list_size;
    }
    decoder->revision = lock->revision;
    atomic_store(&decoder->jobs_claimed, 0);
    if (decoder->job_count > 1)
        decoder->options.run(decoder->options.context);
    else
        upolar_symbol_decoder_work(decoder, 0);
    return decoder->job_count > 0;
}

bool upolar_symbol_decoder_next(upolar_symbol_decoder *decoder, upolar_symbol_frame *frame)
{
    while ((decoder->jobs_judged < decoder->job_count &&
            decoder->revision == decoder->lock.revision) ||
           read_frames(decoder)) {
        frame_job *job = decoder->jobs + decoder->jobs_judged;
        const frame_fate fate = upolar_symbol_lock_judge(&decoder->lock, &decoder->stream, job);
        if (fate == FRAME_WAITS)
            break;
        decoder->jobs_judged++;
        if (fate == FRAME_GIVEN) {
            upolar_sized_write(frame, &job->report, sizeof job->report);
            return true;
        }
    }
    return false;
}

bool upolar_symbol_decoder_is_locked(const upolar_symbol_decoder *decoder)
{
    return decoder->lock.state == LOCK_HELD;
}

int64_t upolar_symbol_decoder_horizon(const upolar_symbol_decoder *decoder)
{
    return upolar_symbol_lock_horizon(&decoder->lock);
}
