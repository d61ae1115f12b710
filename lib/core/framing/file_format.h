/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_FRAMING_FILE_FORMAT_H
#define UPOLAR_FRAMING_FILE_FORMAT_H

/*
 * Stored symbol files depend on every line of this.
 *
 * The content is the version, in one byte, and then the file. A segment is a tag, a body of
 * `capacity` bytes, and fewer than 8 bits of filling; body and filling are whitened. The tag is
 * the hash of the whitened body plus the scrambled place, 4 * index + kind, modulo 2^32. Undoing
 * that gives the place back, and a wrong body or tag gives one far from any that is expected.
 * Numbers are little-endian.
 */

#include <upolar/stream.h>

#include "framing/shared.h"

#define SEGMENT_MIN_BITS 384
#define TAG_BYTES 4
#define TRAILER_BYTES 16
/* A tag is believed at once if it is this near an expected index: 1 wrong body in 2^20 is. */
#define SEGMENT_REACH 256

typedef enum {
    SEGMENT_FULL,
    SEGMENT_SHORT, /* too full for the trailer; the body's last byte counts its unused bytes */
    SEGMENT_LAST,  /* the body ends with the trailer: the content's size, then its digest */
    SEGMENT_KINDS = 4
} segment_kind;

typedef struct {
    size_t k;
    size_t frames;
    size_t capacity;
} segment_shape;

static inline bool segment_shape_init(segment_shape *shape, size_t k, upolar_error *error)
{
    if (!is_frame_size(k, error))
        return false;
    const size_t frames = upolar_stream_segment_frames(k);
    *shape = (segment_shape){k, frames, frames * k / 8 - TAG_BYTES};
    return true;
}

/* The bytes that hold a segment and its filling. */
static inline size_t segment_room(const segment_shape *shape)
{
    return TAG_BYTES + shape->capacity + 1;
}

static inline uint64_t stream_hash(uint64_t hash, const uint8_t *bytes, size_t size)
{
    uint64_t word;
    for (; size >= sizeof word; size -= sizeof word, bytes += sizeof word) {
        memcpy(&word, bytes, sizeof word);
        hash = random_at(hash ^ word, 0);
    }
    word = 0;
    memcpy(&word, bytes, size);
    return random_at(hash ^ word, size);
}

/* The factors are the inverses of random_mix's, modulo 2^64. */
static inline uint64_t random_unmix(uint64_t z)
{
    z = (z ^ z >> 31 ^ z >> 62) * UINT64_C(0x319642B2D24D8EC3);
    z = (z ^ z >> 27 ^ z >> 54) * UINT64_C(0x96DE1B173F119089);
    return z ^ z >> 30 ^ z >> 60;
}

/* The hash from which stream_hash makes this one with these bytes. */
static inline uint64_t stream_unhash(uint64_t hash, const uint8_t *bytes, size_t size)
{
    uint64_t word = 0;
    const size_t rest = size % sizeof word;
    memcpy(&word, bytes + size - rest, rest);
    hash = (random_unmix(hash) - (rest + 1) * RANDOM_STEP) ^ word;
    for (size -= rest; size; size -= sizeof word) {
        memcpy(&word, bytes + size - sizeof word, sizeof word);
        hash = (random_unmix(hash) - RANDOM_STEP) ^ word;
    }
    return hash;
}

static inline uint32_t scramble(uint32_t value, uint32_t factor)
{
    value = (value ^ value >> 16) * factor;
    value = (value ^ value >> 16) * factor;
    return value ^ value >> 16;
}

/* The two factors are inverses modulo 2^32. */
static inline uint32_t tag_of_place(uint64_t hash, uint64_t place)
{
    return (uint32_t)hash + scramble((uint32_t)place, 0x119DE1F3);
}

static inline uint32_t place_of_tag(uint64_t hash, uint32_t tag)
{
    return scramble(tag - (uint32_t)hash, 0x045D9F3B);
}

static inline uint64_t segment_hash(const segment_shape *shape, const uint8_t *segment)
{
    return stream_hash(shape->k, segment + TAG_BYTES, shape->capacity);
}

static inline uint32_t segment_place(const uint8_t *segment, uint64_t hash)
{
    uint32_t tag;
    memcpy(&tag, segment, TAG_BYTES);
    return place_of_tag(hash, tag);
}

static inline uint64_t segment_key(uint64_t index)
{
    return random_at(0, index);
}

static inline void segment_whiten(const segment_shape *shape, uint64_t index, uint8_t *body)
{
    whiten(segment_key(index), body, shape->capacity + 1);
}

typedef struct {
    uint64_t size; /* of the content */
    uint64_t digest;
} file_trailer;

static inline void trailer_add(file_trailer *sum, const uint8_t *content, size_t size)
{
    sum->size += size;
    sum->digest = stream_hash(sum->digest, content, size);
}

static inline file_trailer trailer_in(const segment_shape *shape, const uint8_t *last_body)
{
    file_trailer trailer;
    memcpy(&trailer, last_body + shape->capacity - TRAILER_BYTES, TRAILER_BYTES);
    return trailer;
}

/* On a file of which no segment is missing. */
static inline upolar_stream_state trailer_verdict(const segment_shape *shape,
                                                  const uint8_t *last_body, file_trailer sum)
{
    const file_trailer sent = trailer_in(shape, last_body);
    return sent.size == sum.size && sent.digest == sum.digest ? UPOLAR_STREAM_COMPLETE
                                                              : UPOLAR_STREAM_CORRUPT;
}

/* The bytes of content in a body; more than it holds if it is malformed. */
static inline size_t segment_content(const segment_shape *shape, const uint8_t *body,
                                     uint64_t index, unsigned kind)
{
    if (kind == SEGMENT_FULL)
        return shape->capacity;
    if (kind == SEGMENT_SHORT) {
        const size_t unused = body[shape->capacity - 1];
        return unused && unused < TRAILER_BYTES ? shape->capacity - unused : SIZE_MAX;
    }
    const uint64_t size = trailer_in(shape, body).size, before = index * shape->capacity;
    if (size <= before)
        return index && before - size < TRAILER_BYTES ? 0 : SIZE_MAX;
    return size - before <= shape->capacity - TRAILER_BYTES ? (size_t)(size - before) : SIZE_MAX;
}

/* The file's part of a body that is well formed. */
static inline upolar_segment segment_of_body(const segment_shape *shape, const uint8_t *body,
                                             uint64_t index, unsigned kind)
{
    const size_t size = segment_content(shape, body, index, kind), version = index == 0;
    const uint64_t start =
        kind == SEGMENT_LAST ? trailer_in(shape, body).size - size : index * shape->capacity;
    return (upolar_segment){index * shape->frames, start + version - 1, body + version,
                            size - version};
}

#endif
