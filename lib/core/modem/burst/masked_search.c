/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/burst/masked_search.h"

#include <string.h>

#define MASKED_SHARE 0.5F   /* of a word that is left: with more, the usual search finds it */
#define LEAST_FALL 3.0F     /* of the power, from before a word to its end */
#define MATCHED_OFFSET 0.15 /* symbol rates: further out, the pulse does not match */
#define LEAST_SCORE 8.5F    /* nats: noise passes at about one masked place in three */

void upolar_levels_follow(level_history *history, const word_search *search, const iq *block)
{
    float *levels = history->levels;
    memcpy(levels, levels + SEARCH_HOP / SEARCH_CELL, sizeof(float[MASKED_LOOK_BACK]));
    search->kernels->energies(block, SEARCH_CELL * search->shape.oversampling,
                              SEARCH_BLOCK / SEARCH_CELL, levels + MASKED_LOOK_BACK);
}

static void extend(start_range *range, int64_t first, size_t count)
{
    range->first = range->count ? range->first : first;
    range->count = (size_t)(first - range->first) + count;
}

start_range upolar_masked_starts(const impulse_filter *impulses, start_range starts)
{
    start_range masked = {0, 0};
    if (!impulses->found)
        return masked;
    const float *weights = impulses->weights + starts.first;
    float left = 0;
    for (size_t i = 0; i < SYNC_LENGTH; i++)
        left += weights[i];
    for (size_t k = 0; k < starts.count; k++) {
        if (left < MASKED_SHARE * SYNC_LENGTH)
            extend(&masked, starts.first + (int64_t)k, 1);
        left += weights[k + SYNC_LENGTH] - weights[k];
    }
    return masked;
}

start_range upolar_fallen_starts(const level_history *history, start_range starts)
{
    start_range fallen = {0, 0};
    for (int64_t k = starts.first; k < starts.first + (int64_t)starts.count; k += SEARCH_CELL) {
        const float *before = history->levels + k / SEARCH_CELL;
        const float *end = before + MASKED_LOOK_BACK + SYNC_LENGTH / SEARCH_CELL;
        if (end[1] > 0 && before[0] + before[1] > LEAST_FALL * (end[0] + end[1]))
            extend(&fallen, k, SEARCH_CELL);
    }
    return fallen;
}

/*
 * On noise, the share of N values' power that adds up in phase is past x with a chance of
 * (1 - x)^(N - 1). N is here what the weights leave.
 */
static float score_start(const masked_job *job, const iq *filtered, burst_track *track)
{
    const fft *transform = job->transform;
    float power = 1e-30F;
    float weight = 0;
    float squares = 1e-30F;
    for (size_t k = 0; k < job->length; k++)
        if (job->kinds[k] == SYMBOL_KNOWN) {
            const iq sent = job->references[k];
            const float own = job->samples->weights[(size_t)track->start + k];
            transform->in[k] = iq_mul(filtered[k], track->swapped ? sent : iq_conj(sent));
            power += iq_power(filtered[k]);
            weight += own;
            squares += own * own;
        }
    upolar_fft_run(transform);
    const int reach = (int)(fmin(job->max_offset, MATCHED_OFFSET) * MASKED_POINTS) + 1;
    float most = 0;
    for (int line = -reach; line <= reach; line++) {
        const float gathered = iq_power(transform->out[(line + MASKED_POINTS) % MASKED_POINTS]);
        track->offset = gathered > most ? (double)line / MASKED_POINTS : track->offset;
        most = gathered > most ? gathered : most;
    }
    const float terms = weight * weight / squares;
    return (1 - terms) * logf(fmaxf(1 - most / (terms * power), 0.01F));
}

bool upolar_masked_search(const masked_job *job, start_range starts, burst_track *track)
{
    const double rate = job->samples->oversampling;
    float best = LEAST_SCORE;
    for (int half = 0; half < 2; half++) {
        iq filtered[MASKED_POINTS];
        const double first = (double)starts.first + half / 2.0;
        upolar_filter_run(job->pulse, job->samples->weighed,
                          job->symbols * job->samples->oversampling, first * rate, rate, filtered,
                          starts.count + job->length);
        for (size_t i = 0; i < 2 * starts.count; i++) {
            const size_t later = i / 2;
            burst_track tried = {.start = first + (double)later, .swapped = i % 2};
            const float score = score_start(job, filtered + later, &tried);
            *track = score > best ? tried : *track;
            best = score > best ? score : best;
        }
    }
    return best > LEAST_SCORE;
}
