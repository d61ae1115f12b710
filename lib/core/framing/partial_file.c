/* SPDX-License-Identifier: GPL-3.0-or-later */

/*
 * The digest is a chain of steps that can be undone. So one beam of the likeliest choices runs
 * forward from the start, another back from the trailer, and the file is where two of them meet.
 */

#include "framing/partial_file.h"

#include <stdlib.h>

#define MAX_SWITCHES 16
#define MAX_BEAM 4096
/* Bytes hashed in a search, which then takes about 0.1 s. Sorting a path costs as much as some. */
#define SEARCH_WORK ((size_t)1 << 27)
#define SORTING_WORK 512

/* Of taking a packet from another file than the one before, by rivalry. */
static const uint32_t SWITCH_COSTS[] = {8, 4, 1};

/* Where there is a choice, it takes files[i]'s packets from index at[i] on. */
typedef struct {
    uint64_t digest;
    uint32_t cost;
    uint32_t switches;
    uint32_t at[MAX_SWITCHES];
    uint8_t files[MAX_SWITCHES];
} file_path;

typedef struct {
    const partial_file *files;
    partial_file *file;
    size_t width;
    file_path *spare; /* width * MAX_FILES of them */
} file_search;

/* Lists the files that have a packet for this place, and returns their number. */
static size_t holders_of(const file_search *search, uint64_t index, uint8_t *holders)
{
    const bool is_last = index + 1 == search->file->expected;
    size_t count = 0;
    for (uint8_t i = 0; i < MAX_FILES; i++) {
        const partial_file *other = search->files + i;
        if (other->shape.k == search->file->shape.k && has_packet(other, index) &&
            (is_last ? other == search->file : kind_of(slot_of(other, index)) != SEGMENT_LAST))
            holders[count++] = i;
    }
    return count;
}

static uint32_t switch_cost(const file_search *search, uint64_t index)
{
    unsigned most = RIVAL_NONE;
    for (const partial_file *other = search->files; other < search->files + MAX_FILES; other++)
        if (other->shape.k == search->file->shape.k && has_packet(other, index)) {
            const unsigned rival = (slot_of(other, index)->mark - 1U) / SEGMENT_KINDS;
            most = rival > most ? rival : most;
        }
    return SWITCH_COSTS[most];
}

static int by_cost(const void *first, const void *second)
{
    const file_path *a = first, *b = second;
    return (a->cost > b->cost) - (a->cost < b->cost);
}

static int by_digest(const void *first, const void *second)
{
    const file_path *a = first, *b = second;
    return (a->digest > b->digest) - (a->digest < b->digest);
}

/* Extends each path by each holder, keeps the cheapest, and returns their number. */
static size_t branch(const file_search *search, file_path *beam, size_t paths, uint64_t index,
                     uint32_t cost)
{
    uint8_t holders[MAX_FILES];
    const size_t choices = holders_of(search, index, holders);
    size_t count = 0;
    for (size_t i = 0; i < paths * choices; i++) {
        file_path path = beam[i / choices];
        if (!path.switches || path.files[path.switches - 1] != holders[i % choices]) {
            if (path.switches == MAX_SWITCHES)
                continue;
            path.cost += cost;
            path.at[path.switches] = (uint32_t)index;
            path.files[path.switches++] = holders[i % choices];
        }
        search->spare[count++] = path;
    }
    qsort(search->spare, count, sizeof *beam, by_cost);
    count = count < search->width ? count : search->width;
    memcpy(beam, search->spare, count * sizeof *beam);
    return count;
}

static uint64_t index_at(const file_search *search, uint64_t step, bool backward)
{
    return backward ? search->file->expected - 1 - step : step;
}

/* Takes a beam of one path through `steps` packets from an end, and returns its paths. */
static size_t run_beam(const file_search *search, file_path *beam, uint64_t steps, bool backward)
{
    size_t paths = 1;
    for (uint64_t step = 0; step < steps; step++) {
        const uint64_t index = index_at(search, step, backward);
        uint8_t holders[MAX_FILES] = {0};
        const bool has_choice = holders_of(search, index, holders) > 1;
        if (has_choice)
            paths = branch(search, beam, paths, index, switch_cost(search, index + backward));
        for (file_path *path = beam; path < beam + paths; path++) {
            const partial_file *from =
                search->files + (has_choice ? path->files[path->switches - 1] : holders[0]);
            path->digest = (backward ? stream_unhash : stream_hash)(
                path->digest, slot_of(from, index)->body, content_of(from, index));
        }
    }
    return paths;
}

static void copy_path(const file_search *search, const file_path *path, uint64_t steps,
                      bool backward)
{
    partial_file *file = search->file;
    for (uint64_t step = 0, taken = 0; step < steps; step++) {
        const uint64_t index = index_at(search, step, backward);
        uint8_t holders[MAX_FILES] = {0};
        taken += taken < path->switches && path->at[taken] == index;
        if (holders_of(search, index, holders) > 1)
            holders[0] = path->files[taken - 1];
        memmove(slot_of(file, index), slot_of(search->files + holders[0], index), slot_size(file));
    }
}

/* How much a place adds to the paths that are worth trying. */
static uint64_t doubt_at(const file_search *search, uint64_t index)
{
    uint8_t holders[MAX_FILES];
    const uint32_t ease = SWITCH_COSTS[RIVAL_NONE] / switch_cost(search, index);
    return (holders_of(search, index, holders) - 1) * ease * ease;
}

/* The index with half of the doubt before it. False if some packet is in no file. */
static bool find_middle(const file_search *search, uint64_t *middle)
{
    uint8_t holders[MAX_FILES];
    uint64_t doubt = 0;
    for (uint64_t index = 0; index < search->file->expected; index++) {
        if (!holders_of(search, index, holders))
            return false;
        doubt += doubt_at(search, index);
    }
    *middle = 0;
    for (uint64_t passed = 0; 2 * passed < doubt; ++*middle)
        passed += doubt_at(search, *middle);
    return true;
}

upolar_status upolar_file_untangle(const partial_file *files, partial_file *file,
                                   upolar_error *error)
{
    const size_t affordable = SEARCH_WORK / file->expected / (slot_size(file) + SORTING_WORK);
    file_search search = {files, file, affordable < MAX_BEAM ? affordable + MAX_FILES : MAX_BEAM,
                          NULL};
    uint64_t middle;
    if (!find_middle(&search, &middle))
        return UPOLAR_OK;
    file_path *heads = calloc(search.width * (2 + MAX_FILES), sizeof *heads);
    if (!heads)
        return upolar_fail_memory(error);
    file_path *tails = heads + search.width;
    search.spare = tails + search.width;
    tails->digest = trailer_in(&file->shape, slot_of(file, file->expected - 1)->body).digest;
    const size_t head_count = run_beam(&search, heads, middle, false);
    const size_t tail_count = run_beam(&search, tails, file->expected - middle, true);
    qsort(heads, head_count, sizeof *heads, by_digest);
    for (size_t i = 0; i < tail_count && file->state != UPOLAR_STREAM_COMPLETE; i++) {
        const file_path *head = bsearch(tails + i, heads, head_count, sizeof *heads, by_digest);
        if (!head)
            continue;
        copy_path(&search, head, middle, false);
        copy_path(&search, tails + i, file->expected - middle, true);
        file->received = file->expected;
        file->state = UPOLAR_STREAM_COMPLETE;
    }
    free(heads);
    return UPOLAR_OK;
}
