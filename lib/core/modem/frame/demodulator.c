/* SPDX-License-Identifier: GPL-3.0-or-later */

/* Buffers the samples, decides which of the search's peaks are frames, and reads those. */

#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "detect/psk_fit.h"
#include "dsp/level.h"
#include "modem/frame/layout.h"
#include "sync/psk_carrier.h"
#include "sync/search.h"
#include "sync/sync.h"

#define MAX_OFFSET 0.2
#define BLOCK_PREAMBLES 4 /* in the search's transform */
#define OFFSET_LINES 4    /* between its offsets: halfway costs 3.9 dB */

/*
 * Scores. Noise passes x with chance exp(-x), and is given about 100 tries a symbol: it makes a
 * peak in some 3000 symbols, a candidate in some 100,000, and a frame in some 10^11.
 */
static const float PEAK_SCORE = 12;
#define CANDIDATE_SCORE 16
#define PREAMBLE_SCORE 31
#define JOINT_SCORE 40    /* with the pilots */
#define EXPECTED_SCORE 24 /* one try, right behind the last frame */
#define INTACT_SCORE 12   /* one try, of a frame's last pilots */
#define FADING_RUN 32     /* symbols over which even a fast fade is coherent */
#define ENOUGH_PILOTS 64  /* to fix the carrier without the data */

#define EXPECTED_WINDOW 1.0 /* symbols */
#define START_SIGMA 0.08
/* A frame is read this far past its end, which with both ends' filters is still within its guard.
 */
#define TAIL 12
#define LATEST_CLOCK 250e-6
#define FILTER_DELAYS 50
#define HISTORY 128   /* symbols kept before the search's next start */
#define LEAD 32       /* zeros searched too, since a filter may cut into the very first preamble */
#define LEVEL_RUN 128 /* samples */
#define WILD 1e4F     /* times the level: such a sample is erased */
#define LEAST_NOISE 1e-4
#define CLEAR 100.0F /* a precision past which all symbols weigh the same */

/* Times are in symbols since the first sample. */
struct upolar_demodulator {
    frame_layout layout;
    word_search search;
    burst_sync sync;
    multipath channel;
    size_t frame_reads; /* symbols from a frame's start on */

    iq *samples;
    size_t capacity;
    sample_view view;
    iq *scaled; /* a part of them, at level 1 */

    int64_t next;     /* the first start not yet weighed */
    search_peak peak; /* the best one lately */
    bool has_candidate;
    burst_track candidate;
    bool looks_ahead; /* the place behind the last frame is yet to be tried */
    bool expects;     /* and the search is yet to pass it */
    burst_track expected;
    double last_score; /* of the last frame's preamble */
};

/* A step reads no more samples than a frame has, so that the search never holds a frame back. */
static bool start_search(upolar_demodulator *demodulator, double max_offset)
{
    const frame_layout *layout = &demodulator->layout;
    const size_t preamble = layout->format.preamble;
    const size_t block = BLOCK_PREAMBLES * preamble;
    const size_t within = layout->length + layout->guard - FILTER_DELAYS - SEARCH_CELL;
    const size_t reads = (block < within ? block : within) / SEARCH_CELL * SEARCH_CELL;
    demodulator->next = demodulator->search.next = -LEAD;
    return upolar_search_init(&demodulator->search,
                              &(search_shape){layout->references, preamble, block,
                                              reads - preamble - 2 * SEARCH_LEAD, OFFSET_LINES, 1,
                                              0, 0, max_offset, 2});
}

