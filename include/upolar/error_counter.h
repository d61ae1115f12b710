/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_ERROR_COUNTER_H
#define UPOLAR_ERROR_COUNTER_H

/*
 * Counts the errors of any link, from the frames that went in and those that came out. It pairs
 * them by their content, so frames may be lost, garbled, made up or reordered. That takes frames
 * of 32 bits or more that differ from one another; others are paired in order.
 */

#include <upolar/common.h>

typedef struct {
    size_t size;
    uint64_t frames;         /* sent, up to the one that came out last */
    uint64_t frame_errors;   /* those that did not come out right, the missing ones included */
    uint64_t frames_missing; /* how many fewer came out than `frames` */
    uint64_t frames_waiting; /* sent after those, and perhaps still on their way */
    uint64_t bits;           /* compared, in the frames that came out */
    uint64_t bit_errors;
} upolar_error_counts;

typedef struct upolar_error_counter upolar_error_counter;

UPOLAR_API upolar_error_counter *upolar_error_counter_create(upolar_error *error);
UPOLAR_API void upolar_error_counter_destroy(upolar_error_counter *counter);

/*
 * Each takes a copy of one frame, of any length. The last 65,536 frames that were sent are kept,
 * within 2^26 bits; one that comes out later than that counts as wrong.
 */
UPOLAR_API upolar_status upolar_error_counter_sent(upolar_error_counter *counter,
                                                   const uint8_t *bits, size_t count,
                                                   upolar_error *error);
UPOLAR_API upolar_status upolar_error_counter_received(upolar_error_counter *counter,
                                                       const uint8_t *bits, size_t count,
                                                       upolar_error *error);
/* Says that nothing more comes out: the frames that wait are lost. */
UPOLAR_API void upolar_error_counter_finish(upolar_error_counter *counter);

UPOLAR_API void upolar_error_counter_read(const upolar_error_counter *counter,
                                          upolar_error_counts *counts);

#endif
