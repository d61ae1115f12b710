/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <stdlib.h>
#include <volk/volk.h>

#include "base/error.h"
#include "dsp/filter.h"
#include "dsp/sampling.h"

#define CHUNK 512 /* samples */
/* Peaks are sought at so many points a symbol, and held this far down for what lies between. */
#define PEAK_POINTS 4
#define PEAK_HEADROOM 0.97
/* Lowering one peak can raise its neighbours. After three passes little is left to clip. */
#define PEAK_PASSES 3
#define PEAK_RUN 32 /* points that are filtered at a time, and again after a change */

_Static_assert(UPOLAR_PULSE_DELAY == PULSE_REACH, "a burst holds its first and last pulse whole");

struct upolar_pulse_shaper {
    upolar_sampling sampling;
    double amplitude;
    double peak;
    arena memory;
    polyphase_filter pulse;
    const iq *symbols;
    size_t count;
    size_t sent; /* samples */
};

upolar_pulse_shaper *upolar_pulse_shaper_create(const upolar_sampling *sampling, double amplitude,
                                                double peak, upolar_error *error)
{
    if (upolar_sampling_check(sampling, error) != UPOLAR_OK)
        return NULL;
    if (!(amplitude >= 1e-20 && amplitude <= 1e20)) {
        upolar_fail(error, UPOLAR_ERROR_INVALID, "the amplitude must be from 1e-20 to 1e20, not %g",
                    amplitude);
        return NULL;
    }
    if (peak != 0 && !(peak >= 1)) {
        upolar_fail(error, UPOLAR_ERROR_INVALID,
                    "the peak must be 1 or more times the rms, or 0 for no limit, not %g", peak);
        return NULL;
    }
    upolar_pulse_shaper *shaper = malloc(sizeof *shaper);
    if (shaper) {
        *shaper =
            (upolar_pulse_shaper){.sampling = *sampling, .amplitude = amplitude, .peak = peak};
        shaper->pulse = upolar_filter_pulse(&shaper->memory, 1, sampling->rolloff);
        if (!shaper->memory.failed)
            return shaper;
    }
    upolar_pulse_shaper_destroy(shaper);
    upolar_fail_memory(error);
    return NULL;
}

void upolar_pulse_shaper_destroy(upolar_pulse_shaper *shaper)
{
    if (shaper)
        upolar_arena_free(&shaper->memory);
    free(shaper);
}

size_t upolar_pulse_shaper_length(const upolar_pulse_shaper *shaper, size_t count)
{
    return count ? (size_t)ceil((double)(count - 1 + 2 * PULSE_REACH) * shaper->sampling.sps) : 0;
}

/* The least change of the symbols that takes `excess` off the signal at `time`. */
static void lower_peak(const polyphase_filter *pulse, iq *symbols, size_t count, double time,
                       iq excess)
{
    const iq one = {1, 0};
    const size_t near = (size_t)time;
    for (size_t i = near > PULSE_REACH ? near - PULSE_REACH : 0;
         i < count && i <= near + PULSE_REACH; i++) {
        const float share = upolar_filter_at(pulse, &one, 1, time - (double)i).re;
        symbols[i] = iq_sub(symbols[i], iq_scale(excess, share));
    }
}

/* Returns whether it found a peak. */
static bool lower_peaks(const upolar_pulse_shaper *shaper, iq *symbols, size_t count)
{
    const float limit = (float)(PEAK_HEADROOM * shaper->peak);
    bool found = false;
    iq values[PEAK_RUN];
    for (size_t point = 0, next = PEAK_RUN; point < PEAK_POINTS * count; point++) {
        const double time = (double)point / PEAK_POINTS;
        if (next == PEAK_RUN) {
            upolar_filter_run(&shaper->pulse, symbols, count, time, 1.0 / PEAK_POINTS, values,
                              PEAK_RUN);
            next = 0;
        }
        const iq value = values[next++];
        if (iq_power(value) <= limit * limit)
            continue;
        lower_peak(&shaper->pulse, symbols, count, time,
                   iq_scale(value, 1 - limit / sqrtf(iq_power(value))));
        found = true;
        next = PEAK_RUN;
    }
    return found;
}

void upolar_pulse_shaper_start(upolar_pulse_shaper *shaper, float *symbols, size_t count)
{
    bool peaks = shaper->peak != 0;
    for (int pass = 0; peaks && pass < PEAK_PASSES; pass++)
        peaks = lower_peaks(shaper, (iq *)symbols, count);
    shaper->symbols = (const iq *)symbols;
    shaper->count = count;
    shaper->sent = 0;
}

static void shape(const upolar_pulse_shaper *shaper, iq *out, size_t count)
{
    const double step = 1 / shaper->sampling.sps;
    const double most = shaper->peak != 0 ? pow(shaper->peak * shaper->amplitude, 2) : INFINITY;
    upolar_filter_run(&shaper->pulse, shaper->symbols, shaper->count,
                      (double)shaper->sent * step - PULSE_REACH, step, out, count);
    for (size_t i = 0; i < count; i++)
        out[i] = iq_scale_and_clip(out[i], shaper->amplitude, most);
}

size_t upolar_pulse_shaper_read(upolar_pulse_shaper *shaper, float *samples, size_t room)
{
    const double centre = shaper->sampling.audio_centre / shaper->sampling.sps;
    const size_t left = upolar_pulse_shaper_length(shaper, shaper->count) - shaper->sent;
    const size_t total = left < room ? left : room;
    for (size_t at = 0; at < total; at += CHUNK) {
        const size_t count = total - at < CHUNK ? total - at : CHUNK;
        iq baseband[CHUNK];
        shape(shaper, centre != 0 ? baseband : (iq *)samples + at, count);
        if (centre != 0) {
            upolar_mix(baseband, count, centre * (double)shaper->sent, centre, baseband);
            volk_32fc_deinterleave_real_32f(samples + at, (const lv_32fc_t *)baseband,
                                            (unsigned)count);
        }
        shaper->sent += count;
    }
    return total;
}
