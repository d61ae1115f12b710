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
#define TUNED_MARGIN (TAP_REACH + PULSE_REACH + 8) /* symbols */

#define TIMING_ROUNDS 3
#define SETTLED 0.05        /* symbols: after a smaller step, the next would be under 0.005 */
#define OTHER_CLOCK_PRICE 2 /* nats that the known symbols must gain by it */
#define FAR_OFF_TUNE 0.02   /* symbol rates: the spectra are then taken again */
#define POSITIONS 256
/* Matched samples are taken to have this roll-off, and are only interpolated. */
#define USUAL_ROLLOFF 0.35
#define MATCHED_BAND 0.68 /* symbol rates on either side */

bool upolar_sync_init(burst_sync *sync, double rolloff, unsigned oversampling)
{
    const double pass = MATCHED_BAND / oversampling;
    sync->rolloff = rolloff != 0 ? rolloff : USUAL_ROLLOFF;
    sync->oversampling = oversampling;
    sync->pulse = rolloff != 0 ? upolar_filter_pulse(&sync->fixed, oversampling, rolloff)
                               : upolar_filter_lowpass(&sync->fixed, pass, 1 - pass);
    sync->carrier.transform = upolar_fft_create(CARRIER_POINTS, 1, FFT_FORWARD);
    const size_t size = CLOCK_FRAME * oversampling;
    sync->energies = upolar_arena_take(&sync->fixed, oversampling, sizeof(float[EXCISION_GROUPS]));
    sync->analysis = upolar_fft_create(size, 1, FFT_FORWARD);
    sync->synthesis = upolar_fft_create(size, 1, FFT_BACKWARD);
    sync->window = upolar_arena_take(&sync->fixed, size, sizeof(float));
    sync->overlap = upolar_arena_take(&sync->fixed, size / 2, sizeof(iq));
    for (size_t i = 0; sync->window && i < size; i++)
        sync->window[i] = (1 - iq_turn(((double)i + 0.5) / (double)size).re) / 2;
    return sync->carrier.transform && sync->analysis && sync->synthesis && !sync->fixed.failed;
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
    iq *lines = upolar_arena_take(
        &memory, 2 * tuned_length(sync, symbols) / sync->analysis->size + 2, sizeof(iq));
    uint32_t *at = upolar_arena_take(&memory, symbols, sizeof *at);
    iq *values = upolar_arena_take(&memory, symbols, sizeof(iq[2]));
    segment_spectrum *spectra =
        upolar_arena_take(&memory, symbols / CARRIER_SEGMENT + 1, sizeof *spectra);
    upolar_arena_free(memory.failed ? &memory : &sync->memory);
    if (!spectra)
        return false;
    sync->memory = memory;
    sync->capacity = symbols;
    sync->tuned = tuned;
    sync->lines.lines = lines;
    sync->known = (known_values){.at = at, .values = values};
    sync->late = values + symbols;
    sync->carrier.spectra = spectra;
    return true;
}

void upolar_sync_release(burst_sync *sync)
{
    upolar_fft_destroy(sync->carrier.transform);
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
    const int64_t skipped = sync->tuned_origin - view->origin;
    const bool inside = skipped >= 0 && (size_t)skipped + sync->tuned_count <= view->count;
    const iq *samples = inside ? view->samples + skipped : sync->tuned;
    if (!inside)
        copy_samples(view, sync->tuned_origin, sync->tuned_count, sync->tuned);
    const size_t cell = track->drift != 0 ? MIXER_CELL * sync->oversampling : sync->tuned_count;
    for (size_t at = 0; at < sync->tuned_count; at += cell) {
        const size_t count = sync->tuned_count - at < cell ? sync->tuned_count - at : cell;
        const double time = (double)(sync->tuned_origin + (int64_t)at) / rate - track->start;
        const double frequency = track->offset + track->drift * (time + MIXER_CELL / 2.0);
        upolar_mix(samples + at, count, -time * (track->offset + track->drift * time / 2),
                   -frequency / rate, sync->tuned + at);
    }
}

/* Returns the windowed frame of samples from `first` on, excised. */
static const iq *excise_frame(burst_sync *sync, ptrdiff_t first)
{
    const size_t size = sync->analysis->size;
    iq *frame = sync->analysis->in;
    const bool inside = first >= 0 && (size_t)first + size <= sync->tuned_count;
    if (!inside)
        copy_samples(&(sample_view){sync->tuned, sync->tuned_count, 0}, first, size, frame);
    volk_32fc_32f_multiply_32fc((lv_32fc_t *)frame,
                                (const lv_32fc_t *)(inside ? sync->tuned + first : frame),
                                sync->window, (unsigned)size);
    upolar_fft_run(sync->analysis);
    if (!upolar_excise(sync->pulse.kernels,
                       &(grouped_spectrum){sync->analysis->out, CLOCK_FRAME, sync->oversampling,
                                           sync->energies},
                       0))
        return frame;
    for (size_t i = 0; i < size; i++)
        sync->synthesis->in[i] = iq_scale(sync->analysis->out[i], 1 / (float)size);
    upolar_fft_run(sync->synthesis);
    return sync->synthesis->out;
}

/*
 * By overlapping frames, whose windows add up to 1. Takes their clock lines, and returns whether
 * there was anything to cut. Only with `cut` does it change the samples.
 */
