/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <stdlib.h>
#include <upolar/file_collector.h>
#include <upolar/packet.h>

#include "framing/partial_file.h"

#define MAX_DOUBTED 4
#define NEAR_INDICES 2 /* lost in a row, at most, by a file that is still a rival */
/* A file that so many packets have passed by gives up its memory even to a smaller one. */
#define STALE_PACKETS 16

_Static_assert(8 * UPOLAR_MIN_FILE_PACKET == SEGMENT_MIN_BITS, "a packet is one whole segment");

typedef struct {
    size_t size; /* of the packet; 0 for none */
    unsigned sender;
    uint32_t index;
    segment_kind kind;
    uint8_t bytes[UPOLAR_MAX_PACKET];
} placed_packet;

struct upolar_file_collector {
    size_t limit;
    uint64_t clock; /* packets that were believed */
    uint64_t ignored;
    uint64_t abandoned; /* packets that are in no file any more */
    bool was_repeat;    /* the last packet had come before */
    partial_file files[MAX_FILES];
    placed_packet newest;
    /* Far from any expected place; one is believed if a later packet is near it. */
    placed_packet doubted[MAX_DOUBTED];
    size_t doubts;
};

upolar_file_collector *upolar_file_collector_create(size_t limit, upolar_error *error)
{
    upolar_file_collector *collector = calloc(1, sizeof *collector);
    if (collector)
        collector->limit = limit;
    else
        upolar_fail_memory(error);
    return collector;
}

static void abandon(upolar_file_collector *collector, partial_file *file)
{
    collector->abandoned += file->received;
    free(file->slots);
    *file = (partial_file){0};
}

void upolar_file_collector_destroy(upolar_file_collector *collector)
{
    for (size_t i = 0; collector && i < MAX_FILES; i++)
        free(collector->files[i].slots);
    free(collector);
}

/* The one with most packets. Once a file is complete, there is no other. */
static const partial_file *leading_file(const upolar_file_collector *collector)
{
    const partial_file *best = collector->files;
    for (const partial_file *file = best; file < collector->files + MAX_FILES; file++)
        best = file->received > best->received ? file : best;
    return best;
}

upolar_file_progress upolar_file_collector_progress(const upolar_file_collector *collector)
{
    const partial_file *file = leading_file(collector);
    upolar_file_progress progress = {file->state, file->received, file->expected,
                                     collector->ignored, collector->abandoned};
    for (size_t i = 0; i < MAX_FILES; i++)
        progress.abandoned += collector->files + i == file ? 0 : collector->files[i].received;
    for (size_t i = 0; i < MAX_DOUBTED; i++)
        progress.ignored += collector->doubted[i].size != 0;
    return progress;
}

static segment_shape shape_of(size_t packet_size)
{
    return (segment_shape){8 * packet_size, 1, packet_size - TAG_BYTES};
}

bool upolar_file_collector_segment(const upolar_file_collector *collector, uint64_t index,
                                   upolar_segment *segment)
{
    const partial_file *file = leading_file(collector);
    if (!has_packet(file, index))
        return false;
    const file_slot *slot = slot_of(file, index);
    *segment = segment_of_body(&file->shape, slot->body, index, kind_of(slot));
    return true;
}

/* False if the bytes are no segment. */
static bool place(placed_packet *packet, const uint8_t *bytes, size_t size)
{
    if (size < UPOLAR_MIN_FILE_PACKET || size > UPOLAR_MAX_PACKET)
        return false;
    const segment_shape shape = shape_of(size);
    const uint32_t found = segment_place(bytes, segment_hash(&shape, bytes));
    packet->size = size;
    packet->index = found / SEGMENT_KINDS;
    packet->kind = found % SEGMENT_KINDS;
    memcpy(packet->bytes, bytes + TAG_BYTES, shape.capacity);
    whiten(segment_key(packet->index), packet->bytes, shape.capacity);
    return packet->kind <= SEGMENT_LAST &&
           segment_content(&shape, packet->bytes, packet->index, packet->kind) <= shape.capacity;
}

static bool holds(const partial_file *file, const placed_packet *packet)
{
    return 8 * packet->size == file->shape.k && has_packet(file, packet->index) &&
           kind_of(slot_of(file, packet->index)) == packet->kind &&
           !memcmp(slot_of(file, packet->index)->body, packet->bytes, file->shape.capacity);
}

static bool lacks(const partial_file *file, const placed_packet *packet)
{
    if (8 * packet->size != file->shape.k || packet->sender != file->sender ||
        has_packet(file, packet->index))
        return false;
    return packet->index < file->expected ? packet->kind != SEGMENT_LAST
                                          : file->state == UPOLAR_STREAM_OPEN;
}

