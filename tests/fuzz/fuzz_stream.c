/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The file reader gives out only bytes that were sent, and says "complete" only when it is. */
#include "mishaps.h"

#define LARGEST_FILE 600

typedef struct {
    script mishaps;
    upolar_stream_reader *reader;
    uint8_t file[LARGEST_FILE];
    size_t size, received, reached;
} transfer;

static void receive(void *context, const uint8_t *bits, bool ok)
{
    transfer *t = context;
    upolar_segment segment;
    if (!upolar_stream_read(t->reader, bits, ok, &segment) || t->mishaps.forged)
        return;
    REQUIRE(segment.offset >= t->reached && segment.offset + segment.size <= t->size);
    REQUIRE(!segment.size || memcmp(segment.data, t->file + segment.offset, segment.size) == 0);
    t->reached = segment.offset + segment.size;
    t->received += segment.size;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    transfer t = {.mishaps = {.data = data, .size = size}};
    const size_t k = 1 + take_below(&t.mishaps, LARGEST_K);
    t.size = take_below(&t.mishaps, LARGEST_FILE);
    fill(t.file, t.size, k, 0xFF);

    upolar_stream_writer *writer = upolar_stream_writer_create(k, NULL);
    t.reader = upolar_stream_reader_create(k, NULL);
    REQUIRE(writer && t.reader);
    const size_t count = upolar_stream_frames_due(writer, t.size, true);
    uint8_t *frames = malloc(count * k);
    REQUIRE(frames);
    upolar_stream_write(writer, t.file, t.size, true, frames);
    deliver(&t.mishaps, frames, count, k, receive, &t);

    const bool complete = upolar_stream_reader_state(t.reader) == UPOLAR_STREAM_COMPLETE;
    REQUIRE(complete || t.mishaps.disturbed);
    REQUIRE(!complete || t.mishaps.forged || t.received == t.size);
    free(frames);
    upolar_stream_reader_destroy(t.reader);
    upolar_stream_writer_destroy(writer);
    return 0;
}
