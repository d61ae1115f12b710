/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/occupancy.h"

#include <stdlib.h>
#include <string.h>

#define FRAME_SYMBOLS 32 /* at least; a frame is a power of two of samples */
#define BAND 1.1         /* symbol rates */
#define SMOOTHING (1.0F / 16)
#define LARGEST_POWER 1e30 /* more is no sample, and would overflow the means */

/* On noise a subband's excess is 1.2, with a sigma of 0.15; a radio's ripple may double it. */
#define SHAPE_THRESHOLD 3.5
#define MAX_EXCESS 12 /* so that one frame decides nothing */
/* On noise a frame's level has a sigma of 0.2. Static leaves gaps, and a signal does not. */
#define LEVEL_THRESHOLD 1.5
#define RAISED_SHARE 0.75

/* The floor starts as the highest level of the first frames, in which an AGC may still settle. */
#define WARM_UP_FRAMES 64
/*
 * It then follows the level that a fifth of the frames pass, since static makes an AGC dip; but not
 * while an AGC recovers from a burst.
 */
#define FLOOR_STEP 1.012
#define FLOOR_FALL 1.003
#define RECOVERY_FRAMES 48
#define ADOPTION_STEP 1.1

#define HOLD_SECONDS 2 /* longer than a pause between words */
#define LEVEL_SECONDS 60
#define SHAPE_SECONDS 120

bool upolar_occupancy_init(occupancy *sense, const upolar_link_options *options,
                           const link_band *band)
{
    const upolar_sampling *sampling = &band->waveform.sampling;
    const size_t size = fft_size_for((size_t)(FRAME_SYMBOLS * sampling->sps));
    const double lines = (double)size / sampling->sps; /* in a symbol rate */
    sense->width = sampling->audio_centre != 0 ? 1 : 2;
    sense->line_count = (size_t)(BAND * lines);
    sense->first_line = (size_t)lround((double)size + (sampling->audio_centre - BAND / 2) * lines);
    sense->by_shape = !band->fm;
    sense->hold = upolar_link_samples_in(options, HOLD_SECONDS);
    sense->level_limit = upolar_link_samples_in(options, LEVEL_SECONDS);
    sense->shape_limit = upolar_link_samples_in(options, SHAPE_SECONDS);
    sense->clear_frames = RECOVERY_FRAMES;
    for (size_t i = 0; i < SUBBANDS; i++)
        sense->usual[i] = 1;
    sense->transform = upolar_fft_create(size, 1, FFT_FORWARD);
    sense->window = malloc(size * sizeof *sense->window);
    sense->lines = calloc(sense->line_count, sizeof *sense->lines);
    for (size_t i = 0; sense->window && i < size; i++)
        sense->window[i] = (1 - iq_turn((double)i / (double)size).re) / (float)size;
    return sense->transform && sense->window && sense->lines;
}

void upolar_occupancy_release(occupancy *sense)
{
    upolar_fft_destroy(sense->transform);
    free(sense->window);
    free(sense->lines);
}

/* The power that the line's last value does not predict. For noise that is all of it. */
static double innovation(spectral_line *line, iq value)
{
    const iq turn = iq_mul_conj(value, line->last);
    line->correlation =
        iq_add(line->correlation, iq_scale(iq_sub(turn, line->correlation), SMOOTHING));
    line->power += SMOOTHING * ((iq_power(line->last) + iq_power(value)) / 2 - line->power);
    const iq gain = iq_scale(line->correlation, line->power > 1e-30F ? 1 / line->power : 0);
    const iq rest = iq_sub(value, iq_mul(gain, line->last));
    line->last = value;
    return iq_wide_power(rest) / (1 + iq_wide_power(gain));
}

