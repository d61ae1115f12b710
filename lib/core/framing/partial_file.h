/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_FRAMING_PARTIAL_FILE_H
#define UPOLAR_FRAMING_PARTIAL_FILE_H

/*
 * Packets that seem to be of one file. They say where they belong, but not in which file, so those
 * of one size and sender are told apart by the order of arrival, and in the end by the digest.
 */

#include "framing/file_format.h"

#define MAX_FILES 16

/* Whether another file could have taken a packet: as its next but one or two, or as its next. */
typedef enum { RIVAL_NONE, RIVAL_NEAR, RIVAL_LEVEL } rivalry;

typedef struct {
    uint8_t mark; /* 0 if it has not come; else 1 + kind + SEGMENT_KINDS * rivalry */
    uint8_t body[];
} file_slot;

typedef struct {
    segment_shape shape;
    unsigned sender;
    upolar_stream_state state;
    uint64_t received; /* 0 for no file */
    uint64_t expected; /* the slots */
    uint64_t next;     /* the index after the one last heard */
    uint64_t heard_at; /* in packets */
    bool may_be_whole; /* with packets that others have taken since the last search */
    size_t room;       /* bytes */
    uint8_t *slots;
} partial_file;

static inline size_t slot_size(const partial_file *file)
{
    return sizeof(file_slot) + file->shape.capacity;
}

static inline file_slot *slot_of(const partial_file *file, uint64_t index)
{
    return (file_slot *)(file->slots + index * slot_size(file));
}

static inline bool has_packet(const partial_file *file, uint64_t index)
{
    return index < file->expected && slot_of(file, index)->mark;
}

static inline unsigned kind_of(const file_slot *slot)
{
    return (slot->mark - 1U) % SEGMENT_KINDS;
}

static inline size_t content_of(const partial_file *file, uint64_t index)
{
    const file_slot *slot = slot_of(file, index);
    return segment_content(&file->shape, slot->body, index, kind_of(slot));
}

/*
 * Looks among the packets of all MAX_FILES `files` for those that give the digest of `file`, whose
 * last packet has come. If it finds them, it copies them there and makes the state COMPLETE.
 */
upolar_status upolar_file_untangle(const partial_file *files, partial_file *file,
                                   upolar_error *error);

#endif
