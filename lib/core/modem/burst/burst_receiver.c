/* SPDX-License-Identifier: GPL-3.0-or-later */

/*
 * Buffers the samples, runs the search, and keeps the bursts whose headers have been read until
 * they are complete. The search never stops, so no header, true or false, deafens the receiver.
 */

#include "modem/burst/burst_receiver.h"

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "dsp/sampling.h"
#include "sync/slips.h"

#define MAX_OFFSET 4.0
/* Amid a burst, nearly all weak candidates are chance, and a readable header scores far more. */
#define OVERLAP_MARGIN 3.0F
#define MAX_OPEN 8     /* bursts that overlap */
#define BUFFER_HEADS 3 /* the buffer is so many of the longest heads, unless a burst needs more */

typedef struct {
    found_burst found;
    double end;
    bool delivered;
} open_burst;

struct burst_receiver {
    upolar_front_end *front_end;
    header_search search;
    burst_reader reader;
    double sps;
    unsigned oversampling;

    iq *samples;
    size_t capacity;
    sample_view view;

    size_t part; /* of the last hop, that is next to give its candidates */
    header_candidate candidates[MAX_CANDIDATES];
    size_t candidate_count;
    size_t tried;
    /* Of sync words under impulses, until they are tried. */
    start_range masked[SEARCH_PARTS], fallen[SEARCH_PARTS];
    level_history levels;

    open_burst open[MAX_OPEN];
    size_t open_count;
    double busy_until;
    bool flushing;
    size_t zeros;   /* that a flush has yet to push */
    double padding; /* symbols of zeros that the finished flushes pushed */
    double flushed; /* the same, with the present flush */

    search_budget budget;
    size_t unheld; /* the symbols of a burst for which there was no memory, or 0 */
};

static size_t head_samples(const burst_receiver *receiver)
{
    const size_t symbols = upolar_longest_head(&receiver->reader.coder.copy);
    return (symbols + 2 * SEARCH_BLOCK) * receiver->oversampling;
}

static upolar_status allocate(burst_receiver *receiver, const upolar_waveform *waveform,
                              unsigned user_bits, upolar_error *error)
{
    const upolar_sampling *sampling = &waveform->sampling;
    const double max_offset = waveform->max_offset;
    upolar_status status = upolar_sampling_check(sampling, error);
    if (status != UPOLAR_OK)
        return status;
    if (!(max_offset >= 0 && max_offset <= MAX_OFFSET))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the largest carrier offset must be from 0 to %g symbol rates, not %g",
                           MAX_OFFSET, max_offset);
    const unsigned rate = upolar_reader_oversampling(waveform);
    receiver->sps = sampling->sps;
    receiver->oversampling = rate;
    receiver->part = SEARCH_PARTS;
    status = upolar_reader_init(&receiver->reader, waveform, user_bits, error);
    if (status != UPOLAR_OK)
        return status;
    receiver->front_end = upolar_front_end_create(sampling, max_offset, rate, error);
    receiver->capacity = BUFFER_HEADS * head_samples(receiver);
    receiver->samples = malloc(receiver->capacity * sizeof(iq));
    if (!receiver->front_end || !receiver->samples ||
        !upolar_header_search_init(&receiver->search, &receiver->reader.coder.copy,
                                   sampling->rolloff, max_offset, rate))
        return upolar_fail_memory(error);
    const size_t lead = SEARCH_LEAD * rate;
    receiver->view =
        (sample_view){memset(receiver->samples, 0, lead * sizeof(iq)), lead, -(int64_t)lead};
    return UPOLAR_OK;
}

burst_receiver *upolar_burst_receiver_create(const upolar_waveform *waveform, unsigned user_bits,
                                             upolar_error *error)
{
    burst_receiver *receiver = calloc(1, sizeof *receiver);
    if (!receiver) {
        upolar_fail_memory(error);
        return NULL;
    }
    if (allocate(receiver, waveform, user_bits, error) == UPOLAR_OK)
        return receiver;
    upolar_burst_receiver_destroy(receiver);
    return NULL;
}

void upolar_burst_receiver_destroy(burst_receiver *receiver)
{
    if (!receiver)
        return;
    upolar_front_end_destroy(receiver->front_end);
    upolar_header_search_release(&receiver->search);
    upolar_reader_release(&receiver->reader);
    free(receiver->samples);
    free(receiver);
}

/* Moves what the front end has ready into the buffer, and returns whether there was any. */
static bool take_ready(burst_receiver *receiver)
{
    sample_view *view = &receiver->view;
    const size_t count =
        upolar_front_end_pull(receiver->front_end, (float *)(receiver->samples + view->count),
                              receiver->capacity - view->count);
    view->count += count;
    return count > 0;
}