static bool excise(burst_sync *sync, bool cut)
{
    bool crowded = false;
    const ptrdiff_t half = (ptrdiff_t)sync->analysis->size / 2;
    const ptrdiff_t count = (ptrdiff_t)sync->tuned_count;
    sync->lines.count = 0;
    sync->lines.first = (double)(sync->tuned_origin + half) / sync->oversampling;
    for (ptrdiff_t first = cut ? -half : 0; first < (cut ? count : count - half); first += half) {
        const iq *frame = excise_frame(sync, first);
        if (first >= 0 && first + half + half / 2 < count)
            sync->lines.lines[sync->lines.count++] =
                upolar_clock_line(sync->analysis->out, sync->oversampling, sync->rolloff);
        for (ptrdiff_t i = 0; cut && first >= 0 && i < half && first + i < count; i++)
            sync->tuned[first + i] = iq_add(sync->overlap[i], frame[i]);
        if (cut)
            memcpy(sync->overlap, frame + half, (size_t)half * sizeof(iq));
        crowded |= frame != sync->analysis->in;
    }
    return crowded;
}

static double position_of(const burst_sync *sync, const burst_track *track, double symbol)
{
    return (track->start + symbol * (1 + track->stretch)) * sync->oversampling -
           (double)sync->tuned_origin;
}

/* Lists the known symbols on to the end of a longer span. */
static void list_known(known_values *known, const multipath *channel, size_t span)
{
    size_t count = known->count;
    for (size_t k = known->span; k < span; k++) {
        known->at[count] = (uint32_t)k;
        count += channel->kinds[k] == SYMBOL_KNOWN;
    }
    known->count = count;
    known->span = span;
}

/* The filter's output `late` symbols after each known symbol, divided by that symbol. */
static void measure_known(const burst_sync *sync, const multipath *channel,
                          const burst_track *track, double late, iq *values)
{
    const known_values *known = &sync->known;
    const double first = position_of(sync, track, late);
    const double step = (1 + track->stretch) * sync->oversampling;
    double positions[POSITIONS];
    for (size_t at = 0; at < known->count; at += POSITIONS) {
        const size_t count = known->count - at < POSITIONS ? known->count - at : POSITIONS;
        for (size_t i = 0; i < count; i++)
            positions[i] = first + step * (int32_t)known->at[at + i];
        filter_pick(&sync->pulse, sync->tuned, sync->tuned_count, positions, values + at, count);
    }
    for (size_t i = 0; i < known->count; i++) {
        const iq sent = channel->references[known->at[i]];
        values[i] = iq_mul(values[i], track->swapped ? sent : iq_conj(sent));
    }
}

/* Returns the score. */
static double fit_carrier(burst_sync *sync, const multipath *channel, burst_track *track,
                          double sweep)
{
    measure_known(sync, channel, track, 0, sync->known.values);
    const carrier_change change =
        upolar_carrier_fit(&sync->carrier, &sync->known, track->drift, sweep);
    track->offset += change.offset;
    track->drift += change.drift;
    return change.score;
}

/* The clock lines may propose a clock that is far off, but fading fakes that: the pilots decide. */
static double acquire(burst_sync *sync, const multipath *channel, burst_track *track)
{
    const double sweep = MAX_CARRIER_DRIFT * (double)sync->known.span;
    burst_track other = *track;
    const bool proposed = upolar_clock_propose(&sync->lines, channel->count, &other);
    const double score = fit_carrier(sync, channel, track, sweep);
    const double other_score = proposed ? fit_carrier(sync, channel, &other, sweep) : 0;
    if (!proposed || other_score < score + OTHER_CLOCK_PRICE)
        return score;
    *track = other;
    return other_score;
}

static void fit_timing(burst_sync *sync, const multipath *channel, const clock_lines *lines,
                       burst_track *track)
{
    for (int round = 0; round < TIMING_ROUNDS; round++) {
        measure_known(sync, channel, track, -EARLY_LATE, sync->known.values);
        measure_known(sync, channel, track, EARLY_LATE, sync->late);
        if (upolar_timing_fit(&sync->known, sync->late, lines, track) < SETTLED)
            break;
    }
}

static size_t span_within(size_t reach, size_t count)
{
    return reach + reach / 2 < count ? reach : count;
}

double upolar_sync_fit(burst_sync *sync, const sample_view *view, const multipath *channel,
                       burst_track *track)
{
    const size_t count = channel->count;
    const burst_track before = *track;
    tune(sync, view, track, count);
    const bool crowded = sync->crowded = excise(sync, false);
    if (crowded)
        excise(sync, true);
    sync->known.count = sync->known.span = 0;
    for (size_t reach = FIRST_SPAN;; reach *= SPAN_GROWTH) {
        list_known(&sync->known, channel, span_within(reach, count));
        const double score = reach == FIRST_SPAN ? acquire(sync, channel, track)
                                                 : fit_carrier(sync, channel, track, LATER_SWEEP);
        const double moved =
            track->offset - before.offset + (track->drift - before.drift) * (double)count;
        tune(sync, view, track, span_within(reach * SPAN_GROWTH, count));
        if (crowded || fabs(moved) > FAR_OFF_TUNE)
            excise(sync, true);
        fit_timing(sync, channel, &sync->lines, track);
        if (sync->known.span == count)
            return score;
    }
}

void upolar_sync_retime(burst_sync *sync, const multipath *channel, burst_track *track)
{
    sync->known.count = sync->known.span = 0;
    list_known(&sync->known, channel, channel->count);
    fit_timing(sync, channel, &(clock_lines){0}, track);
}

void upolar_sync_extract(const burst_sync *sync, const burst_track *track, multipath *channel)
{
    iq *samples = channel->samples - TAP_REACH;
    const size_t count = channel->count + 2 * TAP_REACH;
    upolar_filter_run(&sync->pulse, sync->tuned, sync->tuned_count,
                      position_of(sync, track, -TAP_REACH),
                      (1 + track->stretch) * sync->oversampling, samples, count);
    for (size_t k = 0; track->swapped && k < count; k++)
        samples[k] = iq_conj(samples[k]);
}
