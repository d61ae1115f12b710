/* SPDX-License-Identifier: GPL-3.0-or-later */

/* Finds the taps of a multipath channel, and follows their gains. */

#include <string.h>

#include "detect/multipath.h"

/* Bandwidths tried: from a Doppler spread of 3% of the symbol rate, down to a steady gain. */
#define WIDEST_BANDWIDTH 0.7
#define BANDWIDTH_RATIO 2.0
#define SLOWEST_TURN 0.1    /* the bandwidth times the burst's cells */
#define BANDWIDTH_PRICE 0.3 /* nats a step, which keep a short burst from following its noise */
#define MAX_BANDWIDTHS (2 * LANES)
#define LEADING_TAPS 2 /* the strongest, which choose the bandwidth for all */

#define DELAYS (2 * TAP_REACH + 1)
/* A new tap is sought coherently over 64 symbols, and over 4, 16 and 64 times as many. */
#define SHORTEST_RUN 64
#define RUN_SCALES 4
/* Noise passes a score of x less than once in exp(x) tries. Beside a tap, another is likely. */
#define LONE_SCORE 7.0
#define NEIGHBOUR_SCORE 2.5
#define SIDELOBE 0.1 /* of the strongest new tap's power: a weaker one may be only its shadow */

static void add_tap(multipath *channel, int delay, double power)
{
    const size_t tap = channel->tap_count++;
    channel->delays[tap] = delay;
    channel->powers[tap] = power;
    memset(channel->gains + tap * channel->cells, 0, channel->cells * sizeof(iq));
    memset(channel->gain_variances + tap * channel->cells, 0, channel->cells * sizeof(float));
}

void upolar_taps_reset(multipath *channel)
{
    channel->tap_count = channel->mode_count = 0;
    add_tap(channel, 0, channel->noise / 2);
}

static void unsettle(float *restrict unsettled, const float *restrict variances, float power)
{
    for (size_t i = 0; i < TAP_CELL; i++)
        unsettled[i] += power * variances[i];
}

void upolar_taps_cancel(multipath *channel)
{
    const size_t length = channel->cells * TAP_CELL + 2 * MULTIPATH_MARGIN;
    memcpy(channel->residual - MULTIPATH_MARGIN, channel->samples - MULTIPATH_MARGIN,
           length * sizeof(iq));
    memset(channel->unsettled - MULTIPATH_MARGIN, 0, length * sizeof(float));
    memset(channel->doubts, 0, channel->cells * sizeof(float));
    for (size_t tap = 0; tap < channel->tap_count; tap++) {
        const iq *gains = channel->gains + tap * channel->cells;
        const float *doubts = channel->gain_variances + tap * channel->cells;
        float *unsettled = channel->unsettled + channel->delays[tap];
        channel->kernels->subtract_path(channel->means, gains, channel->cells,
                                        channel->residual + channel->delays[tap]);
        for (size_t c = 0, k = 0; c < channel->cells; c++, k += TAP_CELL) {
            unsettle(unsettled + k, channel->variances + k, iq_power(gains[c]) + doubts[c]);
            channel->doubts[c] += doubts[c];
        }
    }
    upolar_noise_weigh(channel);
}

/* A posterior mean has seen its own noise, and counts by its whole second moment for that. */
static void gather_evidence(multipath *channel, size_t tap)
{
    const tap_view view = multipath_view(channel, channel->delays[tap]);
    channel->kernels->gain_evidence(&view, channel->gains + tap * channel->cells,
                                    channel->posterior ? 1 : 0,
                                    channel->evidence + tap * channel->cells);
}

static size_t strongest_below(const multipath *channel, double limit)
{
    size_t best = channel->tap_count;
    for (size_t tap = 0; tap < channel->tap_count; tap++)
        if (channel->powers[tap] < limit &&
            (best == channel->tap_count || channel->powers[tap] > channel->powers[best]))
            best = tap;
    return best;
}

static double bandwidth_at(int step)
{
    return WIDEST_BANDWIDTH / pow(BANDWIDTH_RATIO, step);
}

void upolar_taps_find_bandwidth(multipath *channel)
{
    const size_t cells = channel->cells;
    const int narrowest =
        (int)(log(WIDEST_BANDWIDTH * (double)cells / SLOWEST_TURN) / log(BANDWIDTH_RATIO));
    double likelihoods[MAX_BANDWIDTHS] = {0};
    size_t tap = strongest_below(channel, INFINITY);
    for (size_t rank = 0; rank < LEADING_TAPS && tap < channel->tap_count; rank++) {
        gather_evidence(channel, tap);
        for (int first = 0; first <= narrowest; first += LANES)
            upolar_gain_likelihoods(
                channel->kernels, (gain_law){channel->powers[tap], bandwidth_at(first)},
                BANDWIDTH_RATIO, channel->evidence + tap * cells, cells, likelihoods + first);
        tap = strongest_below(channel, channel->powers[tap]);
    }
    int best = 0;
    for (int step = 1; step <= narrowest; step++)
        if (likelihoods[step] + BANDWIDTH_PRICE * (step - best) > likelihoods[best])
            best = step;
    channel->bandwidth = bandwidth_at(best);
}

