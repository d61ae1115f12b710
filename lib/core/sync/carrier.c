/* SPDX-License-Identifier: GPL-3.0-or-later */

/*
 * A steady carrier is the peak of one transform. If the values do not bear that out, they are cut
 * into segments, to find the straight line through their spectra that gathers the most power. That
 * needs no coherence from one segment to the next. It is then done again, near that line, with
 * segments four times as long, until they outlast the channel's coherence.
 */

#include "sync/carrier.h"

#include <string.h>

#define REFINEMENT 4
#define FIRST_REACH 3 /* points: a step of the search */
#define LATER_REACH 6 /* a point and a half of the round before */
/* Noise lets the best of some thousand slopes gain about so many nats. */
#define DRIFT_PRICE 6.0F
/* Of the last round's score: a steady carrier keeps it all, and a fading one a quarter. */
#define COHERENT_SHARE 0.6

#define STEADY_RUN 32   /* symbols in which any drift is too small to matter */
#define STEADY_SCORE 25 /* a weaker peak may be noise */
#define STEADY_REACH 96 /* points: any further, and too much is lost within a cell */
#define NEAR_POINTS 4   /* a further peak is measured again, from where it lies */
/* The gains of so many parts may differ as chance lets them once in 100, and by 2% of the power. */
#define PARTS 8
#define CHANCE_SCATTER 14
#define ALLOWED_SCATTER 0.02

static void take_out(known_values *known, const carrier_change *change)
{
    if (change->offset == 0 && change->drift == 0)
        return;
    iq carrier = {1, 0};
    iq turn = {1, 0};
    for (size_t i = 0, next = SIZE_MAX; i < known->count; i++) {
        const uint32_t at = known->at[i];
        const bool adjacent = i + 1 < known->count && known->at[i + 1] == at + 1;
        /* Within a short run of known symbols the carrier turns at one rate. */
        if (at != next || at % STEADY_RUN == 0) {
            carrier = iq_turn(-(change->offset + change->drift * at / 2) * at);
            turn = adjacent ? iq_turn(-change->offset - change->drift * at) : turn;
        }
        known->values[i] = iq_mul(known->values[i], carrier);
        carrier = iq_mul(carrier, turn);
        next = adjacent ? at + 1 : SIZE_MAX;
    }
}

/* Sums the values into the transform's first points. Returns their energy. */
static double sum_cells(const known_values *known, size_t cell, iq *sums, float *terms)
{
    float energy = 1e-30F;
    for (size_t c = 0, i = 0; c < CARRIER_SEGMENT; c++) {
        const size_t first = i;
        iq sum = {0, 0};
        for (; i < known->count && known->at[i] < (c + 1) * cell; i++) {
            sum = iq_add(sum, known->values[i]);
            energy += iq_power(known->values[i]);
        }
        sums[c] = sum;
        terms[c] = (float)(i - first);
    }
    return energy;
}

/* In points, from a parabola through the highest within reach and its neighbours. */
static double find_peak(const fft *transform, int reach)
{
    upolar_fft_run(transform);
    int best = 0;
    float highest = 0;
    for (int i = -reach; i <= reach; i++) {
        const float power = iq_power(transform->out[(unsigned)i % CARRIER_POINTS]);
        best = power > highest ? i : best;
        highest = power > highest ? power : highest;
    }
    const double left = iq_power(transform->out[(unsigned)(best - 1) % CARRIER_POINTS]);
    const double right = iq_power(transform->out[(unsigned)(best + 1) % CARRIER_POINTS]);
    const double curvature = 2.0 * highest - left - right;
    return best + (curvature > fabs(right - left) ? (right - left) / (2 * curvature) : 0);
}