size_t upolar_burst_receiver_push(burst_receiver *receiver, const float *samples, size_t count)
{
    return upolar_front_end_push(receiver->front_end, samples, count);
}

void upolar_burst_receiver_flush(burst_receiver *receiver)
{
    receiver->flushing = true;
    receiver->zeros = (size_t)((SEARCH_BLOCK + BURST_LATENCY) * receiver->sps);
}

double upolar_burst_receiver_busy_until(const burst_receiver *receiver)
{
    return receiver->busy_until;
}

void upolar_burst_receiver_limit(burst_receiver *receiver, double work)
{
    upolar_budget_set(&receiver->budget, work, &receiver->reader.coder.copy,
                      upolar_front_end_notches(receiver->front_end));
}

const search_budget *upolar_burst_receiver_budget(const burst_receiver *receiver)
{
    return &receiver->budget;
}

upolar_status upolar_burst_receiver_check(burst_receiver *receiver, upolar_error *error)
{
    const size_t symbols = receiver->unheld;
    receiver->unheld = 0;
    return symbols ? upolar_fail(error, UPOLAR_ERROR_MEMORY,
                                 "no memory to hold a burst of %zu symbols", symbols)
                   : UPOLAR_OK;
}

static bool has_samples_to(const burst_receiver *receiver, double symbol)
{
    const sample_view *view = &receiver->view;
    return symbol * receiver->oversampling <= (double)(view->origin + (int64_t)view->count);
}

static void drop_old_samples(burst_receiver *receiver)
{
    sample_view *view = &receiver->view;
    int64_t first =
        receiver->search.next * receiver->oversampling - (int64_t)head_samples(receiver);
    for (const open_burst *burst = receiver->open; burst < receiver->open + receiver->open_count;
         burst++) {
        const double from = (burst->found.track.start - READ_MARGIN) * receiver->oversampling;
        if (!burst->delivered && from < (double)first)
            first = (int64_t)from;
    }
    if (first <= view->origin)
        return;
    view->count -= (size_t)(first - view->origin);
    memmove(receiver->samples, receiver->samples + (first - view->origin),
            view->count * sizeof(iq));
    view->origin = first;
}

/* Returns whether more samples came. */
static bool refill(burst_receiver *receiver)
{
    if (receiver->view.count == receiver->capacity)
        drop_old_samples(receiver);
    while (!take_ready(receiver)) {
        const size_t pushed = upolar_front_end_push(receiver->front_end, NULL, receiver->zeros);
        if (pushed == 0)
            return false;
        receiver->zeros -= pushed;
        receiver->flushed += (double)pushed / receiver->sps;
    }
    return true;
}

static void forget_copies(burst_receiver *receiver, const found_burst *found, double from)
{
    const header_shape *copy = &receiver->reader.coder.copy;
    const size_t period = upolar_burst_period(&found->header, copy);
    for (size_t i = 0; i < found->header.repeats; i++) {
        const double sync = found->track.start + (double)(i * period + copy->sync_at);
        if (sync >= from)
            upolar_header_search_forget(&receiver->search, sync);
    }
}

static bool hold_samples(burst_receiver *receiver, double symbols)
{
    const size_t needed =
        (size_t)(symbols * receiver->oversampling) + BUFFER_HEADS * head_samples(receiver);
    iq *larger =
        needed > receiver->capacity ? realloc(receiver->samples, needed * sizeof(iq)) : NULL;
    if (larger) {
        receiver->view.samples = receiver->samples = larger;
        receiver->capacity = needed;
    }
    return needed <= receiver->capacity;
}

/* With no place free, the burst that ends last makes way: it is the likeliest to be false. */
static void open_up(burst_receiver *receiver, const found_burst *found)
{
    const double length =
        (double)upolar_burst_length(&found->header, receiver->reader.coder.copy.user_bits);
    if (!hold_samples(receiver, length * (1 + MAX_CLOCK_OFFSET))) {
        receiver->unheld = (size_t)length;
        return;
    }
    budget_pay(&receiver->budget, upolar_holding_cost(length));
    open_burst *place = receiver->open + receiver->open_count;
    if (receiver->open_count < MAX_OPEN) {
        receiver->open_count++;
    } else {
        place = receiver->open;
        for (open_burst *burst = place + 1; burst < receiver->open + MAX_OPEN; burst++)
            place = burst->end > place->end ? burst : place;
    }
    *place = (open_burst){*found, found->track.start + length * (1 + MAX_CLOCK_OFFSET), false};
    receiver->busy_until = found->track.start - found->padding + length;
    forget_copies(receiver, found, -INFINITY);
}

