/* SPDX-License-Identifier: GPL-3.0-or-later */

/*
 * Symbol timing. The power of the filtered signal ripples at the symbol rate, whatever the data
 * and the carrier. A straight line is fitted to that ripple's phase, through the preamble's peak.
 */

#include <stdlib.h>

#include "modem/frame/frame.h"

#define LEVEL_PROBES 127
/* Powers, as multiples of the median: where impulses start, and what keeps sums finite. */
#define IMPULSE_POWER 5.0
#define MAX_POWER 1e8
#define ECHO_BIAS 0.03  /* symbols by which an echo may part the ripple from the preamble's peak */
#define DRIFT_STEP 0.02 /* symbols over the frame, between the slopes tried */

static int compare_doubles(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Over the first `symbols` of the frame, erasures left out. */
static double median_power(const received_frame *frame, size_t symbols)
{
    const iq *samples = frame->samples + (size_t)frame->start;
    double powers[LEVEL_PROBES];
    size_t count = 0;
    for (size_t i = 0; i < LEVEL_PROBES; i++) {
        powers[count] = iq_wide_power(samples[2 * symbols * i / LEVEL_PROBES]);
        count += powers[count] > 0;
    }
    qsort(powers, count, sizeof *powers, compare_doubles);
    return count ? powers[count / 2] : 0;
}

/* The ripple's Fourier coefficient. Products of neighbours stand for the power between samples. */
static iq clock_line(const iq *samples, size_t symbols, double scale)
{
    iq line = {0, 0};
    iq first = iq_scale_and_clip(samples[0], scale, IMPULSE_POWER);
    for (size_t i = 0; i < symbols; i++) {
        const iq middle = iq_scale_and_clip(samples[2 * i + 1], scale, IMPULSE_POWER);
        const iq next = iq_scale_and_clip(samples[2 * i + 2], scale, IMPULSE_POWER);
        line.re += (iq_power(first) + iq_power(next)) / 2 - iq_power(middle);
        line.im += iq_mul_conj(middle, iq_sub(first, next)).re;
        first = next;
    }
    return iq_scale(line, 0.25F);
}

/* Fills the clock lines as log-likelihoods, with phase 0 where the preamble puts the symbols. */
static size_t measure_lines(received_frame *frame, double scale, float share)
{
    const size_t first = (size_t)frame->start;
    const iq weight =
        iq_scale(iq_turn(((double)first - frame->start) / 2), 2 * share / (1 - share * share));
    size_t blocks = 0;
    for (size_t at = 0; at < frame->layout.length; at += TIMING_BLOCK) {
        const size_t left = frame->layout.length - at;
        const iq line = clock_line(frame->samples + first + 2 * at,
                                   left < TIMING_BLOCK ? left : TIMING_BLOCK, scale);
        frame->clock_lines[blocks++] = iq_mul(line, weight);
    }
    return blocks;
}

/* The lines' sum, once a drift about the middle of the preamble is taken out. */
static iq sum_lines(const received_frame *frame, size_t blocks, double drift)
{
    const iq turn = iq_turn(-drift * TIMING_BLOCK);
    iq sum = {0, 0};
    for (size_t i = blocks; i-- > 0;)
        sum = iq_add(iq_mul(sum, turn), frame->clock_lines[i]);
    return iq_mul(sum, iq_turn(drift * ((double)frame->layout.format.preamble - TIMING_BLOCK) / 2));
}

static void fit_clock(received_frame *frame, double scale)
{
    const float share = fmaxf(0.2F, fminf(0.9F, frame->coherence));
    const size_t blocks = measure_lines(frame, scale, share);
    const double preamble = frame->layout.format.preamble;
    const double peak_variance = (1 - share) / (7 * share * preamble) + ECHO_BIAS * ECHO_BIAS;
    const iq peak = {(float)(1 / (TWO_PI * TWO_PI * peak_variance)), 0};
    const double step = DRIFT_STEP / (double)frame->layout.length;
    const int reach = (int)(MAX_DRIFT / step);

    double best = -INFINITY;
    double best_drift = 0;
    iq best_sum = peak;
    for (int trial = -reach; trial <= reach; trial++) {
        const double surprise = (trial * step - frame->drift) / frame->drift_sigma;
        const iq sum = iq_add(peak, sum_lines(frame, blocks, trial * step));
        const double likelihood = sqrtf(iq_power(sum)) - surprise * surprise / 2;
        if (likelihood > best) {
            best = likelihood;
            best_drift = trial * step;
            best_sum = sum;
        }
    }
    frame->drift = best_drift;
    frame->start += 2 * atan2f(best_sum.im, best_sum.re) / TWO_PI - best_drift * preamble;
}

void upolar_frame_resample(received_frame *frame)
{
    /* The preamble gives the level if most of the frame has dropped out. */
    const double level = fmax(median_power(frame, frame->layout.length),
                              median_power(frame, frame->layout.format.preamble));
    const double scale = level > 0 ? 1 / sqrt(level) : 1;
    fit_clock(frame, scale);

    const double period = 2 * (1 + frame->drift);
    const iq turn = iq_turn(-frame->offset);
    iq carrier = {1, 0};
    for (size_t i = 0; i < frame->layout.length + 2 * ECHO_REACH; i++) {
        /* Starting afresh now and then keeps rounding errors from adding up. */
        carrier = i % 256 ? iq_mul(carrier, turn) : iq_turn(-frame->offset * (double)i);
        const iq sample = frame_sample(frame, frame->start + ((double)i - ECHO_REACH) * period);
        frame->symbols[i] = iq_mul(iq_scale_and_clip(sample, scale, MAX_POWER), carrier);
        frame->clipped[i] = iq_scale_and_clip(frame->symbols[i], 1, IMPULSE_POWER);
    }
}
