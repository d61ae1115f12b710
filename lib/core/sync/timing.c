/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/timing.h"

#define TIMING_SEGMENT 256 /* known symbols are summed over so many symbols */
/* Of late less early: its slope for a gain of 1, and its power for noise of 1. */
#define DETECTOR_SLOPE 1.66
#define DETECTOR_NOISE 0.76
#define START_SIGMA 0.3 /* symbols */
#define MAX_TIMING_STEP 0.4
#define FRAME_HOP (CLOCK_FRAME / 2.0)
#define MIN_FRAMES 3
/* Clock lines that scatter more are too noisy, or fade, and must agree with the known symbols. */
#define MAX_SCATTER 0.06 /* symbols */
#define AGREEMENT 9      /* chi squared, of two degrees of freedom */
#define ECHO_BIAS 0.05   /* symbols by which an echo may pull the known symbols' timing */
#define LINE_SCORE 8     /* of their sum, or most of the frames' number if that is less */
#define SEARCHED_FRAMES 64
#define CLOCK_STEP 0.25 /* symbols over the frames, between the clocks tried */
/* A clock is not proposed if the fit would reach it anyway. */
#define NEAR_CLOCK 150e-6
#define NEAR_SHIFT 0.3 /* symbols over the burst */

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

static void add_sums(timing_sums *sums, const timing_sums *more)
{
    for (size_t i = 0; i < 3; i++)
        sums->weight[i] += more->weight[i];
    for (size_t i = 0; i < 2; i++)
        sums->error[i] += more->error[i];
}

/* By how much its solution lowers the weighted squares. */
static double explained(const timing_sums *sums)
{
    const timing_change change = solve(sums);
    return change.step * sums->error[0] + change.slope * sums->error[1];
}

static void measure_known(const known_values *early, const iq *late, timing_sums *sums)
{
    for (size_t i = 0; i < early->count;) {
        const size_t first = i;
        const uint32_t end = (early->at[i] / TIMING_SEGMENT + 1) * TIMING_SEGMENT;
        iq prompt = {0, 0};
        iq slope = {0, 0};
        float noise = 1e-30F;
        uint32_t times = 0;
        for (; i < early->count && early->at[i] < end; i++) {
            /* The pulse's fall is undone. */
            const iq middle = iq_scale(iq_add(early->values[i], late[i]), 0.56F);
            prompt = iq_add(prompt, middle);
            slope = iq_add(slope, iq_sub(late[i], early->values[i]));
            noise += iq_power(middle);
            times += early->at[i];
        }
        const double scale = 2 * DETECTOR_SLOPE / (DETECTOR_NOISE * noise);
        const double weight = scale * DETECTOR_SLOPE * fmax(0, iq_wide_power(prompt) - noise / 2);
        add_error(sums, times / (double)(i - first), weight, scale * iq_mul_conj(slope, prompt).re);
    }
}

/* Godard's: lines a symbol rate apart carry the same data, turned by the timing. */
iq upolar_clock_line(const iq *spectrum, unsigned oversampling, double rolloff)
{
    const int reach = (int)(rolloff * CLOCK_FRAME / 2);
    const iq *upper = spectrum + CLOCK_FRAME / 2;
    const iq *lower = upper + (size_t)(oversampling - 1) * CLOCK_FRAME;
    const float step = 1 / (float)reach;
    iq sum = {0, 0};
    float power = 1e-30F;
    for (int i = 1 - reach; i < reach; i++) {
        const float weight = 1 - (float)(i * i) * step * step;
        sum = iq_add(sum, iq_scale(iq_mul_conj(upper[i], lower[i]), weight));
        power += (iq_power(upper[i]) + iq_power(lower[i])) * weight;
    }
    return iq_scale(sum, 2 / power);
}

/* The lines' sum, each turned so that it is real if the track is right. */
static iq sum_lines(const clock_lines *clock, size_t frames, const burst_track *track)
{
    const double slope = track->stretch / (1 + track->stretch);
    const double time = clock->first - track->start;
    const iq turn = iq_turn(slope * FRAME_HOP);
    iq sum = {0, 0};
    for (size_t i = frames; i-- > 0;)
        sum = iq_add(iq_mul(sum, turn), clock->lines[i]);
    return iq_mul(sum, iq_turn(time * slope - time));
}

static double lateness(iq line)
{
    return -atan2f(line.im, line.re) / TWO_PI;
}

