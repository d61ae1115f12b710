/* SPDX-License-Identifier: GPL-3.0-or-later */

/* Levels are natural logarithms of power: an AGC recovers by so many decibels a second. */

#include "detect/agc.h"

#include <string.h>

#define RUN 12            /* cells that a straight line is fitted to */
#define LEAST_POWER 1e-4F /* of the samples' mean */
#define LEAST_DIP 1.4F    /* under the usual level */
#define LEAST_LIFT 0.2F   /* less may be the fit's own error */
/* An attack is a fall by so much in each cell, and in all. It has begun once a cell is this low. */
#define FALL_PER_CELL 0.05F
#define LEAST_FALL 1.5F
#define ONSET 0.7F
#define COHERENCE 0.95F

static float level_of(const multipath *channel, size_t cell)
{
    float power = 0;
    for (size_t k = cell * TAP_CELL; k < (cell + 1) * TAP_CELL; k++)
        power += iq_power(channel->samples[k]);
    return logf(power / TAP_CELL + LEAST_POWER);
}

/* Fits a line to one run, and returns its weight. */
static float fit_line(const float *measured, float *line)
{
    const float middle = (RUN - 1) / 2.0F, moment = RUN * (RUN * RUN - 1) / 12.0F;
    float mean = 0, slope = 0, misfit = 0.1F;
    for (size_t i = 0; i < RUN; i++) {
        mean += measured[i] / RUN;
        slope += measured[i] * ((float)i - middle) / moment;
    }
    for (size_t i = 0; i < RUN; i++) {
        line[i] = mean + slope * ((float)i - middle);
        misfit += (measured[i] - line[i]) * (measured[i] - line[i]);
    }
    return 1 / (misfit * misfit * misfit * misfit);
}

/* Averages the lines through each cell. Those that cross a step fit badly, so steps stay sharp. */
static void smooth(const float *measured, size_t cells, float *levels)
{
    float weights[RUN] = {0};
    memset(levels, 0, cells * sizeof *levels);
    for (size_t first = 0; first < cells; first++) {
        float line[RUN] = {0};
        const float weight = first + RUN <= cells ? fit_line(measured + first, line) : 0;
        for (size_t i = 0; weight > 0 && i < RUN; i++) {
            levels[first + i] += weight * line[i];
            weights[(first + i) % RUN] += weight;
        }
        levels[first] /= weights[first % RUN];
        weights[first % RUN] = 0;
    }
}

static float mean_from(const float *levels, size_t cells, float least)
{
    float sum = 0, terms = 0;
    for (size_t c = 0; c < cells; c++) {
        sum += levels[c] >= least ? levels[c] : 0;
        terms += levels[c] >= least;
    }
    return terms > 0 ? sum / terms : least;
}

/* The gain falls at once, and the level only as the crash dies away. Returns if there was any. */
static bool sharpen_attacks(const float *measured, size_t cells, float *levels)
{
    bool found = false;
    for (size_t bottom = cells - 1; bottom > 0;) {
        size_t top = bottom;
        while (top > 0 && levels[top - 1] > levels[top] + FALL_PER_CELL)
            top--;
        if (levels[top] - levels[bottom] <= LEAST_FALL) {
            bottom--;
            continue;
        }
        size_t c = bottom;
        for (; c > top && measured[c] < levels[top] - ONSET; c--)
            levels[c] = levels[bottom];
        for (; c > top; c--)
            levels[c] = levels[top];
        bottom = top;
        found = true;
    }
    return found;
}

/* Of the first path. */
static bool keeps_its_phase(const multipath *channel)
{
    iq sum = {0, 0};
    for (size_t c = 0; c < channel->cells; c++)
        sum = iq_add(sum, iq_unit(channel->gains[c]));
    return sqrtf(iq_power(sum)) > COHERENCE * (float)channel->cells;
}

/* The margins take the gains of the ends. */
static void lift(multipath *channel, const float *levels, size_t cells, float usual)
{
    ptrdiff_t k = -TAP_REACH;
    for (size_t c = 0; c < cells; c++) {
        const float dip = usual - levels[c];
        const float gain = expf(fminf(dip, 2 * fmaxf(dip - LEAST_LIFT, 0)) / 2);
        const size_t end = c + 1 < cells ? (c + 1) * TAP_CELL : channel->count + TAP_REACH;
        for (; k < (ptrdiff_t)end; k++)
            channel->samples[k] = iq_scale(channel->samples[k], dip > 0 ? gain : 1);
    }
}

bool upolar_agc_undo(multipath *channel)
{
    const size_t cells = channel->count / TAP_CELL;
    float *measured = channel->spare_doubts, *levels = channel->ratios;
    if (cells < RUN)
        return false;
    for (size_t c = 0; c < cells; c++)
        measured[c] = level_of(channel, c);
    smooth(measured, cells, levels);
    float usual = -INFINITY, lowest = INFINITY;
    for (int round = 0; round < 3; round++) /* which leaves about the upper third */
        usual = mean_from(levels, cells, usual);
    size_t at_usual = 0; /* few are, if the highest levels are impulses */
    for (size_t c = 0; c < cells; c++) {
        lowest = fminf(lowest, levels[c]);
        at_usual += levels[c] > usual - LEAST_DIP / 2;
    }
    if (lowest > usual - LEAST_DIP || 3 * at_usual < cells)
        return false;
    const bool attacked = sharpen_attacks(measured, cells, levels);
    const double noise = multipath_signal(channel) / upolar_multipath_esn0(channel);
    if (lowest > log(noise) && !(attacked && keeps_its_phase(channel)))
        return false;
    lift(channel, levels, cells, usual);
    upolar_multipath_estimate(channel, channel->shape, channel->least_noise);
    return true;
}
