/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_HEADER_SEARCH_H
#define UPOLAR_MODEM_HEADER_SEARCH_H

/*
 * Finds where a burst's first copies may lie: the sync word's scores are summed over each number of
 * copies at each period. Times are in symbols.
 */

#include "modem/burst/burst_format.h"
#include "sync/search.h"

#define SEARCH_BLOCK 256 /* symbols that a step reads */
#define SEARCH_HOP 192   /* the starts that it scores */
#define SEARCH_PARTS 2   /* of a hop: each has its own candidates */
#define MAX_CANDIDATES (REPEAT_CHOICES + MAX_SPREAD_REPEATS - 1)

typedef struct {
    double last_sync; /* the start of the last copy's sync word */
    double offset;    /* of the carrier, in symbol rates */
    size_t copies;
    size_t period;
    float margin; /* of its score over the threshold */
} header_candidate;

typedef struct {
    word_search sync;
    size_t copy_length;
    float failures[REPEAT_CHOICES];
    float thresholds[REPEAT_CHOICES];
    int64_t next; /* the first start not yet scored */
} header_search;

/* The search must start zeroed, and be released after a failure too. */
bool upolar_header_search_init(header_search *search, const header_shape *copy, double rolloff,
                               double max_offset, unsigned oversampling);
void upolar_header_search_release(header_search *search);

/* Scores the next hop. The samples start SEARCH_LEAD symbols before it. */
void upolar_header_search_step(header_search *search, const iq *samples);
/* Writes the candidates in one part of the last hop, the shortest first, and returns how many. */
size_t upolar_header_search_candidates(const header_search *search, size_t part,
                                       header_candidate *candidates);
/* Tell it of a candidate that had no header, and of one that had. */
void upolar_header_search_count_failure(header_search *search, const header_candidate *candidate);
void upolar_header_search_clear_failures(header_search *search);
/* Forgets the scores of a sync word that is accounted for, and of its echoes. */
void upolar_header_search_forget(header_search *search, double sync);

#endif
