/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_FILE_DECODER_H
#define UPOLAR_FILE_DECODER_H

#include <upolar/frame_sync.h>
#include <upolar/stream.h>

/*
 * Decodes a file from frames of samples. If the decoder learns its channel, a frame that fails gets
 * a second try under the channel as it is known some frames later. That saves the first frames, and
 * those just after a change. Up to 16 MiB of samples, or 16 frames, are held for it.
 */
typedef struct upolar_file_decoder upolar_file_decoder;

/* Gets the last word on each frame, in order. `segment` is the one that it completes, or NULL. */
typedef void (*upolar_frame_handler)(void *context, bool ok, const upolar_segment *segment);

/* Makes a decoder as upolar_decoder_create does. `code` must outlive it. */
UPOLAR_API upolar_file_decoder *upolar_file_decoder_create(const upolar_code *code,
                                                           const upolar_channel *channel,
                                                           const upolar_decoder_options *options,
                                                           upolar_frame_handler handler,
                                                           void *context, upolar_error *error);
UPOLAR_API void upolar_file_decoder_destroy(upolar_file_decoder *file);

/* Takes the next frame's n samples, and returns the result of its first try. */
UPOLAR_API upolar_result upolar_file_decoder_push(upolar_file_decoder *file, const float *y);
/*
 * Makes it find the frames' edges and polarity by itself. From then on the samples go in through
 * upolar_frame_sync_push, on the object returned, which the file decoder owns. NULL on failure.
 */
UPOLAR_API upolar_frame_sync *upolar_file_decoder_sync(upolar_file_decoder *file,
                                                       upolar_error *error);
/* Settles the frames that are held; call it after the last. */
UPOLAR_API void upolar_file_decoder_flush(upolar_file_decoder *file);

UPOLAR_API upolar_stream_state upolar_file_decoder_state(const upolar_file_decoder *file);
/* The decoder within, to ask for its channel. */
UPOLAR_API upolar_decoder *upolar_file_decoder_decoder(upolar_file_decoder *file);

#endif
