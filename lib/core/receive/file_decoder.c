/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <upolar/file_decoder.h>

#include "base/error.h"
#include "receive/alignment.h"

#include <stdlib.h>
#include <string.h>

/* Frames that the decoder learns from before it goes back to one that failed. */
#define LEARNING_FRAMES 16
/* Bounds the memory, and the delay, on an input that does not decode. */
#define HELD_SAMPLES ((size_t)1 << 22)
/* List paths a frame: at n = 65536, a search for every 16 frames that do not decode. */
#define SEARCH_BUDGET 64

struct upolar_file_decoder {
    upolar_decoder *decoder;
    upolar_frame_sync *sync; /* or NULL */
    upolar_stream_reader *reader;
    upolar_frame_handler handler;
    void *context;
    size_t n, k;
    bool learns;
    size_t room, held; /* frames, from the oldest that failed */
    float *samples;
    uint8_t *bits;
    bool *ok;
};

static bool allocate(upolar_file_decoder *file, upolar_error *error)
{
    const size_t fitting = HELD_SAMPLES / file->n;
    file->room = fitting > LEARNING_FRAMES ? fitting : LEARNING_FRAMES;
    if (file->learns)
        file->samples = calloc(file->room, file->n * sizeof(float));
    else
        file->room = 1;
    file->bits = calloc(file->room, file->k);
    file->ok = calloc(file->room, sizeof(bool));
    if ((file->samples || !file->learns) && file->bits && file->ok)
        return true;
    upolar_fail_memory(error);
    return false;
}

upolar_file_decoder *upolar_file_decoder_create(const upolar_code *code,
                                                const upolar_channel *channel,
                                                const upolar_decoder_options *options,
                                                upolar_frame_handler handler, void *context,
                                                upolar_error *error)
{
    if (!code || !handler) {
        upolar_fail(error, UPOLAR_ERROR_INVALID, "a file decoder needs a code and a handler");
        return NULL;
    }
    upolar_file_decoder *file = malloc(sizeof *file);
    if (!file) {
        upolar_fail_memory(error);
        return NULL;
    }
    *file = (upolar_file_decoder){.decoder = upolar_decoder_create(code, channel, options, error),
                                  .handler = handler,
                                  .context = context,
                                  .n = upolar_code_n(code),
                                  .k = upolar_code_k(code),
                                  .learns = !channel};
    if (file->decoder)
        file->reader = upolar_stream_reader_create(file->k, error);
    if (file->reader && allocate(file, error))
        return file;
    upolar_file_decoder_destroy(file);
    return NULL;
}

void upolar_file_decoder_destroy(upolar_file_decoder *file)
{
    if (!file)
        return;
    upolar_frame_sync_destroy(file->sync);
    upolar_decoder_destroy(file->decoder);
    upolar_stream_reader_destroy(file->reader);
    free(file->samples);
    free(file->bits);
    free(file->ok);
    free(file);
}

static void settle(upolar_file_decoder *file)
{
    const bool can_retry = file->learns && upolar_decoder_channel(file->decoder);
    for (size_t i = 0; i < file->held; i++) {
        uint8_t *bits = file->bits + i * file->k;
        const bool ok =
            file->ok[i] ||
            (can_retry && upolar_decoder_try(file->decoder, file->samples + i * file->n, bits).ok);
        upolar_segment segment;
        const bool completes = upolar_stream_read(file->reader, bits, ok, &segment);
        file->handler(file->context, ok, completes ? &segment : NULL);
    }
    file->held = 0;
}

/* The frame's bits are in the next slot. */
static void take_frame(upolar_file_decoder *file, const float *y, bool inverted, bool ok)
{
    const size_t slot = file->held++;
    file->ok[slot] = ok;
    if (!ok && file->learns && inverted)
        upolar_negate_frame(kernels_or_plain(), y, file->n, file->samples + slot * file->n);
    else if (!ok && file->learns)
        memcpy(file->samples + slot * file->n, y, file->n * sizeof *y);
    if (file->held == file->room || (ok && (slot == 0 || slot >= LEARNING_FRAMES)))
        settle(file);
}

upolar_result upolar_file_decoder_push(upolar_file_decoder *file, const float *y)
{
    const upolar_result result = upolar_decode(file->decoder, y, file->bits + file->held * file->k);
    take_frame(file, y, false, result.ok);
    return result;
}

static void take_synced(void *context, const upolar_synced_frame *frame)
{
    upolar_file_decoder *file = context;
    memcpy(file->bits + file->held * file->k, frame->payload, file->k);
    take_frame(file, frame->samples, frame->inverted, frame->result.ok);
}

upolar_frame_sync *upolar_file_decoder_sync(upolar_file_decoder *file, upolar_error *error)
{
    const upolar_frame_sync_options options = {
        .size = sizeof options, .work_budget = SEARCH_BUDGET, .always_locked = true};
    if (!file->sync)
        file->sync = upolar_frame_sync_create(file->decoder, &options, take_synced, file, error);
    return file->sync;
}

void upolar_file_decoder_flush(upolar_file_decoder *file)
{
    if (file->sync)
        upolar_frame_sync_flush(file->sync);
    settle(file);
}

upolar_stream_state upolar_file_decoder_state(const upolar_file_decoder *file)
{
    return upolar_stream_reader_state(file->reader);
}

upolar_decoder *upolar_file_decoder_decoder(upolar_file_decoder *file)
{
    return file->decoder;
}
