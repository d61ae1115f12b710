/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/tones.h"

#include <string.h>
#include <volk/volk.h>

#include "dsp/filter.h"

#define AVERAGED 16 /* transforms */
/*
 * A line's power over its surroundings. Two paths lift a signal's spectrum by 2 at most. Noise in
 * a lone transform needs a higher bar, which falls as more are averaged.
 */
#define PROMINENCE 4.0F
#define LONE_PROMINENCE 24.0F
#define FAINTEST 1e-4F /* of the mean bin: below it lie only the filters' own sidelobes */
#define LOBE 2         /* bins on either side that belong to the line */
/* The surroundings: so many bins, every other one, from beyond the lobe of a keyed tone. */
#define SIDE_START 8
#define SIDE_BINS 15
/* While there is no tone, only one window in so many is looked at, unless the power leaps. */
#define IDLE_HOPS 8
#define LEAP 1.6F
#define WRAP 48 /* bins by which the average goes on past both of its ends */

bool upolar_tones_init(tone_finder *finder, unsigned oversampling, arena *memory)
{
    const size_t size = TONE_WINDOW * oversampling;
    *finder = (tone_finder){
        .transform = upolar_fft_create(size, 1, FFT_FORWARD),
        .kernels = kernels_or_plain(),
        .hop = TONE_HOP * oversampling,
        .filled = size - TONE_HOP * oversampling,
    };
    finder->recent = upolar_arena_take(memory, size, sizeof(iq));
    finder->window = upolar_arena_take(memory, size, sizeof(float));
    finder->power = upolar_arena_take(memory, size, sizeof(float));
    finder->average = upolar_arena_take(memory, size + 2 * WRAP, sizeof(float));
    if (!finder->transform || memory->failed)
        return false;
    memset(finder->average, 0, (size + 2 * WRAP) * sizeof(float));
    finder->average += WRAP;
    for (size_t i = 0; i < size; i++) {
        finder->recent[i] = (iq){0, 0};
        finder->window[i] = 1 - iq_turn(((double)i + 0.5) / (double)size).re;
    }
    return true;
}

void upolar_tones_release(tone_finder *finder)
{
    upolar_fft_destroy(finder->transform);
}

/* Each spectrum counts alike, whatever its level, so that a loud burst hides no tone for long. */
static void average_in(tone_finder *finder)
{
    const unsigned size = (unsigned)finder->transform->size;
    float total = 0;
    volk_32fc_32f_multiply_32fc((lv_32fc_t *)finder->transform->in,
                                (const lv_32fc_t *)finder->recent, finder->window, size);
    upolar_fft_run(finder->transform);
    volk_32fc_magnitude_squared_32f(finder->power, (const lv_32fc_t *)finder->transform->out, size);
    volk_32f_accumulator_s32f(&total, finder->power, size);
    if (total < 1e-20F)
        return;
    finder->frames++;
    const float weight = 1 / fminf(finder->frames, AVERAGED);
    const float scale = (float)size / total;
    for (size_t i = 0; i < size; i++)
        finder->average[i] += weight * (scale * finder->power[i] - finder->average[i]);
    memcpy(finder->average - WRAP, finder->average + size - WRAP, WRAP * sizeof(float));
    memcpy(finder->average + size, finder->average, WRAP * sizeof(float));
}

float upolar_tones_power_at(const tone_finder *finder, double frequency)
{
    return finder
        ->average[lround((frequency - floor(frequency)) * (double)finder->transform->size)];
}

iq upolar_tones_amplitude(const tone_finder *finder, double frequency, double back)
{
    const fft *transform = finder->transform;
    iq sum = {0, 0};
    upolar_mix(transform->in, transform->size, frequency * ((double)transform->size - 1 - back),
               -frequency, transform->out);
    for (size_t i = 0; i < transform->size; i++)
        sum = iq_add(sum, transform->out[i]);
    return iq_scale(sum, 1 / (float)transform->size);
}