/*
 * The file that would have skipped fewest packets to come to this one, and of two such the one that
 * has waited longer. If none lacks it, a new file takes the place of the one longest unheard.
 */
static partial_file *file_for(upolar_file_collector *collector, const placed_packet *packet,
                              rivalry *rival)
{
    partial_file *best = NULL, *oldest = collector->files;
    uint64_t least = UINT64_MAX, second = UINT64_MAX;
    for (partial_file *file = oldest; file < collector->files + MAX_FILES; file++) {
        oldest = file->heard_at < oldest->heard_at ? file : oldest;
        if (!lacks(file, packet))
            continue;
        const uint64_t skipped = (uint32_t)(packet->index - file->next);
        const uint64_t worse = skipped > least ? skipped : least;
        second = worse < second ? worse : second;
        if (!best || skipped < least || (skipped == least && file->heard_at < best->heard_at)) {
            best = file;
            least = skipped;
        }
    }
    *rival = RIVAL_NONE;
    if (best && second - least <= NEAR_INDICES)
        *rival = second == least ? RIVAL_LEVEL : RIVAL_NEAR;
    if (best)
        return best;
    abandon(collector, oldest);
    oldest->shape = shape_of(packet->size);
    oldest->sender = packet->sender;
    return oldest;
}

static bool resize(partial_file *file, size_t room)
{
    uint8_t *slots = realloc(file->slots, room);
    if (slots) {
        file->slots = slots;
        file->room = room;
    }
    return slots;
}

static size_t room_for(const upolar_file_collector *collector, const partial_file *file)
{
    size_t room = collector->limit;
    for (const partial_file *other = collector->files; other < collector->files + MAX_FILES;
         other++)
        room -= other == file ? 0 : other->room;
    return room;
}

/* Takes from the others what they have to spare, and then all from those that are behind. */
static void reclaim(upolar_file_collector *collector, const partial_file *file, size_t needed)
{
    partial_file *const end = collector->files + MAX_FILES;
    for (partial_file *other = collector->files; other < end; other++)
        if (other != file && other->received)
            resize(other, other->expected * slot_size(other));
    for (partial_file *other = collector->files; other < end; other++)
        if (other != file && room_for(collector, file) < needed &&
            (other->received <= file->received ||
             collector->clock - other->heard_at > STALE_PACKETS))
            abandon(collector, other);
}

/* Makes empty slots up to `count`, unless files that are further on have the memory. */
static upolar_status extend(upolar_file_collector *collector, partial_file *file, uint64_t count,
                            upolar_error *error)
{
    if (count > collector->limit / slot_size(file))
        return upolar_fail(error, UPOLAR_ERROR_LIMIT,
                           "the file needs more than the %zu bytes of memory that it may take",
                           collector->limit);
    const size_t needed = (size_t)count * slot_size(file);
    if (needed > room_for(collector, file))
        reclaim(collector, file, needed);
    const size_t most = room_for(collector, file);
    if (needed > most)
        return UPOLAR_OK;
    if (needed > file->room && !resize(file, needed < most / 2 ? 2 * needed : most))
        return upolar_fail_memory(error);
    while (file->expected < count)
        slot_of(file, file->expected++)->mark = 0;
    return UPOLAR_OK;
}

static upolar_stream_state verdict(const partial_file *file)
{
    file_trailer sum = {0, 0};
    for (uint64_t index = 0; index < file->expected; index++)
        trailer_add(&sum, slot_of(file, index)->body, content_of(file, index));
    return trailer_verdict(&file->shape, slot_of(file, file->expected - 1)->body, sum);
}

static void store(partial_file *file, const placed_packet *packet, rivalry rival)
{
    file_slot *slot = slot_of(file, packet->index);
    slot->mark = (uint8_t)(1 + packet->kind + SEGMENT_KINDS * rival);
    memcpy(slot->body, packet->bytes, file->shape.capacity);
    file->received++;
    if (packet->index == 0 && packet->bytes[0] != UPOLAR_STREAM_VERSION)
        file->state = UPOLAR_STREAM_UNSUPPORTED;
    else if (packet->kind == SEGMENT_LAST && file->state == UPOLAR_STREAM_OPEN)
        file->state = UPOLAR_STREAM_GAPS;
    if (file->state == UPOLAR_STREAM_GAPS && file->received == file->expected)
        file->state = verdict(file);
}

/* Marks the files that a new packet may be of. Returns how many have one in its place. */
static size_t mark_files(upolar_file_collector *collector, const placed_packet *packet)
{
    size_t alike = 0, holders = 0;
    for (size_t i = 0; i < MAX_FILES; i++)
        alike += 8 * packet->size == collector->files[i].shape.k;
    for (partial_file *file = collector->files; file < collector->files + MAX_FILES; file++) {
        if (8 * packet->size != file->shape.k)
            continue;
        file->may_be_whole |= alike > 1 && packet->index < file->expected;
        holders += has_packet(file, packet->index);
    }
    return holders;
}

