/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_SYMBOLS_H
#define UPOLAR_SYMBOLS_H

/*
 * A code on the caller's own constellation, with the caller's own filters and symbol timing between
 * the two ends. The layout is in docs/formats/symbols.md.
 *
 * Complex values are pairs of floats. A constellation is 2, 4, ... 256 different points, by their
 * labels, and a label's first bit is its most significant. `code` must outlive both objects.
 */

#include <upolar/code.h>
#include <upolar/decoding.h>

#define UPOLAR_SYMBOL_LAYOUT_VERSION 1

typedef struct upolar_symbol_encoder upolar_symbol_encoder;

UPOLAR_API upolar_symbol_encoder *upolar_symbol_encoder_create(const upolar_code *code,
                                                               const float *points, size_t count,
                                                               upolar_error *error);
UPOLAR_API void upolar_symbol_encoder_destroy(upolar_symbol_encoder *encoder);

/* Turns k payload bits into the stream's next symbols, and returns how many those are. */
UPOLAR_API size_t upolar_symbol_encode(upolar_symbol_encoder *encoder, const uint8_t *payload,
                                       float *symbols);
/* The symbols of the next `frames` frames, known ones included. */
UPOLAR_API uint64_t upolar_symbol_encoder_length(const upolar_symbol_encoder *encoder,
                                                 uint64_t frames);
/* Their mean number for one frame. */
UPOLAR_API double upolar_symbol_encoder_mean_length(const upolar_symbol_encoder *encoder);
/* Starts another stream. */
UPOLAR_API void upolar_symbol_encoder_reset(upolar_symbol_encoder *encoder);

typedef struct upolar_symbol_decoder upolar_symbol_decoder;

typedef struct {
    size_t size;
    /* The stream starts at its first symbol and never slips: search nothing, give every frame. */
    bool aligned;
    /*
     * To decode up to `threads` frames at once, which changes no result. `run` must call
     * upolar_symbol_decoder_work as thread 0, may do so as the others too, and waits for them all.
     */
    unsigned threads;
    void (*run)(void *context);
    void *context;
} upolar_symbol_options;

/* Its pointers are valid until the decoder's next call. */
typedef struct {
    size_t size;
    upolar_result result;
    const uint8_t *payload; /* k bits: the best guess, if the frame failed */
    int64_t start;          /* in the stream; negative if its first symbols were missed */
    size_t length;
    bool new_lock;         /* it is the first since the frame edge was found, or found again */
    uint64_t missed;       /* the frames just before it, which a fade hid altogether */
    bool swapped;          /* I and Q */
    double carrier_offset; /* in symbol rates */
    double esn0_db;
    size_t path_count;
    const float *symbols; /* its data, equalised, at the scale of the constellation */
    size_t symbol_count;
} upolar_symbol_frame;

/* Either kind of options may be NULL. */
UPOLAR_API upolar_symbol_decoder *
upolar_symbol_decoder_create(const upolar_code *code, const float *points, size_t count,
                             const upolar_decoder_options *decoding,
                             const upolar_symbol_options *options, upolar_error *error);
UPOLAR_API void upolar_symbol_decoder_destroy(upolar_symbol_decoder *decoder);

/*
 * Takes up to `count` samples, one a symbol and at any scale, and returns how many. That is at
 * least one if upolar_symbol_decoder_next has just returned false. Samples that are not finite
 * count as zeros. How the stream is cut into calls changes no result.
 */
UPOLAR_API size_t upolar_symbol_decoder_push(upolar_symbol_decoder *decoder, const float *samples,
                                             size_t count);
/* Gives the next frame, passed or failed, or returns false if that needs more samples. */
UPOLAR_API bool upolar_symbol_decoder_next(upolar_symbol_decoder *decoder,
                                           upolar_symbol_frame *frame);
/* Ends the stream, so that its last frames wait for nothing. It then takes no more until a reset.
 */
UPOLAR_API void upolar_symbol_decoder_finish(upolar_symbol_decoder *decoder);
/* Starts another stream. */
UPOLAR_API void upolar_symbol_decoder_reset(upolar_symbol_decoder *decoder);

UPOLAR_API bool upolar_symbol_decoder_is_locked(const upolar_symbol_decoder *decoder);
/* No later frame will hold a sample from before this one. */
UPOLAR_API int64_t upolar_symbol_decoder_horizon(const upolar_symbol_decoder *decoder);

/* Caps the list for the frames that follow. A failure to make room for it changes nothing. */
UPOLAR_API upolar_status upolar_symbol_decoder_set_list(upolar_symbol_decoder *decoder,
                                                        unsigned list_size, upolar_error *error);
/* See upolar_symbol_options. */
UPOLAR_API void upolar_symbol_decoder_work(upolar_symbol_decoder *decoder, unsigned thread);

#endif
