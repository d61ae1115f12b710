/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_MASKED_SEARCH_H
#define UPOLAR_MODEM_MASKED_SEARCH_H

/*
 * An impulse can cover a sync word and spare the header around it. Only at such places, the search
 * is made again with the header's pilots too, which takes a far finer grid of offsets.
 */

#include "base/fft.h"
#include "dsp/filter.h"
#include "dsp/impulses.h"
#include "sync/timing.h"

#define MASKED_POINTS 512 /* of a transform: more than the longest header's symbols */

/* Starts of a word, in symbols. */
typedef struct {
    int64_t first;
    size_t count;
} start_range;

/* Those of the starts in `weights` at which impulses cover most of a word of `length`, if any. */
start_range upolar_masked_starts(const float *weights, start_range starts, size_t length);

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