static bool are_alike(const burst_header *a, const burst_header *b)
{
    return a->bits_per_symbol == b->bits_per_symbol && a->pilot_spacing == b->pilot_spacing &&
           a->repeats == b->repeats && a->body == b->body &&
           memcmp(a->user, b->user, sizeof a->user) == 0;
}

/* A header may be found twice, and after a slip the later ones are not where they were expected. */
static bool is_open_already(const burst_receiver *receiver, const found_burst *found)
{
    const header_shape *copy = &receiver->reader.coder.copy;
    const size_t head = (found->header.repeats - 1) * upolar_burst_period(&found->header, copy);
    for (const open_burst *burst = receiver->open; burst < receiver->open + receiver->open_count;
         burst++) {
        const double later = found->track.start - burst->found.track.start;
        if (are_alike(&found->header, &burst->found.header) &&
            (fabs(later) < TAP_REACH ||
             (head > 0 && later > -MAX_SLIP && later < (double)head + (double)copy->length / 2)))
            return true;
    }
    return false;
}

/* The rest of this part of the hop is accounted for. */
static void take_header(burst_receiver *receiver, const found_burst *found)
{
    if (is_open_already(receiver, found))
        forget_copies(receiver, found, -INFINITY);
    else
        open_up(receiver, found);
    upolar_header_search_clear_failures(&receiver->search);
    receiver->tried = receiver->candidate_count;
    receiver->masked[receiver->part - 1].count = receiver->fallen[receiver->part - 1].count = 0;
}

static bool has_header_at(const burst_receiver *receiver, double sync)
{
    const header_shape *copy = &receiver->reader.coder.copy;
    return has_samples_to(receiver, sync + (double)(copy->length - copy->sync_at + READ_MARGIN));
}

static bool is_within_a_burst(const burst_receiver *receiver, double symbol)
{
    for (const open_burst *burst = receiver->open; burst < receiver->open + receiver->open_count;
         burst++)
        if (symbol > burst->found.track.start &&
            symbol < burst->end - 2 * MAX_CLOCK_OFFSET * (burst->end - burst->found.track.start))
            return true;
    return false;
}

static bool try_candidate(burst_receiver *receiver)
{
    const header_shape *copy = &receiver->reader.coder.copy;
    const header_candidate *candidate = receiver->candidates + receiver->tried;
    found_burst found = {.padding = receiver->padding};
    if (!has_header_at(receiver, candidate->last_sync))
        return false;
    receiver->tried++;
    const bool within = is_within_a_burst(receiver, candidate->last_sync);
    if (within && candidate->margin < OVERLAP_MARGIN)
        return true;
    const bool tried =
        upolar_budget_allows(&receiver->budget, upolar_header_cost(candidate, copy, false),
                             candidate->margin >= OVERLAP_MARGIN);
    const bool read =
        tried && upolar_read_header(&receiver->reader, &receiver->view, candidate, &found);
    budget_pay(&receiver->budget, tried ? upolar_header_cost(candidate, copy, read) : 0);
    if (read)
        take_header(receiver, &found);
    else
        upolar_header_search_count_failure(&receiver->search, candidate);
    return true;
}

static bool try_masked(burst_receiver *receiver, bool fallen)
{
    start_range *untried = (fallen ? receiver->fallen : receiver->masked) + receiver->part - 1;
    const start_range syncs = *untried;
    const double cost = upolar_masked_cost(syncs.count);
    found_burst found = {.padding = receiver->padding};
    if (!has_header_at(receiver, (double)(syncs.first + (int64_t)syncs.count)))
        return false;
    untried->count = 0;
    if (!upolar_budget_allows(&receiver->budget, cost, false))
        return true;
    budget_pay(&receiver->budget, cost);
    if (upolar_read_masked_header(&receiver->reader, &receiver->view, syncs, fallen, &found))
        take_header(receiver, &found);
    return true;
}

static void score_block(burst_receiver *receiver, int64_t first)
{
    const word_search *search = &receiver->search.sync;
    const iq *block = receiver->samples + (first * receiver->oversampling - receiver->view.origin);
    upolar_header_search_step(&receiver->search, block);
    upolar_levels_follow(&receiver->levels, search, block);
    for (size_t part = 0, width = SEARCH_HOP / SEARCH_PARTS; part < SEARCH_PARTS; part++) {
        const start_range starts = {(int64_t)(SEARCH_LEAD + part * width), width};
        start_range *masked = receiver->masked + part, *fallen = receiver->fallen + part;
        *masked = upolar_masked_starts(&search->impulses, starts);
        *fallen = upolar_fallen_starts(&receiver->levels, starts);
        masked->first += first;
        fallen->first += first;
        if (fallen->count && is_within_a_burst(receiver, (double)(fallen->first - SYNC_LENGTH)))
            fallen->count = 0; /* as at its end */
    }
}