/* Returns the variance of a frame's measurement, which the lines' own scatter shows. */
static double measure_lines(const clock_lines *clock, size_t frames, const burst_track *track,
                            timing_sums *sums)
{
    const double slope = track->stretch / (1 + track->stretch);
    const double first = clock->first - track->start;
    const iq mean = iq_scale(sum_lines(clock, frames, track), 1 / (float)frames);
    const double size = sqrt(iq_wide_power(mean)) + 1e-9;
    const double step = lateness(mean);
    const iq turn = iq_turn(slope * FRAME_HOP);
    iq carrier = iq_turn(first * slope - first + step);
    double across = 0;
    double along = 0;
    for (size_t i = 0; i < frames; i++, carrier = iq_mul(carrier, turn)) {
        const iq line = iq_mul(clock->lines[i], carrier);
        const double error = step - line.im / (TWO_PI * size);
        add_error(sums, first + (double)i * FRAME_HOP, 1, error);
        across += error * error;
        along += pow((line.re / size - 1) / TWO_PI, 2);
    }
    /* With few frames the scatter across may be small by chance, so that along counts as one. */
    const double count = (double)frames;
    const double variance = (across - explained(sums) + along / (count - 1)) / (count - 1) + 1e-6;
    const double weight = fmax(0, 1 / variance - 2 * TWO_PI * TWO_PI / count);
    for (size_t i = 0; i < 3; i++)
        sums->weight[i] *= weight;
    for (size_t i = 0; i < 2; i++)
        sums->error[i] *= weight;
    return variance;
}

static size_t frames_within(const clock_lines *clock, const burst_track *track, size_t span)
{
    const double frames = (track->start + (double)span - clock->first) / FRAME_HOP + 0.5;
    return (size_t)fmax(0, fmin(frames, (double)clock->count));
}

/* What the sums tell if all their errors may share a bias. */
static timing_sums with_bias(const timing_sums *sums, double sigma)
{
    const double *w = sums->weight;
    const double share = 1 / (pow(sigma, -2) + w[0]);
    const double kept = 1 - share * w[0];
    return (timing_sums){{kept * w[0], kept * w[1], w[2] - share * w[1] * w[1]},
                         {kept * sums->error[0], sums->error[1] - share * w[1] * sums->error[0]}};
}

static void add_lines(const clock_lines *clock, size_t frames, const burst_track *track,
                      timing_sums *sums)
{
    timing_sums lines = {{0, 0, 0}, {0, 0}};
    const timing_sums known = with_bias(sums, ECHO_BIAS);
    timing_sums both = known;
    const double variance = measure_lines(clock, frames, track, &lines);
    if (lines.weight[0] == 0)
        return;
    add_sums(&both, &lines);
    if (variance < MAX_SCATTER * MAX_SCATTER ||
        explained(&known) + explained(&lines) - explained(&both) < AGREEMENT)
        *sums = both;
}

static double within(double value, double limit)
{
    return fmax(-limit, fmin(limit, value));
}

double upolar_timing_fit(const known_values *early, const iq *late, const clock_lines *clock,
                         burst_track *track)
{
    const double span = (double)early->span;
    const double prior = pow(track->clock_sigma > 0 ? track->clock_sigma : USUAL_CLOCK_SIGMA, -2);
    timing_sums sums = {{0, 0, prior}, {0, (track->clock - track->stretch) * prior}};
    add_error(&sums, track->pivot, pow(START_SIGMA, -2), 0);
    measure_known(early, late, &sums);
    const size_t frames = frames_within(clock, track, early->span);
    if (frames >= MIN_FRAMES)
        add_lines(clock, frames, track, &sums);
    const timing_change change = solve(&sums);
    const double slope = within(change.slope, 2 * MAX_TIMING_STEP / span);
    const double stretch = within(track->stretch + slope, MAX_CLOCK_OFFSET);
    track->pivot = sums.weight[1] / sums.weight[0];
    track->start += within(change.step + change.slope * track->pivot, MAX_TIMING_STEP) -
                    (stretch - track->stretch) * track->pivot;
    track->stretch = stretch;
    return fmax(fabs(change.step), fabs(change.step + change.slope * span));
}

bool upolar_clock_propose(const clock_lines *clock, size_t count, burst_track *track)
{
    const size_t all = frames_within(clock, track, count);
    const size_t frames = all < SEARCHED_FRAMES ? all : SEARCHED_FRAMES;
    if (frames < MIN_FRAMES)
        return false;
    const double pivot = track->pivot > 0 ? track->pivot : (double)count / 2;
    const double step = CLOCK_STEP / (FRAME_HOP * (double)frames);
    const burst_track before = *track;
    double highest = 0;
    for (size_t i = 0; i < frames; i++)
        highest += iq_power(clock->lines[i]) * fmin(LINE_SCORE, 0.7 * (double)frames);
    const double least = highest;
    for (int trial = -(int)(MAX_CLOCK_OFFSET / step); trial * step <= MAX_CLOCK_OFFSET; trial++) {
        burst_track other = before;
        other.clock = other.stretch = trial * step;
        other.start -= (other.stretch - before.stretch) * pivot;
        const iq sum = sum_lines(clock, frames, &other);
        if (iq_power(sum) > highest) {
            highest = iq_power(sum);
            other.start += lateness(sum);
            *track = other;
        }
    }
    const double change = fabs(track->stretch - before.stretch);
    return highest > least && change > NEAR_CLOCK && change * (double)count > NEAR_SHIFT;
}
