/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <math.h>
#include <string.h>

#include "channel/model.h"

/* Further out than this many of the widest sigma, a sample says no more. */
#define FURTHEST_SIGMAS 1e3
#define CACHED_LAWS 256

static bool has_gaussian(const upolar_channel *channel)
{
    for (size_t i = 0; i < channel->law_count; i++)
        if (!channel->laws[i].discrete)
            return true;
    return false;
}

int upolar_channel_letter(const upolar_channel *channel, float y)
{
    if (isnan(y))
        return SAMPLE_ERASED;
    const float *alphabet = channel->alphabet;
    const int size = (int)channel->alphabet_size;
    int above = 0;
    for (int i = 0; i < size; i++)
        above += alphabet[i] < y;
    if (above < size && alphabet[above] == y)
        return above;
    if (has_gaussian(channel))
        return SAMPLE_CONTINUOUS;
    if (above == 0 || above == size)
        return above ? size - 1 : 0;
    const double middle = ((double)alphabet[above - 1] + alphabet[above]) / 2;
    return y == middle ? SAMPLE_ERASED : above - (y < middle);
}

typedef struct {
    int letter;
    double y;
    double peak; /* the largest exponent among the Gaussian laws */
    double peak_sigma;
} sample;

static double exponent(const output_law *law, double y)
{
    const double z = (y - law->mean) / law->sigma;
    return -z * z / 2;
}

static sample look_at(const upolar_channel *channel, float y)
{
    sample seen = {upolar_channel_letter(channel, y), y, -INFINITY, INFINITY};
    if (seen.letter != SAMPLE_CONTINUOUS)
        return seen;
    double reach = 0;
    for (size_t i = 0; i < channel->law_count; i++)
        reach = fmax(reach, fabs(channel->laws[i].mean) + FURTHEST_SIGMAS * channel->laws[i].sigma);
    seen.y = fmin(fmax(y, -reach), reach);
    for (size_t i = 0; i < channel->law_count; i++) {
        const output_law *law = &channel->laws[i];
        if (!law->discrete && exponent(law, seen.y) > seen.peak) {
            seen.peak = exponent(law, seen.y);
            seen.peak_sigma = law->sigma;
        }
    }
    return seen;
}

static double weight(const output_law *law, const sample *seen)
{
    if (seen->letter == SAMPLE_ERASED)
        return 1;
    if (law->discrete)
        return seen->letter >= 0 ? law->masses[seen->letter] : 0;
    if (seen->letter >= 0)
        return 0;
    return exp(exponent(law, seen->y) - seen->peak) * seen->peak_sigma / law->sigma;
}

static void from_llrs(const float *y, size_t count, float *out)
{
    for (size_t t = 0; t < count; t++) {
        out[2 * t] = y[t] > 0 ? expf(-y[t]) : 1;
        out[2 * t + 1] = y[t] < 0 ? expf(y[t]) : 1;
    }
}

void upolar_channel_likelihoods(const upolar_channel *channel, const float *y, size_t count,
                                float *out)
{
    if (channel->is_llr) {
        from_llrs(y, count, out);
        return;
    }
    const size_t states = channel->states, size = 2 * states * states;
    double cached[CACHED_LAWS] = {0};
    for (size_t t = 0; t < count; t++, out += size) {
        const sample seen = look_at(channel, y[t]);
        for (size_t i = 0; i < channel->law_count && i < CACHED_LAWS; i++)
            cached[i] = weight(&channel->laws[i], &seen);
        memset(out, 0, size * sizeof *out);
        for (size_t i = 0; i < channel->edge_count; i++) {
            const channel_edge *edge = &channel->edges[i];
            const double emits = edge->law < CACHED_LAWS ? cached[edge->law]
                                                         : weight(&channel->laws[edge->law], &seen);
            out[(edge->bit * states + edge->from) * states + edge->to] +=
                (float)(edge->probability * emits);
        }
    }
}