static bool search_on(burst_receiver *receiver)
{
    const int64_t first = receiver->search.next - SEARCH_LEAD;
    if (!has_samples_to(receiver, (double)(first + SEARCH_BLOCK)))
        return false;
    score_block(receiver, first);
    size_t kept = 0;
    for (size_t i = 0; i < receiver->open_count; i++) {
        const open_burst burst = receiver->open[i];
        forget_copies(receiver, &burst.found, (double)(first - READ_MARGIN));
        if (!burst.delivered || burst.end > (double)first)
            receiver->open[kept++] = burst;
    }
    receiver->open_count = kept;
    receiver->part = 0;
    upolar_budget_hop(&receiver->budget, upolar_front_end_notches(receiver->front_end),
                      &receiver->search.sync.impulses);
    return true;
}

static void find_candidates(burst_receiver *receiver, size_t part)
{
    const double least =
        upolar_header_cost(&(header_candidate){.copies = 1}, &receiver->reader.coder.copy, false);
    receiver->tried = receiver->candidate_count = 0;
    if (upolar_budget_allows(&receiver->budget, least, true))
        receiver->candidate_count =
            upolar_header_search_candidates(&receiver->search, part, receiver->candidates);
    for (size_t i = 0; i < receiver->candidate_count; i++)
        budget_pay(&receiver->budget, upolar_finding_cost(receiver->candidates + i));
}

/* Does the search's next piece of work, or returns false if that takes more samples. */
static bool work(burst_receiver *receiver)
{
    if (receiver->tried < receiver->candidate_count)
        return try_candidate(receiver);
    if (receiver->part > 0 && receiver->masked[receiver->part - 1].count > 0)
        return try_masked(receiver, false);
    if (receiver->part > 0 && receiver->fallen[receiver->part - 1].count > 0)
        return try_masked(receiver, true);
    if (receiver->part == SEARCH_PARTS)
        return search_on(receiver);
    find_candidates(receiver, receiver->part++);
    return true;
}

static open_burst *first_to_end(burst_receiver *receiver)
{
    open_burst *first = NULL;
    for (open_burst *burst = receiver->open; burst < receiver->open + receiver->open_count; burst++)
        if (!burst->delivered && (!first || burst->end < first->end))
            first = burst;
    return first;
}

/* A burst waits for the search too, so that bursts come in order however the input was cut. */
static bool is_due(const burst_receiver *receiver, const open_burst *burst, bool idle)
{
    return burst && has_samples_to(receiver, burst->end + READ_MARGIN) &&
           (idle || burst->end < (double)receiver->search.next);
}

/* Only what the burst needs, so that no result depends on how the input was cut. */
static sample_view samples_of(const burst_receiver *receiver, const open_burst *burst)
{
    const sample_view *all = &receiver->view;
    const double rate = receiver->oversampling;
    const double first = (burst->found.track.start - READ_MARGIN) * rate - (double)all->origin;
    const double end = (burst->end + READ_MARGIN) * rate - (double)all->origin;
    const size_t skipped = (size_t)fmax(first, 0);
    return (sample_view){all->samples + skipped, (size_t)fmin(end, (double)all->count) - skipped,
                         all->origin + (int64_t)skipped};
}

bool upolar_burst_receiver_find(burst_receiver *receiver, found_burst *found, sample_view *view)
{
    bool idle = false;
    while (!idle && !is_due(receiver, first_to_end(receiver), false))
        idle = !work(receiver) && !refill(receiver);
    open_burst *next = first_to_end(receiver);
    if (!next || !(receiver->flushing || is_due(receiver, next, idle))) {
        receiver->flushing = false;
        receiver->padding = receiver->flushed;
        return false;
    }
    next->delivered = true;
    *found = next->found;
    *view = samples_of(receiver, next);
    return true;
}

bool upolar_burst_receiver_pull(burst_receiver *receiver, heard_burst *burst)
{
    found_burst found;
    sample_view view;
    while (upolar_burst_receiver_find(receiver, &found, &view)) {
        if (upolar_reader_reserve(&receiver->reader, &found.header)) {
            upolar_read_body(&receiver->reader, &view, &found, burst);
            upolar_refine_body(&receiver->reader, &found, burst);
            return true;
        }
        receiver->unheld =
            upolar_burst_length(&found.header, receiver->reader.coder.copy.user_bits);
    }
    return false;
}