static upolar_status allocate(upolar_demodulator *demodulator, const upolar_frame_format *format,
                              double max_offset, upolar_error *error)
{
    if (!(max_offset >= 0 && max_offset <= MAX_OFFSET))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the largest carrier offset must be from 0 to 0.2 of the symbol rate, "
                           "not %g",
                           max_offset);
    const upolar_status status = upolar_layout_init(&demodulator->layout, format, error);
    if (status != UPOLAR_OK)
        return status;
    const size_t length = demodulator->layout.length;
    const size_t longest = 2 * (length + demodulator->layout.guard + HISTORY);
    demodulator->frame_reads = (size_t)((double)length * (1 + LATEST_CLOCK)) + TAIL;
    demodulator->capacity = 4 * longest;
    demodulator->samples = calloc(demodulator->capacity + longest, sizeof(iq));
    if (!demodulator->samples || !start_search(demodulator, max_offset) ||
        !upolar_sync_init(&demodulator->sync, 0, 2) ||
        !upolar_sync_reserve(&demodulator->sync, length) ||
        !upolar_multipath_reserve(&demodulator->channel, length))
        return upolar_fail_memory(error);
    demodulator->scaled = demodulator->samples + demodulator->capacity;
    demodulator->view =
        (sample_view){demodulator->samples, 2 * (HISTORY + LEAD), -2 * (HISTORY + LEAD)};
    memcpy(demodulator->channel.kinds, demodulator->layout.kinds, length);
    memcpy(demodulator->channel.references, demodulator->layout.references, length * sizeof(iq));
    return UPOLAR_OK;
}

upolar_demodulator *upolar_demodulator_create(const upolar_frame_format *format, double max_offset,
                                              upolar_error *error)
{
    upolar_demodulator *demodulator = calloc(1, sizeof *demodulator);
    if (!demodulator) {
        upolar_fail_memory(error);
        return NULL;
    }
    if (allocate(demodulator, format, max_offset, error) != UPOLAR_OK) {
        upolar_demodulator_destroy(demodulator);
        return NULL;
    }
    return demodulator;
}

void upolar_demodulator_destroy(upolar_demodulator *demodulator)
{
    if (!demodulator)
        return;
    upolar_layout_release(&demodulator->layout);
    upolar_search_release(&demodulator->search);
    upolar_sync_release(&demodulator->sync);
    upolar_multipath_release(&demodulator->channel);
    free(demodulator->samples);
    free(demodulator);
}

size_t upolar_demodulator_push(upolar_demodulator *demodulator, const float *samples, size_t count)
{
    sample_view *view = &demodulator->view;
    if (view->count == demodulator->capacity) {
        const double first = demodulator->has_candidate
                                 ? fmin(demodulator->candidate.start, (double)demodulator->next)
                                 : (double)demodulator->next;
        const size_t old = (size_t)fmax(0, 2 * (first - HISTORY) - (double)view->origin);
        view->count -= old;
        view->origin += (int64_t)old;
        memmove(demodulator->samples, demodulator->samples + old, view->count * sizeof(iq));
    }
    if (count > demodulator->capacity - view->count)
        count = demodulator->capacity - view->count;
    if (count)
        memcpy(demodulator->samples + view->count, samples, count * sizeof(iq));
    view->count += count;
    return count;
}

/* Scales the samples of so many symbols, or returns false if they have not all come. */
static bool take(upolar_demodulator *demodulator, int64_t first, size_t symbols, sample_view *part)
{
    const size_t skipped = (size_t)(2 * first - demodulator->view.origin);
    const size_t count = 2 * symbols;
    if (skipped + count > demodulator->view.count)
        return false;
    const iq *samples = demodulator->samples + skipped;
    float level = FLT_MIN;
    for (size_t at = 0; at < count; at += LEVEL_RUN)
        level =
            fmaxf(level, upolar_level(samples + (at + LEVEL_RUN < count ? at : count - LEVEL_RUN),
                                      LEVEL_RUN));
    upolar_blank(samples, count, WILD * level, 1 / level, demodulator->scaled);
    *part = (sample_view){demodulator->scaled, count, 2 * first};
    return true;
}

/* Fits the track to a frame's first `count` symbols, and extracts those. Fails as `take` does. */
static bool synchronise(upolar_demodulator *demodulator, size_t count, burst_track *track)
{
    const size_t reads = count < demodulator->layout.length ? count : demodulator->frame_reads;
    const int64_t first = (int64_t)floor(track->start) - TAP_REACH;
    sample_view part;
    if (!take(demodulator, first, TAP_REACH + reads, &part))
        return false;
    demodulator->channel.count = count;
    upolar_sync_fit(&demodulator->sync, &part, &demodulator->channel, track);
    upolar_sync_extract(&demodulator->sync, track, &demodulator->channel);
    return true;
}

