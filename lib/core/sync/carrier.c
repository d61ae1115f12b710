/* SPDX-License-Identifier: GPL-3.0-or-later */

/*
 * Cuts a burst into segments, and finds the straight line through their spectra that gathers the
 * most power. That needs no coherence from one segment to the next. It is then done again, near
 * that line, with segments four times as long, until they outlast the channel's coherence.
 */

#include <string.h>

#include "sync/sync.h"

#define REFINEMENT 4
#define FIRST_REACH 3 /* points: a step of the search */
#define LATER_REACH 6 /* a point and a half of the round before */
/* Noise lets the best of some thousand slopes gain about so many nats. */
#define DRIFT_PRICE 6.0F
/* Of the last round's score: a steady carrier keeps it all, and a fading one a quarter. */
#define COHERENT_SHARE 0.6

/* One round. Frequencies are in points, and a line's rise is from the first segment to the last. */
typedef struct {
    size_t cell; /* symbols that are summed before the transform */
    size_t segments;
    size_t live; /* the segments that have known symbols */
    int reach;
    int max_rise;
    int steady_rise; /* undoes the drift found so far */
} line_search;

/* Each spectrum has mean 1, so that a loud segment counts no more than another. */
static void take_spectra(burst_sync *sync, line_search *round)
{
    const fft *transform = sync->transform;
    const uint32_t length = (uint32_t)(CARRIER_SEGMENT * round->cell);
    const known_value *end = sync->known + sync->known_count;
    for (const known_value *known = sync->known; known < end; round->live++) {
        segment_spectrum *spectrum = sync->spectra + round->live;
        float power = 1e-30F;
        spectrum->segment = known->at / length;
        memset(transform->in, 0, CARRIER_SEGMENT * sizeof(iq));
        for (; known < end && known->at < (spectrum->segment + 1) * length; known++) {
            iq *sum = transform->in + known->at / (uint32_t)round->cell % CARRIER_SEGMENT;
            *sum = iq_add(*sum, known->value);
            power += iq_power(known->value);
        }
        upolar_fft_run(transform);
        const float scale = 1 / power;
        for (size_t i = 0; i < CARRIER_POINTS; i++)
            spectrum->powers[i] = iq_power(transform->out[i]) * scale;
    }
}

typedef struct {
    int first;
    int rise;
    float score;
} line;

/* Tries the lines of one slope that come within reach of 0. */
static void try_slope(const burst_sync *sync, const line_search *round, int rise, line *best)
{
    const int lowest = -round->reach - (rise > 0 ? rise : 0);
    const int count = 2 * round->reach + 1 + (rise > 0 ? rise : -rise);
    const double slope = rise ? rise / (double)(round->segments - 1) : 0;
    float sums[CARRIER_POINTS];
    memset(sums, 0, (size_t)count * sizeof *sums);
    for (const segment_spectrum *spectrum = sync->spectra; spectrum < sync->spectra + round->live;
         spectrum++) {
        const int from =
            (int)(slope * spectrum->segment + lowest + 2 * CARRIER_POINTS + 0.5) % CARRIER_POINTS;
        const int run = count < CARRIER_POINTS - from ? count : CARRIER_POINTS - from;
        for (int i = 0; i < run; i++)
            sums[i] += spectrum->powers[from + i];
        for (int i = run; i < count; i++)
            sums[i] += spectrum->powers[i - run];
    }
    for (int i = 0; i < count; i++)
        if (sums[i] > best->score)
            *best = (line){lowest + i, rise, sums[i]};
}

static carrier_change fit_line(burst_sync *sync, line_search *round, double drift)
{
    const double length = (double)(CARRIER_SEGMENT * round->cell);
    const double point = 1.0 / (double)(CARRIER_POINTS * round->cell);
    const double step = round->segments > 1 ? point / ((double)(round->segments - 1) * length) : 0;
    const double steady = step > 0 ? -drift / step : 0;
    const bool can_undo = step > 0 && fabs(steady) < CARRIER_POINTS / 2.0;
    round->steady_rise = can_undo ? (int)lround(steady) : 0;
    line best = {0, 0, 0};
    take_spectra(sync, round);
    try_slope(sync, round, round->steady_rise, &best);
    const line steady_line = best;
    for (int rise = -round->max_rise; step > 0 && rise <= round->max_rise; rise++)
        try_slope(sync, round, rise, &best);
    /* A score counts in nats by the share of it that is not noise. */
    if ((best.score - steady_line.score) * (best.score - (float)round->live) <
        DRIFT_PRICE * best.score)
        best = steady_line;
    const double change = can_undo && best.rise == round->steady_rise ? -drift : best.rise * step;
    const double middle =
        best.first * point + best.rise * step * (double)(round->segments - 1) * length / 2;
    return (carrier_change){middle - change * (double)round->segments * length / 2, change,
                            best.score - (double)round->live};
}

static void take_out(burst_sync *sync, const carrier_change *change)
{
    if (change->offset == 0 && change->drift == 0)
        return;
    for (known_value *known = sync->known; known < sync->known + sync->known_count; known++) {
        const double phase = known->at * (change->offset + change->drift * known->at / 2);
        known->value = iq_mul(known->value, iq_turn(-phase));
    }
}

carrier_change upolar_carrier_fit(burst_sync *sync, size_t span, double drift, double sweep)
{
    carrier_change total = {0, 0, 0};
    line_search round = {
        .cell = 1, .reach = FIRST_REACH, .max_rise = (int)(fmin(sweep, 0.5) * CARRIER_POINTS)};
    for (double least = -INFINITY;;) {
        round.segments = (span - 1) / (CARRIER_SEGMENT * round.cell) + 1;
        const carrier_change change = fit_line(sync, &round, drift + total.drift);
        if (change.score < least)
            return total;
        total = (carrier_change){total.offset + change.offset, total.drift + change.drift,
                                 fmax(total.score, change.score)};
        if (round.segments == 1)
            return total;
        take_out(sync, &change);
        least = COHERENT_SHARE * change.score - 2 * sqrt((double)round.live);
        round = (line_search){
            .cell = round.cell * REFINEMENT, .reach = LATER_REACH, .max_rise = 2 * LATER_REACH};
    }
}