/* Returns whether one gain, at one offset, explains the values. */
static bool fit_steady(const fft *transform, known_values *known, carrier_change *change)
{
    const size_t cell = (known->span - 1) / CARRIER_SEGMENT + 1;
    const double point = 1.0 / (double)(CARRIER_POINTS * cell);
    float terms[CARRIER_SEGMENT];
    double offset = 0;
    const double energy = sum_cells(known, cell, transform->in, terms);
    double peak = find_peak(transform, (int)fmin(STEADY_REACH, FIRST_REACH * (double)cell));
    if (iq_power(transform->out[(unsigned long)lround(peak) % CARRIER_POINTS]) <
        STEADY_SCORE * energy)
        return false;
    if (fabs(peak) > NEAR_POINTS) {
        offset = peak * point;
        take_out(known, &(carrier_change){offset, 0, 0});
        sum_cells(known, cell, transform->in, terms);
        peak = find_peak(transform, NEAR_POINTS);
    }
    const iq turn = iq_turn(-peak / CARRIER_POINTS);
    iq carrier = {1, 0};
    iq whole = {0, 0};
    double by_parts = 0;
    for (size_t c = 0; c < CARRIER_SEGMENT;) {
        iq sum = {0, 0};
        float count = 1e-9F;
        for (size_t i = 0; i < CARRIER_SEGMENT / PARTS; i++, c++) {
            sum = iq_add(sum, iq_mul(transform->in[c], carrier));
            carrier = iq_mul(carrier, turn);
            count += terms[c];
        }
        whole = iq_add(whole, sum);
        by_parts += iq_wide_power(sum) / count;
    }
    const double gathered = iq_wide_power(whole) / (double)known->count;
    const double noise = (energy - by_parts) / (double)known->count;
    *change = (carrier_change){offset + peak * point, 0, iq_wide_power(whole) / energy - 1};
    if (by_parts - gathered < CHANCE_SCATTER * noise + ALLOWED_SCATTER * gathered)
        return true;
    take_out(known, &(carrier_change){-offset, 0, 0});
    return false;
}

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
static void take_spectra(const carrier_scratch *scratch, const known_values *known,
                         line_search *round)
{
    const fft *transform = scratch->transform;
    const uint32_t length = (uint32_t)(CARRIER_SEGMENT * round->cell);
    for (size_t next = 0; next < known->count; round->live++) {
        segment_spectrum *spectrum = scratch->spectra + round->live;
        float power = 1e-30F;
        spectrum->segment = known->at[next] / length;
        memset(transform->in, 0, CARRIER_SEGMENT * sizeof(iq));
        for (; next < known->count && known->at[next] < (spectrum->segment + 1) * length; next++) {
            iq *sum = transform->in + known->at[next] / (uint32_t)round->cell % CARRIER_SEGMENT;
            *sum = iq_add(*sum, known->values[next]);
            power += iq_power(known->values[next]);
        }
        upolar_fft_run(transform);
        const float scale = 1 / power;
        for (size_t i = 0; i < CARRIER_POINTS; i++)
            spectrum->powers[i] = iq_power(transform->out[i]) * scale;
        memcpy(spectrum->powers + CARRIER_POINTS, spectrum->powers, sizeof(float[LINE_RUN]));
    }
}

typedef struct {
    int first;
    int rise;
    float score;
} line;

/* Tries the lines of one slope that come within reach of 0. */
static void try_slope(const segment_spectrum *spectra, const line_search *round, int rise,
                      line *best)
{
    const int lowest = -round->reach - (rise > 0 ? rise : 0);
    const int count = 2 * round->reach + 1 + (rise > 0 ? rise : -rise);
    const double slope = rise ? rise / (double)(round->segments - 1) : 0;
    for (int first = lowest; first < lowest + count; first += LINE_RUN) {
        float sums[LINE_RUN] = {0};
        const double origin = first + 2 * CARRIER_POINTS + 0.5;
        for (const segment_spectrum *spectrum = spectra; spectrum < spectra + round->live;
             spectrum++) {
            const float *powers =
                spectrum->powers + (unsigned)(slope * spectrum->segment + origin) % CARRIER_POINTS;
            for (int i = 0; i < LINE_RUN; i++)
                sums[i] += powers[i];
        }
        int higher = 0;
        for (int i = 0; i < LINE_RUN; i++)
            higher |= sums[i] > best->score;
        for (int i = 0; higher && i < LINE_RUN && first + i < lowest + count; i++)
            if (sums[i] > best->score)
                *best = (line){first + i, rise, sums[i]};
    }
}

static carrier_change fit_line(const carrier_scratch *scratch, const known_values *known,
                               line_search *round, double drift)
{
    const double length = (double)(CARRIER_SEGMENT * round->cell);
    const double point = 1.0 / (double)(CARRIER_POINTS * round->cell);
    const double step = round->segments > 1 ? point / ((double)(round->segments - 1) * length) : 0;
    const double steady = step > 0 ? -drift / step : 0;
    const bool can_undo = step > 0 && fabs(steady) < CARRIER_POINTS / 2.0;
    round->steady_rise = can_undo ? (int)lround(steady) : 0;
    line best = {0, 0, 0};
    take_spectra(scratch, known, round);
    try_slope(scratch->spectra, round, round->steady_rise, &best);
    const line steady_line = best;
    for (int rise = -round->max_rise; step > 0 && rise <= round->max_rise; rise++)
        try_slope(scratch->spectra, round, rise, &best);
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

carrier_change upolar_carrier_fit(const carrier_scratch *scratch, known_values *known, double drift,
                                  double sweep)
{
    carrier_change total;
    if (known->count && fit_steady(scratch->transform, known, &total))
        return total;
    total = (carrier_change){0, 0, 0};
    line_search round = {
        .cell = 1, .reach = FIRST_REACH, .max_rise = (int)(fmin(sweep, 0.5) * CARRIER_POINTS)};
    for (double least = -INFINITY;;) {
        round.segments = (known->span - 1) / (CARRIER_SEGMENT * round.cell) + 1;
        const carrier_change change = fit_line(scratch, known, &round, drift + total.drift);
        if (change.score < least)
            return total;
        total = (carrier_change){total.offset + change.offset, total.drift + change.drift,
                                 fmax(total.score, change.score)};
        if (round.segments == 1)
            return total;
        take_out(known, &change);
        least = COHERENT_SHARE * change.score - 2 * sqrt((double)round.live);
        round = (line_search){
            .cell = round.cell * REFINEMENT, .reach = LATER_REACH, .max_rise = 2 * LATER_REACH};
    }
}