/* Writes each subband's mean power. False for digital silence, and for what is no number. */
static bool measure(occupancy *sense, double *powers)
{
    const fft *transform = sense->transform;
    double total = 0;
    upolar_fft_run(transform);
    for (size_t i = 0; i < sense->line_count; i++)
        total += iq_wide_power(transform->out[(sense->first_line + i) % transform->size]);
    if (!(total > 0 && total < LARGEST_POWER))
        return false;
    for (size_t part = 0; part < SUBBANDS; part++) {
        const size_t from = part * sense->line_count / SUBBANDS;
        const size_t to = (part + 1) * sense->line_count / SUBBANDS;
        powers[part] = 0;
        for (size_t i = from; i < to; i++)
            powers[part] += innovation(sense->lines + i,
                                       transform->out[(sense->first_line + i) % transform->size]) /
                            (double)(to - from);
    }
    return true;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static bool has_lasted(const occupancy *sense, uint64_t time)
{
    return occupancy_is_busy(sense) && sense->clock > sense->since + time;
}

static bool stands_out(occupancy *sense, const double *powers, double median)
{
    bool found = false;
    for (size_t i = 0; i < SUBBANDS; i++) {
        double *excess = sense->excess + i, *usual = sense->usual + i;
        *excess += SMOOTHING * (fmin(powers[i] / (median * *usual), MAX_EXCESS) - *excess);
        found |= *excess > SHAPE_THRESHOLD;
        if (*excess > SHAPE_THRESHOLD / 2 && has_lasted(sense, sense->shape_limit))
            *usual *= ADOPTION_STEP;
        else if (*excess < 1)
            *usual = fmax(*usual / FLOOR_STEP, 1);
    }
    return found;
}

static bool is_raised(occupancy *sense, double level)
{
    sense->level += fmax(SMOOTHING, 1.0 / (sense->frames + 1)) * (level - sense->level);
    if (sense->frames < WARM_UP_FRAMES) {
        sense->frames++;
        sense->floor = fmax(sense->floor, sense->level);
        return false;
    }
    sense->raised += SMOOTHING * ((level > LEVEL_THRESHOLD * sense->floor) - sense->raised);
    if (level > sense->floor && has_lasted(sense, sense->level_limit))
        sense->floor *= ADOPTION_STEP;
    else if (!occupancy_is_busy(sense) && sense->clear_frames == RECOVERY_FRAMES)
        sense->floor *= level > sense->floor ? FLOOR_STEP : 1 / FLOOR_FALL;
    return sense->raised > RAISED_SHARE;
}

static void judge_frame(occupancy *sense)
{
    double powers[SUBBANDS], sorted[SUBBANDS], level = 0;
    if (!measure(sense, powers))
        return;
    qsort(memcpy(sorted, powers, sizeof sorted), SUBBANDS, sizeof *sorted, ascending);
    for (size_t i = 0; i < SUBBANDS; i++)
        level += powers[i] / SUBBANDS;
    if (!(sorted[SUBBANDS / 2] > 0))
        return;
    sense->clear_frames += sense->clear_frames < RECOVERY_FRAMES;
    const bool shaped = sense->by_shape && stands_out(sense, powers, sorted[SUBBANDS / 2]);
    if (is_raised(sense, level) || shaped) {
        sense->since = occupancy_is_busy(sense) ? sense->since : sense->clock;
        sense->until = sense->clock + sense->hold;
    }
}

void upolar_occupancy_push(occupancy *sense, const float *samples, size_t count)
{
    if (!samples) {
        sense->clock += count;
        sense->filled = sense->clear_frames = 0;
        sense->raised = 0;
        sense->until = 0;
        memset(sense->excess, 0, sizeof sense->excess);
        return;
    }
    for (size_t i = 0; i < count; i++, samples += sense->width) {
        const iq sample = {samples[0], sense->width == 2 ? samples[1] : 0};
        sense->transform->in[sense->filled] = iq_scale(sample, sense->window[sense->filled]);
        sense->clock++;
        if (++sense->filled == sense->transform->size) {
            sense->filled = 0;
            judge_frame(sense);
        }
    }
}
