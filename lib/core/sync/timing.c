/* SPDX-License-Identifier: GPL-3.0-or-later */

/* A burst's timing, as a straight line: from its known symbols, and then from all of them. */

#include "dsp/excision.h"
#include "sync/sync.h"

#define TIMING_SEGMENT 256 /* known symbols are summed over so many symbols */
#define EARLY_LATE 0.25    /* symbols */
/* Of late less early: its slope for a gain of 1, and its power for noise of 1. */
#define DETECTOR_SLOPE 1.66
#define DETECTOR_NOISE 0.76
#define START_SIGMA 0.3 /* symbols */
#define STRETCH_SIGMA 100e-6
#define MAX_TIMING_STEP 0.4
/* In symbols: clock lines that scatter more about their fit are too noisy, or fade. */
#define MAX_SCATTER 0.06
#define MIN_FRAMES 4

/* Least squares for the timing's error, as a line over the burst. */
typedef struct {
    double weight[3]; /* times 1, t and t^2 */
    double error[2];  /* times 1 and t */
} timing_sums;

static void add_error(timing_sums *sums, double time, double weight, double weighted_error)
{
    sums->weight[0] += weight;
    sums->weight[1] += weight * time;
    sums->weight[2] += weight * time * time;
    sums->error[0] += weighted_error;
    sums->error[1] += weighted_error * time;
}

typedef struct {
    double step;
    double slope;
} timing_change;

static timing_change solve(const timing_sums *sums)
{
    const double *w = sums->weight;
    const double determinant = w[0] * w[2] - w[1] * w[1];
    return (timing_change){(w[2] * sums->error[0] - w[1] * sums->error[1]) / determinant,
                           (w[0] * sums->error[1] - w[1] * sums->error[0]) / determinant};
}

static void measure_timing(const burst_sync *sync, const multipath *channel,
                           const burst_track *track, size_t first, size_t end, timing_sums *sums)
{
    iq prompt = {0, 0};
    iq slope = {0, 0};
    double noise = 1e-60;
    double time = 0;
    double terms = 1e-9;
    for (size_t k = first; k < end; k++)
        if (channel->kinds[k] == SYMBOL_KNOWN) {
            const iq early = sync_known_at(sync, channel, track, k, -EARLY_LATE);
            const iq late = sync_known_at(sync, channel, track, k, EARLY_LATE);
            const iq middle = iq_scale(iq_add(early, late), 0.56F); /* the pulse's fall undone */
            prompt = iq_add(prompt, middle);
            slope = iq_add(slope, iq_sub(late, early));
            noise += iq_wide_power(middle);
            time += (double)k;
            terms++;
        }
    time /= terms;
    const double scale = 2 * DETECTOR_SLOPE / (DETECTOR_NOISE * noise);
    const double error = scale * iq_mul_conj(slope, prompt).re;
    const double weight = scale * DETECTOR_SLOPE * fmax(0, iq_wide_power(prompt) - noise / 2);
    add_error(sums, time, weight, error);
}

static double within(double value, double limit)
{
    return fmax(-limit, fmin(limit, value));
}

static void move(burst_track *track, timing_change change, size_t span)
{
    track->start += within(change.step, MAX_TIMING_STEP);
    track->stretch =
        within(track->stretch + within(change.slope, 2 * MAX_TIMING_STEP / (double)span),
               MAX_CLOCK_OFFSET);
}

double upolar_timing_fit(const burst_sync *sync, const multipath *channel, burst_track *track,
                         size_t span)
{
    timing_sums sums = {{pow(START_SIGMA, -2), 0, pow(STRETCH_SIGMA, -2)},
                        {0, -track->stretch * pow(STRETCH_SIGMA, -2)}};
    for (size_t k = 0; k < span; k += TIMING_SEGMENT)
        measure_timing(sync, channel, track, k,
                       k + TIMING_SEGMENT < span ? k + TIMING_SEGMENT : span, &sums);
    const timing_change change = solve(&sums);
    move(track, change, span);
    return fmax(fabs(change.step), fabs(change.step + change.slope * (double)span));
}

/* Godard's: lines a symbol rate apart carry the same data, turned by the timing. */
iq upolar_clock_line(const iq *spectrum, unsigned oversampling, double rolloff)
{
    const ptrdiff_t reach = (ptrdiff_t)(rolloff * EXCISION_SYMBOLS / 2);
    const iq *upper = spectrum + EXCISION_SYMBOLS / 2;
    const iq *lower = upper + (size_t)(oversampling - 1) * EXCISION_SYMBOLS;
    iq sum = {0, 0};
    for (ptrdiff_t i = -reach; i <= reach; i++) {
        const float out = (float)i / (float)reach;
        sum = iq_add(sum, iq_scale(iq_mul_conj(upper[i], lower[i]), 1 - out * out));
    }
    return sum;
}

void upolar_timing_polish(const burst_sync *sync, size_t count, burst_track *track)
{
    const double hop = EXCISION_SYMBOLS / 2.0;
    const double origin = (double)sync->tuned_origin / sync->oversampling - track->start;
    timing_sums sums = {{0, 0, 0}, {0, 0}};
    double squares = 0;
    for (size_t frame = 1; origin + ((double)frame + 0.5) * hop < (double)count; frame++) {
        const double time = origin + (double)frame * hop; /* of its middle */
        const iq turned = iq_mul(sync->clock_lines[frame], iq_turn(time * track->stretch - origin));
        const double error = -atan2f(turned.im, turned.re) / TWO_PI;
        add_error(&sums, time, 1, error);
        squares += error * error;
    }
    if (sums.weight[0] < MIN_FRAMES)
        return;
    const timing_change change = solve(&sums);
    const double left = squares - change.step * sums.error[0] - change.slope * sums.error[1];
    if (left < (sums.weight[0] - 2) * MAX_SCATTER * MAX_SCATTER)
        move(track, change, count);
}
