/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_STREAM_H
#define UPOLAR_STREAM_H

#include <upolar/common.h>

/*
 * A file of any size over frames of k payload bits, for any k, in constant memory. It is cut into
 * segments of one frame, or of several if k is below 384. Each is whitened and has a 32-bit tag
 * that checks it and gives its place. The last holds the file's size and a 64-bit digest.
 */

#define UPOLAR_STREAM_VERSION 1

/* The frames in a segment. */
UPOLAR_API size_t upolar_stream_segment_frames(size_t k);

typedef struct upolar_stream_writer upolar_stream_writer;

UPOLAR_API upolar_stream_writer *upolar_stream_writer_create(size_t k, upolar_error *error);
UPOLAR_API void upolar_stream_writer_destroy(upolar_stream_writer *writer);

/* The frames that upolar_stream_write would now give for these arguments. */
UPOLAR_API size_t upolar_stream_frames_due(const upolar_stream_writer *writer, size_t size,
                                           bool last);

/*
 * Takes the file's next bytes, and writes k bits for each frame that is due. `last` ends the file;
 * the writer then starts a new one.
 */
UPOLAR_API void upolar_stream_write(upolar_stream_writer *writer, const uint8_t *data, size_t size,
                                    bool last, uint8_t *bits);

typedef enum {
    UPOLAR_STREAM_OPEN = 0,   /* the file's end has not been seen */
    UPOLAR_STREAM_COMPLETE,   /* every byte was given out, and the digest agrees */
    UPOLAR_STREAM_GAPS,       /* the end was seen, but segments before it were lost */
    UPOLAR_STREAM_CORRUPT,    /* no segment was lost, but the digest differs */
    UPOLAR_STREAM_FOLLOWED,   /* complete, but another file comes after it */
    UPOLAR_STREAM_UNSUPPORTED /* written in another version of the format */
} upolar_stream_state;

typedef struct {
    uint64_t frame;      /* the segment's first frame, as the writer counted them from 0 */
    uint64_t offset;     /* of `data` in the file */
    const uint8_t *data; /* valid until the reader's next call */
    size_t size;
} upolar_segment;

typedef struct upolar_stream_reader upolar_stream_reader;

UPOLAR_API upolar_stream_reader *upolar_stream_reader_create(size_t k, upolar_error *error);
UPOLAR_API void upolar_stream_reader_destroy(upolar_stream_reader *reader);

/*
 * Takes the next frame's k bits, and whether it passed its CRC. True if that completes a segment.
 * Segments come out in rising order: one that is repeated or late is dropped.
 */
UPOLAR_API bool upolar_stream_read(upolar_stream_reader *reader, const uint8_t *bits, bool ok,
                                   upolar_segment *segment);

UPOLAR_API upolar_stream_state upolar_stream_reader_state(const upolar_stream_reader *reader);

#endif
