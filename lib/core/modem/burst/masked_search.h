/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_MASKED_SEARCH_H
#define UPOLAR_MODEM_MASKED_SEARCH_H

/*
 * An impulse can cover a sync word and spare the header around it. Only at such places, the search
 * is made again with the header's pilots too, which takes a far finer grid of offsets.
 */

#include "base/fft.h"
#include "dsp/filter.h"
#include "modem/burst/header_search.h"
#include "sync/timing.h"

#define MASKED_POINTS 512 /* of a transform: more than the longest header's symbols */

/* Starts of a word, in symbols. */
typedef struct {
    int64_t first;
    size_t count;
} start_range;

#define MASKED_LOOK_BACK 2 /* cells */

/* The cells' levels in the search's last block, after the few that came before it. */
typedef struct {
    float levels[MASKED_LOOK_BACK + SEARCH_BLOCK / SEARCH_CELL];
} level_history;

/* Takes each block that the search does. */
void upolar_levels_follow(level_history *history, const word_search *search, const iq *block);
/*
 * Both give those of the block's `starts` whose sync word may be covered, if any. The second is for
 * a radio with AGC, where an impulse is no louder than the rest, and the level falls after it.
 */
start_range upolar_masked_starts(const impulse_filter *impulses, start_range starts);
start_range upolar_fallen_starts(const level_history *history, start_range starts);

typedef struct {
    const impulse_filter *samples; /* weighed */
    size_t symbols;                /* of those */
    const polyphase_filter *pulse;
    const fft *transform;
    const uint8_t *kinds; /* of one header */
    const iq *references;
    size_t length;
    double max_offset;
} masked_job;

/* Sets the likeliest start, offset and way round. Returns false if noise could well give that. */
bool upolar_masked_search(const masked_job *job, start_range starts, burst_track *track);

#endif