static void refit_tap(multipath *channel, size_t tap)
{
    const size_t cells = channel->cells;
    const gain_law law = {channel->powers[tap], channel->bandwidth};
    iq *gains = channel->gains + tap * cells;
    iq *changes = memcpy(channel->spare_gains, gains, cells * sizeof *gains);
    gather_evidence(channel, tap);
    upolar_gain_filter(law, channel->evidence + tap * cells, cells, channel->steps);
    channel->powers[tap] = upolar_gain_smooth(law, channel->steps, cells, gains,
                                              channel->gain_variances + tap * cells);
    for (size_t c = 0; c < cells; c++)
        changes[c] = iq_sub(gains[c], changes[c]);
    channel->kernels->subtract_path(channel->means, changes, cells,
                                    channel->residual + channel->delays[tap]);
}

void upolar_taps_refit(multipath *channel)
{
    if (channel->mode_count != channel->tap_count) {
        for (size_t tap = 0; tap < channel->tap_count; tap++)
            refit_tap(channel, tap);
        return;
    }
    for (size_t tap = 0; tap < channel->tap_count; tap++)
        gather_evidence(channel, tap);
    upolar_modes_refit(channel);
    upolar_taps_cancel(channel);
}

/* The residual's correlation with the means at each delay, over runs of one length. */
typedef struct {
    iq sum[CORRELATED_DELAYS]; /* of the present run */
    float weight[CORRELATED_DELAYS];
    float excess[DELAYS];  /* over all runs: of |sum|^2 past the weight, which noise gives it */
    float squares[DELAYS]; /* of the weights */
    float heaviest[DELAYS];
} delay_profile;

static void end_run(delay_profile *restrict profile, delay_profile *restrict longer)
{
    for (size_t i = 0; i < DELAYS; i++) {
        const float weight = profile->weight[i];
        profile->excess[i] += iq_power(profile->sum[i]) - weight;
        profile->squares[i] += weight * weight;
        profile->heaviest[i] = weight > profile->heaviest[i] ? weight : profile->heaviest[i];
        longer->sum[i] = iq_add(longer->sum[i], profile->sum[i]);
        longer->weight[i] += weight;
    }
    memset(profile->sum, 0, sizeof profile->sum);
    memset(profile->weight, 0, sizeof profile->weight);
}

static void measure_profiles(const multipath *channel, delay_profile *profiles)
{
    const size_t length = channel->cells * TAP_CELL;
    for (size_t k = 0; k < length; k += SHORTEST_RUN) {
        const size_t end = k + SHORTEST_RUN < length ? k + SHORTEST_RUN : length;
        tap_view view = multipath_view(channel, (ptrdiff_t)k - TAP_REACH);
        view.means += k;
        view.variances += k;
        view.trust += k;
        view.cells = (end - k) / TAP_CELL;
        channel->kernels->correlate_delays(&view, profiles->sum, profiles->weight);
        for (size_t scale = 0, run = SHORTEST_RUN;
             scale < RUN_SCALES && (end % run == 0 || end == length); scale++, run *= 4)
            end_run(profiles + scale, profiles + scale + 1);
    }
}

/* The power of a tap at this delay if it stands out by Bernstein's bound, and else 0. */
static double power_at(const multipath *channel, const delay_profile *profiles, int delay)
{
    double score = LONE_SCORE;
    for (size_t tap = 0; tap < channel->tap_count; tap++) {
        if (channel->delays[tap] == delay)
            return 0;
        if (channel->delays[tap] == delay - 1 || channel->delays[tap] == delay + 1)
            score = NEIGHBOUR_SCORE;
    }
    const int i = delay + TAP_REACH;
    double power = 0;
    for (const delay_profile *runs = profiles; runs < profiles + RUN_SCALES; runs++)
        if (runs->excess[i] > sqrt(2 * score * runs->squares[i]) + score * runs->heaviest[i] / 2)
            power = fmax(power, runs->excess[i] / runs->squares[i]);
    return power;
}

bool upolar_taps_extend(multipath *channel, double least_power)
{
    if (channel->echoless)
        return false;
    delay_profile profiles[RUN_SCALES + 1] = {0};
    double powers[DELAYS];
    measure_profiles(channel, profiles);
    for (int i = 0; i < DELAYS; i++)
        powers[i] = power_at(channel, profiles, i - TAP_REACH);
    const size_t before = channel->tap_count;
    while (channel->tap_count < MAX_TAPS) {
        int best = 0;
        for (int i = 1; i < DELAYS; i++)
            best = powers[i] > powers[best] ? i : best;
        if (powers[best] <= least_power ||
            (channel->tap_count > before && powers[best] <= SIDELOBE * channel->powers[before]))
            break;
        add_tap(channel, best - TAP_REACH, powers[best]);
        powers[best] = 0;
    }
    return channel->tap_count > before;
}