/* Whether the median of the bins on one side is below `level`. */
static bool side_is_below(const tone_finder *finder, ptrdiff_t index, int side, float level)
{
    int below = 0;
    for (int i = 0; i < SIDE_BINS; i++)
        below += finder->average[index + side * (SIDE_START + 2 * i)] < level;
    return below > SIDE_BINS / 2;
}

static bool is_line(const tone_finder *finder, ptrdiff_t index, float prominence)
{
    const float power = finder->average[index];
    const float level = power / prominence;
    for (int i = 1; i <= LOBE; i++)
        if (finder->average[index - i] >= power || finder->average[index + i] > power)
            return false;
    return side_is_below(finder, index, -1, level) && side_is_below(finder, index, 1, level);
}

/* A quick look at three bins about each, which spares nearly all the work. */
static void mark_suspects(const tone_finder *finder, float prominence, uint8_t *restrict marks)
{
    const ptrdiff_t size = (ptrdiff_t)finder->transform->size;
    const float *restrict bins = finder->average;
    for (ptrdiff_t i = 0; i < size; i++) {
        const float level = bins[i] * (1 / prominence);
        marks[i] = (bins[i - SIDE_START] <= level) | (bins[i + 2 * SIDE_START] <= level) |
                   (bins[i - 3 * SIDE_START] <= level);
        marks[i] &= (bins[i] > bins[i - 1]) & (bins[i] >= bins[i + 1]) & (bins[i] > FAINTEST);
    }
}

/* The top of a parabola through the logarithms of three bins. */
static tone measure(const tone_finder *finder, ptrdiff_t index)
{
    const float power = finder->average[index];
    const double left = log(finder->average[index - 1] / power + 1e-9);
    const double right = log(finder->average[index + 1] / power + 1e-9);
    const double place = (double)index + (left - right) / (2 * fmin(left + right, -1e-6));
    return (tone){remainder(place / (double)finder->transform->size, 1), power};
}

static void insert(tone_finder *finder, tone found)
{
    size_t at = finder->count;
    finder->count += finder->count < MAX_TONES;
    for (; at > 0 && finder->tones[at - 1].power < found.power; at--)
        if (at < MAX_TONES)
            finder->tones[at] = finder->tones[at - 1];
    if (at < MAX_TONES)
        finder->tones[at] = found;
}

static bool wants_a_look(tone_finder *finder, bool watched)
{
    float power;
    finder->kernels->energies(finder->recent + finder->filled - finder->hop, finder->hop, 1,
                              &power);
    if (watched || finder->count || finder->frames < AVERAGED || power > LEAP * finder->usual_power)
        finder->alert = TONE_WINDOW / TONE_HOP;
    finder->usual_power += (power - finder->usual_power) / IDLE_HOPS;
    finder->hops++;
    if (finder->alert == 0)
        return finder->hops % IDLE_HOPS == 0;
    finder->alert--;
    return true;
}

bool upolar_tones_feed(tone_finder *finder, const iq *samples, size_t count, bool watched)
{
    const size_t size = finder->transform->size;
    memcpy(finder->recent + finder->filled, samples, count * sizeof *samples);
    finder->filled += count;
    if (finder->filled < size)
        return false;
    const bool looks = wants_a_look(finder, watched);
    if (looks)
        average_in(finder);
    finder->filled -= finder->hop;
    memmove(finder->recent, finder->recent + finder->hop, finder->filled * sizeof *samples);
    if (!looks)
        return false;

    const float prominence = PROMINENCE + LONE_PROMINENCE / fmaxf(1, finder->frames);
    finder->count = 0;
    uint8_t *marks = (uint8_t *)finder->power;
    mark_suspects(finder, prominence, marks);
    for (const uint8_t *at = marks; (at = memchr(at, 1, size - (size_t)(at - marks))); at++)
        if (is_line(finder, at - marks, prominence))
            insert(finder, measure(finder, at - marks));
    return true;
}
