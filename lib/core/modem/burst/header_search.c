/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/burst/header_search.h"

#include <string.h>

#define OFFSET_LINES 3 /* between the offsets tried: halfway costs 1.2 dB */
#define PART (SEARCH_HOP / SEARCH_PARTS)

/*
 * For each choice of repeats, a sum that noise passes once in 10^5 tries for one copy, 5 10^5 for
 * up to four, and 10^7 for more, whose headers cost more to try. Wider searches raise them a
 * little.
 */
static const float THRESHOLDS[REPEAT_CHOICES] = {11.5F, 16, 18.5F, 21, 28.5F, 36, 47, 60};
/* Spread copies may differ in offset and in their strongest path, so one may speak for all. */
#define LONE_MARGIN 1
#define USUAL_OFFSETS 9.0
/* Long sums are for weak bursts, so one copy may not stand for more than this. */
#define LONE_SHARE 8
/*
 * A buzz that repeats with the copies' period passes any fixed sum. So a threshold rises with its
 * candidates that failed within so many hops, past a number that noise does not reach.
 */
#define FAILURE_HOPS 128
#define FREE_FAILURES 8

_Static_assert(MAX_REPEATS <= SEARCH_MAX_REPEATS && REPEAT_CHOICES <= MAX_SUMS, "the sums fit");

void upolar_header_search_count_failure(header_search *search, const header_candidate *candidate)
{
    for (size_t choice = 0; choice < REPEAT_CHOICES; choice++)
        search->failures[choice] += upolar_burst_repeats[choice] == candidate->copies;
}

void upolar_header_search_clear_failures(header_search *search)
{
    memset(search->failures, 0, sizeof search->failures);
}

bool upolar_header_search_init(header_search *search, const header_shape *copy, double rolloff,
                               double max_offset, unsigned oversampling)
{
    iq word[SYNC_LENGTH];
    upolar_sync_word(word);
    search->copy_length = copy->length;
    return upolar_search_init(&search->sync,
                              &(search_shape){word, SYNC_LENGTH, SEARCH_BLOCK, SEARCH_HOP,
                                              OFFSET_LINES, MAX_REPEATS, upolar_longest_head(copy),
                                              rolloff, max_offset, oversampling});
}

void upolar_header_search_release(header_search *search)
{
    upolar_search_release(&search->sync);
}

void upolar_header_search_step(header_search *search, const iq *samples)
{
    upolar_search_step(&search->sync, samples);
    search->next = search->sync.next;
    const float wider = (float)fmax(0, log((double)search->sync.offsets / USUAL_OFFSETS) / 2);
    for (size_t choice = 0; choice < REPEAT_CHOICES; choice++) {
        /* What is left at last would be denormal, and slow. */
        float *failures = search->failures + choice;
        *failures = *failures > 0.01F ? *failures - *failures / FAILURE_HOPS : 0;
        search->thresholds[choice] = (THRESHOLDS[choice] + wider) *
                                     (*failures > FREE_FAILURES ? *failures / FREE_FAILURES : 1);
    }
}

static void find_peaks(const header_search *search, int64_t first, size_t period, size_t choices,
                       search_peak *peaks)
{
    upolar_search_peaks(&search->sync, first, PART,
                        &(search_sums){choices, upolar_burst_repeats, search->thresholds, period},
                        peaks);
}

static size_t find_adjacent(const header_search *search, int64_t first,
                            header_candidate *candidates)
{
    search_peak peaks[REPEAT_CHOICES];
    size_t count = 0;
    find_peaks(search, first, search->copy_length, REPEAT_CHOICES, peaks);
    for (size_t choice = 0; choice < REPEAT_CHOICES; choice++) {
        const search_peak *peak = peaks + choice;
        const size_t copies = upolar_burst_repeats[choice];
        if (peak->score > 0 &&
            (copies <= MAX_SPREAD_REPEATS ||
             peak->score - peak->best_term + LONE_SHARE >= search->thresholds[choice]))
            candidates[count++] =
                (header_candidate){peak->start, peak->offset, copies, search->copy_length,
                                   peak->score - search->thresholds[choice]};
    }
    return count;
}

/* The first choices of repeats are 1, 2, 3 and 4. */
static size_t find_spread(const header_search *search, int64_t first, header_candidate *candidates)
{
    search_peak peaks[MAX_SPREAD_REPEATS];
    size_t count = 0;
    find_peaks(search, first, SPREAD_PERIOD, MAX_SPREAD_REPEATS, peaks);
    search_peak lone = peaks[0];
    for (size_t back = 1; back < MAX_SPREAD_REPEATS; back++) {
        search_peak one;
        find_peaks(search, first - (int64_t)(back * SPREAD_PERIOD), 0, 1, &one);
        one.start += (double)(back * SPREAD_PERIOD);
        lone = one.score > lone.score ? one : lone;
        const search_peak *peak = peaks[back].score > 0 ? peaks + back : &lone;
        const float least =
            peak == &lone ? search->thresholds[0] + LONE_MARGIN : search->thresholds[back];
        if (peak != &lone || lone.score >= least)
            candidates[count++] = (header_candidate){peak->start, peak->offset, back + 1,
                                                     SPREAD_PERIOD, peak->score - least};
    }
    return count;
}

size_t upolar_header_search_candidates(const header_search *search, size_t part,
                                       header_candidate *candidates)
{
    const int64_t first = search->next - SEARCH_HOP + (int64_t)part * PART;
    const size_t count = find_adjacent(search, first, candidates);
    return count + find_spread(search, first, candidates + count);
}

void upolar_header_search_forget(header_search *search, double sync)
{
    upolar_search_forget(&search->sync, sync, TAP_REACH + SEARCH_LEAD);
}
