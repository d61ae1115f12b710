/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_FRAME_SYNC_H
#define UPOLAR_FRAME_SYNC_H

#include <upolar/decoder.h>

/*
 * Decodes a stream that may start anywhere, slip and change its polarity. It needs no sync word:
 * the code's own checks show where frames start.
 *
 * While it is not locked, nothing comes out. While it is, a frame that fails is held until a later
 * one shows that the signal is still there, and then comes out as the best guess. If none does
 * within `hold` frames, the lock is lost and they are dropped.
 */
typedef struct upolar_frame_sync upolar_frame_sync;

/* Valid during the handler's call. Later versions may add fields. */
typedef struct {
    size_t size;
    upolar_result result;
    const uint8_t *payload; /* k bits */
    const float *samples;   /* n of them, as they came */
    uint64_t position;      /* of the first of those in the stream */
    bool inverted;          /* they were negated to be decoded */
    bool starts_lock;       /* it is the first frame at a new edge or polarity */
} upolar_synced_frame;

/* Gets the frames in order. It must not call the functions below, but for the status. */
typedef void (*upolar_synced_handler)(void *context, const upolar_synced_frame *frame);

typedef struct {
    size_t size;
    /*
     * What the search may cost for each frame's worth of samples, in list paths; 0 for no limit.
     * Scoring 64 offsets counts as one path. What is not spent is saved, up to four searches.
     */
    double work_budget;
    /* The frames that are kept: 0 for 65536 samples' worth, but at least 32 up to n = 131072. */
    size_t hold;
    /* Takes the first sample as an edge, and never loses the lock: every failed frame comes out. */
    bool always_locked;
    /*
     * If set, frames are decoded through this, which may share them among threads. It takes the
     * first of `count` frames and as many more as it likes, and returns how many.
     */
    size_t (*decode)(void *context, const float *const *frames, size_t count, uint8_t *payloads,
                     upolar_result *results);
    size_t batch; /* the most frames for one such call; 0 for UPOLAR_BATCH */
} upolar_frame_sync_options;

typedef struct {
    size_t size;
    bool locked;
    uint64_t locks;           /* the times that an edge or a polarity was found */
    uint64_t searches;        /* of every offset in a frame */
    uint64_t frames_inverted; /* those that passed, and had been negated */
    uint64_t samples_dropped; /* those that are in no frame that came out, or still can */
    uint64_t samples_cut;     /* of those, the start of a frame that the last stream ended in */
    uint64_t position;        /* no frame that is still to come starts before this sample */
} upolar_frame_sync_status;

/* `decoder` must outlive it, and its code needs a CRC of 16 bits or more. `options` may be NULL. */
UPOLAR_API upolar_frame_sync *upolar_frame_sync_create(upolar_decoder *decoder,
                                                       const upolar_frame_sync_options *options,
                                                       upolar_synced_handler handler, void *context,
                                                       upolar_error *error);
UPOLAR_API void upolar_frame_sync_destroy(upolar_frame_sync *sync);

/* Takes any number of samples. The frames do not depend on how the stream is cut into calls. */
UPOLAR_API void upolar_frame_sync_push(upolar_frame_sync *sync, const float *y, size_t count);
/* Ends the stream, and gives out the frames that are held. The next sample starts a new one. */
UPOLAR_API void upolar_frame_sync_flush(upolar_frame_sync *sync);
/* The same, but drops them. */
UPOLAR_API void upolar_frame_sync_reset(upolar_frame_sync *sync);

/* Goes on with another decoder of the same code, and keeps the lock. `decode` may call it. */
UPOLAR_API void upolar_frame_sync_set_decoder(upolar_frame_sync *sync, upolar_decoder *decoder);

UPOLAR_API void upolar_frame_sync_get_status(const upolar_frame_sync *sync,
                                             upolar_frame_sync_status *status);

#endif