static bool is_of_known_version(const partial_file *file)
{
    return slot_of(file, 0)->body[0] == UPOLAR_STREAM_VERSION;
}

static upolar_status untangle(upolar_file_collector *collector, upolar_error *error)
{
    upolar_status status = UPOLAR_OK;
    for (size_t i = 0; i < MAX_FILES && status == UPOLAR_OK; i++) {
        partial_file *file = collector->files + i;
        if (!file->may_be_whole ||
            (file->state != UPOLAR_STREAM_GAPS && file->state != UPOLAR_STREAM_CORRUPT))
            continue;
        file->may_be_whole = false;
        status = upolar_file_untangle(collector->files, file, error);
        if (file->state == UPOLAR_STREAM_COMPLETE && !is_of_known_version(file))
            file->state = UPOLAR_STREAM_UNSUPPORTED;
    }
    return status;
}

static void keep_only_a_complete_file(upolar_file_collector *collector)
{
    const partial_file *whole = NULL;
    for (size_t i = 0; i < MAX_FILES && !whole; i++)
        whole = collector->files[i].state == UPOLAR_STREAM_COMPLETE ? collector->files + i : NULL;
    for (size_t i = 0; i < MAX_FILES && whole; i++)
        if (collector->files + i != whole)
            abandon(collector, collector->files + i);
}

static upolar_status keep(upolar_file_collector *collector, const placed_packet *packet,
                          upolar_error *error)
{
    partial_file *file = NULL;
    for (size_t i = 0; i < MAX_FILES; i++)
        file = holds(collector->files + i, packet) ? collector->files + i : file;
    /* A search is slow. It waits for a packet that may well end a file, or fill a gap in one. */
    bool is_search_due = collector->was_repeat != (file != NULL);
    collector->was_repeat = file;
    collector->clock++;
    if (!file) {
        rivalry rival;
        file = file_for(collector, packet, &rival);
        const upolar_status status = extend(collector, file, (uint64_t)packet->index + 1, error);
        if (packet->index >= file->expected) {
            collector->abandoned++;
            if (!file->received)
                abandon(collector, file);
            return status;
        }
        store(file, packet, rival);
        is_search_due |= mark_files(collector, packet) == 1 || packet->kind == SEGMENT_LAST ||
                         file->state == UPOLAR_STREAM_CORRUPT;
    }
    file->next = packet->index + 1;
    file->heard_at = collector->clock;
    keep_only_a_complete_file(collector);
    const upolar_status status = is_search_due ? untangle(collector, error) : UPOLAR_OK;
    keep_only_a_complete_file(collector);
    return status;
}

static bool is_expected(const upolar_file_collector *collector, const placed_packet *packet)
{
    for (const partial_file *file = collector->files; file < collector->files + MAX_FILES; file++)
        if (packet->index <= file->expected + SEGMENT_REACH &&
            (holds(file, packet) || lacks(file, packet)))
            return true;
    return packet->index <= SEGMENT_REACH;
}

static bool is_complete(const upolar_file_collector *collector)
{
    return leading_file(collector)->state == UPOLAR_STREAM_COMPLETE;
}

upolar_status upolar_file_collect(upolar_file_collector *collector, const uint8_t *packet,
                                  size_t size, upolar_error *error)
{
    return upolar_file_collect_from(collector, 0, packet, size, error);
}

upolar_status upolar_file_collect_from(upolar_file_collector *collector, unsigned sender,
                                       const uint8_t *packet, size_t size, upolar_error *error)
{
    placed_packet *newest = &collector->newest;
    newest->sender = sender;
    if (is_complete(collector))
        return UPOLAR_OK;
    if (!place(newest, packet, size)) {
        collector->ignored++;
        return UPOLAR_OK;
    }
    bool is_believed = is_expected(collector, newest);
    for (size_t i = 0; i < MAX_DOUBTED && !is_complete(collector); i++) {
        placed_packet *doubted = collector->doubted + i;
        if (doubted->size != size || newest->index - doubted->index - 1 >= SEGMENT_REACH)
            continue;
        const upolar_status status = keep(collector, doubted, error);
        doubted->size = 0;
        is_believed = true;
        if (status != UPOLAR_OK)
            return status;
    }
    if (is_believed)
        return is_complete(collector) ? UPOLAR_OK : keep(collector, newest, error);
    placed_packet *oldest = collector->doubted + collector->doubts++ % MAX_DOUBTED;
    collector->ignored += oldest->size != 0;
    *oldest = *newest;
    return UPOLAR_OK;
}
