/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/sync.h"

#include <string.h>
#include <volk/volk.h>

#include "dsp/excision.h"

/* The first fit spans so many symbols, in which the clock slips by little; each next one, more. */
#define FIRST_SPAN 2048
#define SPAN_GROWTH 4
#define MAX_CARRIER_DRIFT 6e-5 /* symbol rates a symbol */
#define LATER_SWEEP 0.06       /* symbol rates: the error of a drift that is carried forward */
#define MIXER_CELL 32          /* symbols over which a drifting carrier is taken as steady */
#define TUNED_MARGIN (TAP_REACH + PULSE_REACH + 4) /* symbols */

#define TIMING_ROUNDS 3
#define SETTLED 0.05 /* symbols: after a smaller step, the next would be under 0.005 */

bool upolar_sync_init(burst_sync *sync, double rolloff, unsigned oversampling)
{
    sync->rolloff = rolloff;
    sync->oversampling = oversampling;
    sync->pulse = upolar_filter_pulse(&sync->fixed, oversampling, rolloff);
    sync->transform = upolar_fft_create(CARRIER_POINTS, 1, FFT_FORWARD);
    const size_t size = EXCISION_SYMBOLS * oversampling;
    sync->analysis = upolar_fft_create(size, 1, FFT_FORWARD);
    sync->synthesis = upolar_fft_create(size, 1, FFT_BACKWARD);
    sync->window = upolar_arena_take(&sync->fixed, size, sizeof(float));
    sync->overlap = upolar_arena_take(&sync->fixed, size / 2, sizeof(iq));
    for (size_t i = 0; sync->window && i < size; i++)
        sync->window[i] = (1 - iq_turn(((double)i + 0.5) / (double)size).re) / 2;
    return sync->transform && sync->analysis && sync->synthesis && !sync->fixed.failed;
}

static size_t tuned_length(const burst_sync *sync, size_t symbols)
{
    const size_t stretched = symbols + (size_t)((double)symbols * MAX_CLOCK_OFFSET);
    return (stretched + 2 * TUNED_MARGIN) * sync->oversampling;
}

bool upolar_sync_reserve(burst_sync *sync, size_t symbols)
{
    if (symbols <= sync->capacity)
        return true;
    arena memory = {0};
    iq *tuned = upolar_arena_take(&memory, tuned_length(sync, symbols), sizeof(iq));
    iq *clock_lines = upolar_arena_take(
        &memory, 2 * tuned_length(sync, symbols) / sync->analysis->size + 2, sizeof(iq));
    known_value *known = upolar_arena_take(&memory, symbols, sizeof *known);
    segment_spectrum *spectra =
        upolar_arena_take(&memory, symbols / CARRIER_SEGMENT + 1, sizeof *spectra);
    upolar_arena_free(memory.failed ? &memory : &sync->memory);
    if (!spectra)
        return false;
    sync->memory = memory;
    sync->capacity = symbols;
    sync->tuned = tuned;
    sync->clock_lines = clock_lines;
    sync->known = known;
    sync->spectra = spectra;
    return true;
}

void upolar_sync_release(burst_sync *sync)
{
    upolar_fft_destroy(sync->transform);
    upolar_fft_destroy(sync->analysis);
    upolar_fft_destroy(sync->synthesis);
    upolar_arena_free(&sync->fixed);
    upolar_arena_free(&sync->memory);
}

static void copy_samples(const sample_view *view, int64_t first, size_t count, iq *out)
{
    const int64_t end = view->origin + (int64_t)view->count;
    const int64_t from = first > view->origin ? first : view->origin;
    const int64_t to = first + (int64_t)count < end ? first + (int64_t)count : end;
    if (to - from < (int64_t)count)
        memset(out, 0, count * sizeof *out);
    if (to > from)
        memcpy(out + (from - first), view->samples + (from - view->origin),
               (size_t)(to - from) * sizeof *out);
}