/* Of the known symbols that were extracted within a range. On noise it has mean 1. */
static double known_score(const multipath *channel, size_t first, size_t end, double limit)
{
    iq sum = {0, 0};
    double energy = 1e-30;
    for (size_t k = first; k < end; k++)
        if (channel->kinds[k] == SYMBOL_KNOWN) {
            const iq value = iq_scale_and_clip(channel->samples[k], 1, limit);
            sum = iq_add(sum, iq_mul_conj(value, channel->references[k]));
            energy += iq_power(value);
        }
    return iq_power(sum) / energy;
}

static double preamble_score(const upolar_demodulator *demodulator)
{
    const multipath *channel = &demodulator->channel;
    const size_t preamble = demodulator->layout.format.preamble;
    const double limit = clipping_power(channel->samples, preamble);
    double by_runs = 0;
    for (size_t k = 0; k < preamble; k += FADING_RUN)
        by_runs += known_score(channel, k, k + FADING_RUN, limit) - 2;
    return fmax(by_runs, known_score(channel, 0, preamble, limit));
}

/* Makes a candidate of a start whose preamble scores `least`. Fails as `take` does. */
static bool try_start(upolar_demodulator *demodulator, burst_track track, double least)
{
    if (!synchronise(demodulator, demodulator->layout.format.preamble, &track))
        return false;
    demodulator->has_candidate = preamble_score(demodulator) >= least;
    demodulator->candidate = track;
    return true;
}

/* Weighs the next few starts, or tries a peak that has stayed the best. Fails as `take` does. */
static bool search_on(upolar_demodulator *demodulator)
{
    static const unsigned once = 1;
    word_search *search = &demodulator->search;
    search_peak *peak = &demodulator->peak;
    const double next = (double)demodulator->next;
    if (peak->score > 0 && next > peak->start + SEARCH_CELL) {
        if (!try_start(demodulator, (burst_track){.start = peak->start, .offset = peak->offset},
                       CANDIDATE_SCORE))
            return false;
        peak->score = 0;
    } else if (demodulator->expects && next > demodulator->expected.start + 2 * SEARCH_CELL) {
        demodulator->candidate = demodulator->expected;
        demodulator->has_candidate = true;
        demodulator->expects = false;
    } else if (demodulator->next >= search->next) {
        sample_view part;
        if (!take(demodulator, demodulator->next - SEARCH_LEAD, search_reads(search), &part))
            return false;
        search->next = demodulator->next;
        upolar_search_step(search, part.samples);
    } else {
        search_peak found;
        upolar_search_peaks(search, demodulator->next, SEARCH_CELL,
                            &(search_sums){1, &once, &PEAK_SCORE, 0}, &found);
        *peak = found.score > peak->score ? found : *peak;
        demodulator->next += SEARCH_CELL;
    }
    return true;
}

/* A frame that follows at once needs no search. */
static bool find_candidate(upolar_demodulator *demodulator)
{
    if (demodulator->looks_ahead && !try_start(demodulator, demodulator->expected,
                                               fmax(PREAMBLE_SCORE, demodulator->last_score / 2)))
        return false;
    demodulator->looks_ahead = false;
    while (!demodulator->has_candidate)
        if (!search_on(demodulator))
            return false;
    return true;
}

static double frame_period(const upolar_demodulator *demodulator)
{
    return (double)(demodulator->layout.length + demodulator->layout.guard);
}

/* The distance between two frames measures the clock better than either can. */
static bool follow_on(const upolar_demodulator *demodulator, burst_track *track)
{
    const double late = track->start - demodulator->expected.start;
    const double period = frame_period(demodulator);
    if (demodulator->last_score == 0 || fabs(late) > EXPECTED_WINDOW)
        return false;
    track->clock = track->stretch = demodulator->expected.stretch + late / period / 2;
    track->clock_sigma = fmin(USUAL_CLOCK_SIGMA, START_SIGMA / period);
    return true;
}

