/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/impulses.h"

#include <string.h>

#define CELL 4  /* symbols */
#define SIDE 24 /* cells on one side that give the level: longer noise counts as a step */
#define QUIET_RANK 2
#define QUIET_SHARE 0.7F /* of the level, that the cell of that rank has */
/* Of the level. Noise passes the alarm in one cell of 10^5, and the knee in one symbol of 30. */
#define ALARM 4.0F
#define KNEE 2.0F
#define LEAST_WEIGHT 1e-6F

bool upolar_impulses_reserve(impulse_filter *filter, unsigned oversampling, size_t symbols)
{
    if (symbols <= filter->capacity)
        return true;
    impulse_filter larger = {
        .kernels = kernels_or_plain(), .oversampling = oversampling, .capacity = symbols};
    larger.weighed = upolar_arena_take(&larger.memory, symbols * oversampling, sizeof(iq));
    larger.weights = upolar_arena_take(&larger.memory, symbols, sizeof(float));
    larger.scratch = upolar_arena_take(&larger.memory, symbols, sizeof(float));
    upolar_arena_free(larger.scratch ? &filter->memory : &larger.memory);
    if (larger.scratch)
        *filter = larger;
    return larger.scratch;
}

void upolar_impulses_release(impulse_filter *filter)
{
    upolar_arena_free(&filter->memory);
}

/* A quick look, which spares most samples the rest. A float's bits rise with its logarithm. */
static bool is_calm(const float *energies, size_t cells)
{
    int64_t sum = 0;
    int32_t most = 0;
    for (size_t c = 0; c < cells; c++) {
        int32_t bits;
        memcpy(&bits, energies + c, sizeof bits);
        sum += bits;
        most = bits > most ? bits : most;
    }
    return most - sum / (int64_t)cells < (int32_t)(log2f(ALARM) * 0x1p23F);
}

static float level_from(const float *energies)
{
    float level = INFINITY;
    for (size_t i = 0; i < SIDE; i++) {
        int below = 0;
        for (size_t j = 0; j < SIDE; j++)
            below += energies[j] <= energies[i];
        level = below > QUIET_RANK && energies[i] < level ? energies[i] : level;
    }
    return level / QUIET_SHARE;
}

static float energy_of(const iq *samples, size_t count)
{
    float sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += iq_power(samples[i]);
    return sum;
}

/* Returns each cell's level, or NULL if none is far above it. */
static const float *find_levels(const impulse_filter *filter, const iq *samples, size_t cells)
{
    const size_t rate = filter->oversampling;
    float *energies = filter->scratch;
    float *sides = energies + cells;
    float *levels = sides + cells;
    if (CELL * rate % (LANES / 2) == 0)
        filter->kernels->energies(samples, CELL * rate, cells, energies);
    else
        for (size_t c = 0; c < cells; c++)
            energies[c] = energy_of(samples + c * CELL * rate, CELL * rate);
    if (is_calm(energies, cells))
        return NULL;

    const size_t last = cells - SIDE;
    bool alarm = false;
    for (size_t c = 0; c <= last; c++)
        sides[c] = level_from(energies + c);
    for (size_t c = 0; c < cells; c++) {
        levels[c] = fmaxf(sides[c < SIDE ? 0 : c + 1 - SIDE], sides[c < last ? c : last]);
        alarm |= energies[c] > ALARM * levels[c] && levels[c] > 0;
    }
    return alarm ? levels : NULL;
}

bool upolar_impulses_weigh(impulse_filter *filter, const iq *samples, size_t symbols)
{
    const size_t rate = filter->oversampling;
    const size_t cells = symbols / CELL;
    const float *levels = cells >= SIDE ? find_levels(filter, samples, cells) : NULL;
    filter->found = levels;
    if (!levels)
        return false;
    float own = energy_of(samples, rate);
    float before = own;
    for (size_t k = 0; k < symbols; k++) {
        const float after = k + 1 < symbols ? energy_of(samples + (k + 1) * rate, rate) : own;
        const float energy = (before + own + after) / 3;
        const float level = levels[k / CELL < cells ? k / CELL : cells - 1] / CELL;
        const float weight = energy > KNEE * level && level > 0 ? level / energy : 1;
        filter->weights[k] = weight > LEAST_WEIGHT ? weight : LEAST_WEIGHT;
        for (size_t i = k * rate; i < (k + 1) * rate; i++)
            filter->weighed[i] = iq_scale(samples[i], filter->weights[k]);
        before = own;
        own = after;
    }
    return true;
}

void upolar_impulses_pass(impulse_filter *filter, const iq *samples, size_t symbols)
{
    memcpy(filter->weighed, samples, symbols * filter->oversampling * sizeof *samples);
    for (size_t k = 0; k < symbols; k++)
        filter->weights[k] = 1;
}