static void tune(burst_sync *sync, const sample_view *view, const burst_track *track, size_t span)
{
    const double rate = sync->oversampling;
    sync->tuned_origin = (int64_t)floor((track->start - TUNED_MARGIN) * rate);
    sync->tuned_count = tuned_length(sync, span);
    copy_samples(view, sync->tuned_origin, sync->tuned_count, sync->tuned);
    const size_t cell = track->drift != 0 ? MIXER_CELL * sync->oversampling : sync->tuned_count;
    for (size_t at = 0; at < sync->tuned_count; at += cell) {
        const size_t count = sync->tuned_count - at < cell ? sync->tuned_count - at : cell;
        const double time = (double)(sync->tuned_origin + (int64_t)at) / rate - track->start;
        const double frequency = track->offset + track->drift * (time + MIXER_CELL / 2.0);
        upolar_mix(sync->tuned + at, count, -time * (track->offset + track->drift * time / 2),
                   -frequency / rate, sync->tuned + at);
    }
}

/* Returns the windowed frame of samples from `first` on, excised. */
static const iq *excise_frame(burst_sync *sync, ptrdiff_t first)
{
    const size_t size = sync->analysis->size;
    lv_32fc_t *frame = (lv_32fc_t *)sync->analysis->in;
    copy_samples(&(sample_view){sync->tuned, sync->tuned_count, 0}, first, size, (iq *)frame);
    volk_32fc_32f_multiply_32fc(frame, frame, sync->window, (unsigned)size);
    upolar_fft_run(sync->analysis);
    if (!upolar_excise(sync->analysis->out, sync->oversampling, 0))
        return sync->analysis->in;
    for (size_t i = 0; i < size; i++)
        sync->synthesis->in[i] = iq_scale(sync->analysis->out[i], 1 / (float)size);
    upolar_fft_run(sync->synthesis);
    return sync->synthesis->out;
}

/* By overlapping frames, whose windows add up to 1. Returns whether it cut anything. */
static bool excise(burst_sync *sync)
{
    bool changed = false;
    const ptrdiff_t half = (ptrdiff_t)sync->analysis->size / 2;
    const ptrdiff_t count = (ptrdiff_t)sync->tuned_count;
    iq *clock_line = sync->clock_lines;
    for (ptrdiff_t first = -half; first < count; first += half) {
        const iq *frame = excise_frame(sync, first);
        *clock_line++ = upolar_clock_line(sync->analysis->out, sync->oversampling, sync->rolloff);
        for (ptrdiff_t i = 0; first >= 0 && i < half && first + i < count; i++)
            sync->tuned[first + i] = iq_add(sync->overlap[i], frame[i]);
        memcpy(sync->overlap, frame + half, (size_t)half * sizeof(iq));
        changed |= frame != sync->analysis->in;
    }
    return changed;
}

static double fit_carrier(burst_sync *sync, const multipath *channel, burst_track *track,
                          size_t span, double sweep)
{
    sync->known_count = 0;
    for (size_t k = 0; k < span; k++)
        if (channel->kinds[k] == SYMBOL_KNOWN)
            sync->known[sync->known_count++] =
                (known_value){(uint32_t)k, sync_known_at(sync, channel, track, k, 0)};
    const carrier_change change = upolar_carrier_fit(sync, span, track->drift, sweep);
    track->offset += change.offset;
    track->drift += change.drift;
    return change.score;
}

double upolar_sync_fit(burst_sync *sync, const sample_view *view, const multipath *channel,
                       burst_track *track)
{
    for (size_t reach = FIRST_SPAN;; reach *= SPAN_GROWTH) {
        const size_t span = reach + reach / 2 < channel->count ? reach : channel->count;
        tune(sync, view, track, span);
        const bool crowded = excise(sync);
        const double score =
            fit_carrier(sync, channel, track, span,
                        reach == FIRST_SPAN ? MAX_CARRIER_DRIFT * (double)span : LATER_SWEEP);
        tune(sync, view, track, span);
        if (crowded)
            excise(sync);
        for (int round = 0; round < TIMING_ROUNDS; round++)
            if (upolar_timing_fit(sync, channel, track, span) < SETTLED)
                break;
        if (span == channel->count)
            return score;
    }
}

void upolar_sync_extract(const burst_sync *sync, const burst_track *track, multipath *channel)
{
    iq *samples = channel->samples - TAP_REACH;
    const size_t count = channel->count + 2 * TAP_REACH;
    upolar_filter_run(&sync->pulse, sync->tuned, sync->tuned_count,
                      sync_position(sync, track, -TAP_REACH),
                      (1 + track->stretch) * sync->oversampling, samples, count);
    for (size_t k = 0; track->swapped && k < count; k++)
        samples[k] = iq_conj(samples[k]);
}
