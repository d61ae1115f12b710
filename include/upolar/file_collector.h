/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_FILE_COLLECTOR_H
#define UPOLAR_FILE_COLLECTOR_H

#include <upolar/stream.h>

/*
 * A file goes as packets of any one size from this up: each is a frame of upolar_stream_write with
 * k = 8 * size, packed into bytes.
 */
#define UPOLAR_MIN_FILE_PACKET 48

/*
 * Gathers such packets in any order, so that a file which is sent again fills the gaps of the first
 * time. It gathers up to 16 files at once, until one is complete, and tells of the one that has
 * most packets. They are kept in memory, up to `limit` bytes in all; past that, files that are
 * behind or no longer heard are given up.
 */
typedef struct upolar_file_collector upolar_file_collector;

typedef struct {
    upolar_stream_state state; /* never FOLLOWED; GAPS can still become COMPLETE */
    uint64_t received;         /* different packets of this file */
    uint64_t expected;         /* all of its packets; while it is OPEN, to the last that came */
    uint64_t ignored;          /* packets that were of no file */
    uint64_t abandoned;        /* packets of other files, which are not complete */
} upolar_file_progress;

UPOLAR_API upolar_file_collector *upolar_file_collector_create(size_t limit, upolar_error *error);
UPOLAR_API void upolar_file_collector_destroy(upolar_file_collector *collector);

/* Takes any packet. It fails only if memory runs out, or if its file alone is past the limit. */
UPOLAR_API upolar_status upolar_file_collect(upolar_file_collector *collector,
                                             const uint8_t *packet, size_t size,
                                             upolar_error *error);
/* The same. Long files with one packet size are surely told apart only if their senders differ. */
UPOLAR_API upolar_status upolar_file_collect_from(upolar_file_collector *collector, unsigned sender,
                                                  const uint8_t *packet, size_t size,
                                                  upolar_error *error);
UPOLAR_API upolar_file_progress
upolar_file_collector_progress(const upolar_file_collector *collector);
/* The file's bytes in packet `index`, from 0; false if it has not come. */
UPOLAR_API bool upolar_file_collector_segment(const upolar_file_collector *collector,
                                              uint64_t index, upolar_segment *segment);

#endif
