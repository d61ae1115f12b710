/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_SYMBOLS_LOCK_H
#define UPOLAR_MODEM_SYMBOLS_LOCK_H

/*
 * Decides which frame to read next. While frames pass, that is the one after the last. After one
 * fails, the samples that follow it are searched, and the lock is kept, moved or given up. A search
 * goes back to where the signal began, so it loses no frame.
 */

#include "modem/symbols/reader.h"
#include "modem/symbols/search.h"

typedef enum {
    LOCK_NONE,
    LOCK_GUESSED, /* until a frame or the pilots bear it out, failures mean nothing */
    LOCK_HELD
} lock_state;

/* All the stream so far. */
typedef struct {
    stretch heard;
    bool ended;
} stream_view;

typedef struct {
    const symbol_layout *layout;
    bool aligned;
    int64_t frame_window;  /* the least samples from which a frame's channel is learnt */
    int64_t search_window; /* no frame with its surroundings is longer */
    pilot_meter meter;
    pilot_search search;

    lock_state state;
    alignment at;
    uint64_t next;      /* the frame, counted from the alignment's cycle */
    int64_t onset;      /* where this alignment began to hold */
    int64_t until;      /* where it ceased to, or INT64_MAX */
    int64_t count_from; /* a frame that starts earlier was not heard whole, and fails in silence */
    int64_t checked;    /* a failure before this needs no look ahead */
    int64_t searched;   /* with no lock, the next search starts here */

    uint64_t revision; /* changes whenever frames that were planned are no longer wanted */
    bool is_new;
    bool has_given;
    int64_t given_end; /* of the last frame that was given */
} symbol_lock;

/* The lock must start zeroed, and be released after a failure too. */
bool upolar_symbol_lock_init(symbol_lock *lock, arena *memory, const symbol_layout *layout,
                             bool aligned);
void upolar_symbol_lock_release(symbol_lock *lock);
void upolar_symbol_lock_reset(symbol_lock *lock);

/* Searches on while there is no lock. Returns whether there is one. */
bool upolar_symbol_lock_acquire(symbol_lock *lock, const stream_view *stream);
/* Plans the frame so many after the next, or returns false if its samples are not all there. */
bool upolar_symbol_lock_plan(const symbol_lock *lock, const stream_view *stream, size_t later,
                             frame_job *job);

typedef enum { FRAME_WAITS, FRAME_GIVEN, FRAME_DISCARDED } frame_fate;

/* Moves on from the next frame, which has been read, unless that has to wait for more samples. */
frame_fate upolar_symbol_lock_judge(symbol_lock *lock, const stream_view *stream, frame_job *job);

/* The earliest sample that may still be needed, less OVERREACH. */
int64_t upolar_symbol_lock_horizon(const symbol_lock *lock);

#endif
