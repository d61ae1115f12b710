/* SPDX-License-Identifier: GPL-3.0-or-later */

/*
 * The pilots' periodogram, summed over segments. Short segments suit a fading carrier and long ones
 * a steady one, so each length is tried, and the one that noise would least explain is taken.
 */

#include "modem/symbols/pilots.h"

#include <string.h>

#define LEAST_POINTS 32 /* each further transform has four times as many */
#define MOST_POINTS (LEAST_POINTS << 2 * (COHERENCES - 1))
#define PADDING 3
#define MOST_SHARE 0.98 /* of the power: a few pilots may match better than that by chance */
#define EDGE_STEPS 12
#define SILENCE_PRICE 0.5 /* nats a pilot: silence lowers no score, but is no part of a signal */

bool upolar_pilots_init(pilot_meter *meter, arena *memory, const symbol_layout *layout,
                        size_t longest)
{
    meter->layout = layout;
    meter->pilots = upolar_arena_take(memory, layout->pilots, sizeof(iq));
    meter->products = upolar_arena_take(memory, longest / PILOT_SPACING + 1, sizeof(iq));
    for (size_t i = 0; i < COHERENCES; i++) {
        meter->transforms[i] = upolar_fft_create((size_t)LEAST_POINTS << 2 * i, 1, FFT_FORWARD);
        if (!meter->transforms[i] || memory->failed)
            return false;
    }
    iq mean = {0, 0};
    for (size_t i = 0; i < layout->pilots; i++)
        mean = iq_add(mean,
                      iq_scale(layout_known(layout, i * PILOT_SPACING), 1 / (float)layout->pilots));
    for (size_t i = 0; i < layout->pilots; i++)
        meter->pilots[i] = iq_sub(layout_known(layout, i * PILOT_SPACING), mean);
    return true;
}

void upolar_pilots_release(pilot_meter *meter)
{
    for (size_t i = 0; i < COHERENCES; i++)
        upolar_fft_destroy(meter->transforms[i]);
}

/* The highest point of a spectrum, in cycles a pilot, by the parabola through three. */
static double find_peak(const float *powers, size_t size, double *height)
{
    size_t best = 0;
    for (size_t f = 1; f < size; f++)
        best = powers[f] > powers[best] ? f : best;
    const double below = powers[best > 0 ? best - 1 : size - 1];
    const double above = powers[best + 1 < size ? best + 1 : 0];
    const double curvature = 2 * powers[best] - below - above;
    const double shift = curvature > 0 ? (above - below) / (2 * curvature) : 0;
    const double cycles = ((double)best + shift) / (double)size;
    *height = powers[best] + (above - below) * shift / 4;
    return cycles - rint(cycles);
}

/* `energy` is what perfect pilots would give the peak. In noise its share has a beta law. */
static pilot_fit fit_segments(const fft *transform, const iq *products, size_t count, size_t live,
                              double energy)
{
    const size_t segments = (count - 1) / (transform->size / PADDING) + 1;
    float powers[MOST_POINTS];
    memset(powers, 0, transform->size * sizeof *powers);
    for (size_t s = 0; s < segments; s++) {
        const size_t first = s * count / segments;
        const size_t length = (s + 1) * count / segments - first;
        memset(transform->in, 0, transform->size / PADDING * sizeof(iq));
        memcpy(transform->in, products + first, length * sizeof(iq));
        upolar_fft_run(transform);
        for (size_t f = 0; f < transform->size; f++)
            powers[f] += iq_power(transform->out[f]) * (1 / (float)length);
    }
    double height;
    const double cycles = find_peak(powers, transform->size, &height);
    const double share = fmin(height / energy, MOST_SHARE);
    const double chance = (double)segments / (double)count;
    const double divergence = share > chance ? chance * log(chance / share) +
                                                   (1 - chance) * log((1 - chance) / (1 - share))
                                             : 0;
    return (pilot_fit){divergence * (double)live, cycles / PILOT_SPACING, live};
}

pilot_fit upolar_pilots_fit(pilot_meter *meter, stretch heard, alignment at)
{
    const symbol_layout *layout = meter->layout;
    const size_t place = layout_place(layout, heard.from - at.cycle_start);
    size_t pilot = (place + PILOT_SPACING - 1) / PILOT_SPACING;
    size_t count = 0;
    size_t live = 0;
    double powers[2] = {0, 0};
    for (int64_t time = heard.from + (int64_t)(pilot * PILOT_SPACING - place); time < heard.to;
         time += PILOT_SPACING, pilot++) {
        pilot = pilot < layout->pilots ? pilot : 0;
        const iq seen = levelled_at(&heard, time);
        meter->products[count++] =
            iq_mul_conj(at.swapped ? iq_conj(seen) : seen, meter->pilots[pilot]);
        live += iq_power(seen) > 0;
        powers[0] += iq_power(seen);
        powers[1] += iq_power(meter->pilots[pilot]);
    }
    pilot_fit best = {0, 0, live};
    for (size_t i = 0; i < COHERENCES && live > 1; i++) {
        const pilot_fit fit = fit_segments(meter->transforms[i], meter->products, count, live,
                                           powers[0] * powers[1] / (double)count);
        best = fit.score >= best.score ? fit : best;
    }
    return best;
}

/* The score falls both as pilots are left out and as other samples are taken in. */
int64_t upolar_pilots_edge(pilot_meter *meter, stretch heard, alignment at, pilots_edge edge)
{
    const int64_t length = heard.to - heard.from;
    int64_t best = 0; /* the samples left out */
    for (int64_t low = 0, high = length, step = INT64_MAX; step > PILOT_SPACING;) {
        double most = -INFINITY;
        step = (high - low) / (EDGE_STEPS * PILOT_SPACING) * PILOT_SPACING + PILOT_SPACING;
        for (int64_t cut = low; cut < high; cut += step) {
            stretch part = heard;
            part.from += edge == PILOTS_BEGIN ? cut : 0;
            part.to -= edge == PILOTS_END ? cut : 0;
            const pilot_fit fit = upolar_pilots_fit(meter, part, at);
            const double silent = (double)(length - cut) / PILOT_SPACING - (double)fit.count;
            const double score = fit.score - SILENCE_PRICE * fmax(silent - 1, 0);
            best = score > most ? cut : best;
            most = fmax(most, score);
        }
        low = best > step ? best - step : 0;
        high = best + step < length ? best + step : length;
    }
    return edge == PILOTS_BEGIN ? heard.from + best : heard.to - best;
}