/* After lost samples the next frame starts early: not before the last pilots that are in place. */
static size_t intact_symbols(const upolar_demodulator *demodulator, double limit)
{
    const size_t length = demodulator->layout.length;
    const size_t preamble = demodulator->layout.format.preamble;
    for (size_t tail = 256; preamble + tail < length; tail *= 2)
        if (known_score(&demodulator->channel, length - tail, length, limit) > INTACT_SCORE)
            return length - tail;
    return preamble;
}

static void expect_another(upolar_demodulator *demodulator, const burst_track *track, double score,
                           size_t intact)
{
    const double period = frame_period(demodulator);
    const size_t preamble = demodulator->layout.format.preamble;
    demodulator->expected = *track;
    demodulator->expected.start += period * (1 + track->stretch);
    demodulator->expected.offset += period * track->drift;
    demodulator->expected.pivot = (double)preamble / 2;
    demodulator->looks_ahead = demodulator->expects = true;
    demodulator->last_score = score + 1;
    demodulator->peak.score = 0;
    while ((double)demodulator->next < track->start + (double)intact)
        demodulator->next += SEARCH_CELL;
}

/* Symbols are weighted by the gain alone: impulses are for the decoder's channel to model. */
static void write_soft(const upolar_demodulator *demodulator, float *soft)
{
    const frame_layout *layout = &demodulator->layout;
    const multipath *channel = &demodulator->channel;
    const size_t bits = layout->format.bits_per_symbol;
    double weights = 1e-30;
    for (size_t i = 0; i < layout->data_count; i++) {
        const float noise = channel->noises[channel->data_at[i] / TAP_CELL];
        const float precision = channel->symbol_precisions[i] * noise / (float)channel->noise;
        const float weight = precision < CLEAR ? precision : CLEAR;
        soft[bits * i] = channel->symbols[i].re * weight;
        if (bits == 2 && 2 * i + 1 < layout->format.n)
            soft[2 * i + 1] = channel->symbols[i].im * weight;
        weights += weight;
    }
    const float scale = (float)(sqrt((double)bits) * (double)layout->data_count / weights);
    for (size_t i = 0; i < layout->format.n; i++)
        soft[i] *= scale * layout->scrambler[i];
}

bool upolar_demodulator_pull(upolar_demodulator *demodulator, float *soft,
                             upolar_frame_report *report)
{
    const frame_layout *layout = &demodulator->layout;
    multipath *channel = &demodulator->channel;
    const size_t preamble = layout->format.preamble;
    while (find_candidate(demodulator)) {
        burst_track track = demodulator->candidate;
        const bool follows = follow_on(demodulator, &track);
        if (!synchronise(demodulator, layout->length, &track))
            break;
        demodulator->has_candidate = false;
        const double score = preamble_score(demodulator);
        const double limit = clipping_power(channel->samples + preamble, layout->length - preamble);
        if (score < PREAMBLE_SCORE &&
            score + known_score(channel, preamble, layout->length, limit) <
                (follows ? EXPECTED_SCORE : JOINT_SCORE))
            continue;
        const size_t intact = intact_symbols(demodulator, limit);
        if (layout->length - preamble - layout->data_count < ENOUGH_PILOTS)
            track.offset += upolar_psk_carrier_refine(
                channel, layout->format.bits_per_symbol,
                follows ? demodulator->expected.offset - track.offset : NAN);
        const double esn0 = upolar_psk_fit(channel, layout->format.bits_per_symbol, LEAST_NOISE);
        write_soft(demodulator, soft);
        expect_another(demodulator, &track, score, intact);
        if (report)
            *report =
                (upolar_frame_report){track.start, track.offset, -track.stretch, 10 * log10(esn0)};
        return true;
    }
    return false;
}
