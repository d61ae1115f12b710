/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_RECEIVE_SAMPLE_QUEUE_H
#define UPOLAR_RECEIVE_SAMPLE_QUEUE_H

/*
 * The latest samples of a stream, by their position in it. Those of the caller's present array are
 * read in place, so that a run of good frames is never copied.
 */

#include <stdint.h>
#include <string.h>

typedef struct {
    float *kept;
    size_t capacity;
    uint64_t first; /* the position of kept[0] */
    size_t count;
    const float *fresh;
    uint64_t fresh_start; /* its position: no later than the end of those kept */
    uint64_t end;
} sample_queue;

static inline void queue_begin(sample_queue *queue, const float *y, size_t count)
{
    queue->fresh = y;
    queue->fresh_start = queue->end;
    queue->end += count;
}

static inline void queue_copy_until(sample_queue *queue, uint64_t end)
{
    const uint64_t from = queue->first + queue->count;
    if (end <= from)
        return;
    memcpy(queue->kept + queue->count, queue->fresh + (from - queue->fresh_start),
           (size_t)(end - from) * sizeof(float));
    queue->count += (size_t)(end - from);
}

/* Valid until queue_keep. */
static inline const float *queue_view(sample_queue *queue, uint64_t position, size_t count)
{
    if (position >= queue->fresh_start)
        return queue->fresh + (position - queue->fresh_start);
    queue_copy_until(queue, position + count);
    return queue->kept + (position - queue->first);
}

/* Keeps all from `oldest` on, with `spare` room for the longest view. */
static inline void queue_keep(sample_queue *queue, uint64_t oldest, size_t spare)
{
    const uint64_t stale = oldest - queue->first;
    if (stale >= queue->count || queue->end - queue->first + spare > queue->capacity) {
        queue->count = stale < queue->count ? queue->count - (size_t)stale : 0;
        if (queue->count > 0)
            memmove(queue->kept, queue->kept + stale, queue->count * sizeof(float));
        queue->first = oldest;
    }
    queue_copy_until(queue, queue->end);
    queue->fresh_start = queue->end;
}

#endif
