/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <upolar/error_counter.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/sized.h"

#define MOST_FRAMES 65536
#define MOST_BITS ((size_t)1 << 26)
/* A damaged frame is known by this many bits, if they agree by six deviations more than chance. */
#define SAMPLE_BITS 1024
#define DEVIATIONS 6
/* Shorter frames are equal by chance too often to be looked for. */
#define SHORTEST_SOUGHT 32
#define NONE UINT64_MAX

typedef struct {
    size_t count;
    bool arrived;
    uint8_t bits[];
} frame;

/* Holds the frames numbered from `first` to before `end`. */
typedef struct {
    frame *frames[MOST_FRAMES];
    uint64_t first, end;
    size_t bits;
} frame_queue;

struct upolar_error_counter {
    frame_queue sent, unpaired;
    uint64_t next; /* the sent frame that should come out next */
    uint64_t right, paired, bits, bit_errors;
};

static frame *frame_at(const frame_queue *queue, uint64_t number)
{
    return queue->frames[number % MOST_FRAMES];
}

static bool is_full(const frame_queue *queue)
{
    return queue->end - queue->first == MOST_FRAMES || queue->bits > MOST_BITS;
}

static upolar_status push(frame_queue *queue, const uint8_t *bits, size_t count,
                          upolar_error *error)
{
    frame *copy = calloc(1, sizeof *copy + count);
    if (!copy)
        return upolar_fail_memory(error);
    copy->count = count;
    for (size_t i = 0; i < count; i++)
        copy->bits[i] = bits[i] & 1;
    queue->frames[queue->end++ % MOST_FRAMES] = copy;
    queue->bits += count;
    return UPOLAR_OK;
}

static void pop(frame_queue *queue)
{
    frame *oldest = frame_at(queue, queue->first++);
    queue->bits -= oldest->count;
    free(oldest);
}

static size_t distance(const frame *a, const frame *b, size_t count)
{
    size_t differing = 0;
    for (size_t i = 0; i < count; i++)
        differing += a->bits[i] ^ b->bits[i];
    return differing;
}

static size_t common_bits(const frame *a, const frame *b)
{
    return a->count < b->count ? a->count : b->count;
}

static bool is_equal(const frame *a, const frame *b)
{
    return a->count == b->count && memcmp(a->bits, b->bits, a->count) == 0;
}

static bool is_alike(const frame *a, const frame *b)
{
    const size_t count = common_bits(a, b) < SAMPLE_BITS ? common_bits(a, b) : SAMPLE_BITS;
    return 2.0 * (double)distance(a, b, count) < (double)count - DEVIATIONS * sqrt((double)count);
}

/* The first match from the next frame on, or else the latest before it that has not arrived. */
static uint64_t find(const upolar_error_counter *counter, const frame *got,
                     bool (*matches)(const frame *, const frame *), uint64_t reach_back)
{
    const frame_queue *sent = &counter->sent;
    const bool is_sought = got->count >= SHORTEST_SOUGHT;
    for (uint64_t at = counter->next; at < sent->end && (is_sought || at == counter->next); at++)
        if (!frame_at(sent, at)->arrived && matches(frame_at(sent, at), got))
            return at;
    for (uint64_t at = counter->next; is_sought && at-- > sent->first && reach_back-- > 0;)
        if (!frame_at(sent, at)->arrived && matches(frame_at(sent, at), got))
            return at;
    return NONE;
}

static void count_damaged(upolar_error_counter *counter, const frame *got)
{
    enum { REACH_BACK = 16 }; /* frames that noise may have made up in a row */
    uint64_t at = find(counter, got, is_alike, REACH_BACK);
    if (at == NONE && counter->next == counter->sent.end)
        return;
    at = at == NONE ? counter->next : at;
    const frame *sent = frame_at(&counter->sent, at);
    const size_t common = common_bits(sent, got);
    counter->bits += sent->count;
    counter->bit_errors += distance(sent, got, common) + sent->count - common;
    counter->paired++;
    counter->next = at + 1;
}

/*
 * A frame can come out before its original is handed in. So one with no equal waits for the frame
 * after it, and for an original to be paired with. Handing in an original decides nothing, since
 * the right one may be just behind it.
 */
static void pair_up(upolar_error_counter *counter, bool all)
{
    frame_queue *unpaired = &counter->unpaired;
    for (; unpaired->first < unpaired->end; pop(unpaired)) {
        const frame *got = frame_at(unpaired, unpaired->first);
        const uint64_t at = find(counter, got, is_equal, MOST_FRAMES);
        if (at != NONE) {
            frame_at(&counter->sent, at)->arrived = true;
            counter->right++;
            counter->paired++;
            counter->bits += got->count;
            counter->next = at + 1;
            while (counter->next < counter->sent.end &&
                   frame_at(&counter->sent, counter->next)->arrived)
                counter->next++;
        } else if (all || is_full(unpaired) ||
                   (unpaired->end - unpaired->first > 1 && counter->next < counter->sent.end)) {
            count_damaged(counter, got);
        } else {
            return;
        }
    }
}

upolar_error_counter *upolar_error_counter_create(upolar_error *error)
{
    upolar_error_counter *counter = calloc(1, sizeof *counter);
    if (!counter)
        upolar_fail_memory(error);
    return counter;
}

void upolar_error_counter_destroy(upolar_error_counter *counter)
{
    if (!counter)
        return;
    while (counter->sent.first < counter->sent.end)
        pop(&counter->sent);
    while (counter->unpaired.first < counter->unpaired.end)
        pop(&counter->unpaired);
    free(counter);
}

upolar_status upolar_error_counter_sent(upolar_error_counter *counter, const uint8_t *bits,
                                        size_t count, upolar_error *error)
{
    while (is_full(&counter->sent))
        pop(&counter->sent);
    if (counter->next < counter->sent.first)
        counter->next = counter->sent.first;
    return push(&counter->sent, bits, count, error);
}

upolar_status upolar_error_counter_received(upolar_error_counter *counter, const uint8_t *bits,
                                            size_t count, upolar_error *error)
{
    const upolar_status status = push(&counter->unpaired, bits, count, error);
    pair_up(counter, false);
    return status;
}

void upolar_error_counter_finish(upolar_error_counter *counter)
{
    pair_up(counter, true);
    while (counter->sent.first < counter->sent.end)
        pop(&counter->sent);
    counter->next = counter->sent.end;
}

void upolar_error_counter_read(const upolar_error_counter *counter, upolar_error_counts *counts)
{
    /* A frame that comes late moves `next` back, behind others that have arrived. */
    const uint64_t frames = counter->next > counter->right ? counter->next : counter->right;
    const upolar_error_counts ours = {.frames = frames,
                                      .frame_errors = frames - counter->right,
                                      .frames_missing =
                                          frames > counter->paired ? frames - counter->paired : 0,
                                      .frames_waiting = counter->sent.end - frames,
                                      .bits = counter->bits,
                                      .bit_errors = counter->bit_errors};
    upolar_sized_write(counts, &ours, sizeof ours);
}
