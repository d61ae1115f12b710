/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "design/density.h"

#include <math.h>

#define CERTAIN (DENSITY_BINS - 1)
#define MOST_TEMPERING 2.0
#define TEMPERING_STEPS 20

/* Steps of 0.25 near 0, where decisions are made, growing to 3 at the last finite point, 35.5. */
static double magnitude_of_bin(unsigned bin)
{
    return bin == CERTAIN ? INFINITY : 3 * sinh(bin / 12.0);
}

static density_share share_of(const density_grid *grid, double z, double weight)
{
    uint8_t bin = 0;
    while (bin + 1 < CERTAIN && grid->z[bin + 1] >= z)
        bin++;
    const double low = fmin(1, (z - grid->z[bin + 1]) / (grid->z[bin] - grid->z[bin + 1]));
    return (density_share){(float)(weight * low), (float)(weight * (1 - low)), bin};
}

static density_pair pair_of(const density_grid *grid, unsigned i, unsigned j)
{
    const double a = grid->z[i];
    const double b = grid->z[j];
    const double p = grid->error[i];
    const double q = grid->error[j];
    const double agree = p * q + (1 - p) * (1 - q);
    const double differ = p * (1 - q) + q * (1 - p);
    /* Either way the product of the two likelihoods is the same: Z times the chance is a b / 2. */
    return (density_pair){
        .minus = share_of(grid, sqrt(a * a + b * b - a * a * b * b), 1),
        .agree = share_of(grid, a * b / (2 * agree), agree),
        .differ = share_of(grid, differ > 0 ? a * b / (2 * differ) : 0, differ),
    };
}

void upolar_density_grid_init(density_grid *grid)
{
    for (unsigned bin = 0; bin < DENSITY_BINS; bin++) {
        grid->z[bin] = 1 / cosh(magnitude_of_bin(bin) / 2);
        grid->error[bin] = 1 / (1 + exp(magnitude_of_bin(bin)));
    }
    for (unsigned level = 0; level < SAMPLE_LEVELS; level++)
        grid->sample[level] = share_of(grid, 1 / cosh(level / (2.0 * SAMPLE_STEPS)), 1);
    for (unsigned i = 0; i < DENSITY_BINS; i++)
        for (unsigned j = 0; j <= i; j++)
            grid->pairs[i][j] = grid->pairs[j][i] = pair_of(grid, i, j);
}

static inline void deposit(density *sum, density_share share, double mass)
{
    sum->mass[share.bin] += mass * share.low;
    sum->mass[share.bin + 1] += mass * share.high;
}

void upolar_density_add(const density_grid *grid, const float *llrs, size_t count, density *sum)
{
    for (size_t i = 0; i < count; i++) {
        const float level = fabsf(llrs[i]) * SAMPLE_STEPS + 0.5F;
        deposit(sum, grid->sample[level < SAMPLE_LEVELS ? (int)level : SAMPLE_LEVELS - 1], 1);
    }
}

void upolar_density_normalise(density *law)
{
    double total = 0;
    for (unsigned bin = 0; bin < DENSITY_BINS; bin++)
        total += law->mass[bin];
    if (total == 0)
        total = law->mass[CERTAIN] = 1;
    for (unsigned bin = 0; bin < DENSITY_BINS; bin++)
        law->mass[bin] /= total;
}

void upolar_density_combine(const density_grid *grid, const density *a, const density *b,
                            density *minus, density *plus)
{
    *minus = *plus = (density){{0}};
    for (unsigned i = 0; i < DENSITY_BINS; i++)
        for (unsigned j = 0; j <= i; j++) {
            const double mass = a->mass[i] * b->mass[j] + (j < i ? a->mass[j] * b->mass[i] : 0);
            /* Too little to matter, and its products would be slow denormals. */
            if (mass < 1e-40)
                continue;
            const density_pair *pair = &grid->pairs[i][j];
            deposit(minus, pair->minus, mass);
            deposit(plus, pair->agree, mass);
            deposit(plus, pair->differ, mass);
        }
    /* Rounding errors in the total would double at every layer. */
    upolar_density_normalise(minus);
    upolar_density_normalise(plus);
}

density_summary upolar_density_summarise(const density_grid *grid, const density *law)
{
    density_summary summary = {0, 0, 0};
    for (unsigned bin = 0; bin < DENSITY_BINS; bin++) {
        summary.z += law->mass[bin] * grid->z[bin];
        summary.rest += law->mass[bin] * (1 - grid->z[bin]);
        summary.error += law->mass[bin] * grid->error[bin];
    }
    return summary;
}

upolar_information upolar_density_information(const density_grid *grid, const density *law)
{
    double loss = 0;
    double square = 0;
    for (unsigned bin = 0; bin < CERTAIN; bin++) {
        const double p = grid->error[bin];
        const double wrong = -log2(p);
        const double right = -log2(1 - p);
        loss += law->mass[bin] * (p * wrong + (1 - p) * right);
        square += law->mass[bin] * (p * wrong * wrong + (1 - p) * right * right);
    }
    return (upolar_information){1 - loss, fmax(square - loss * loss, 0)};
}

static density scaled(const density_grid *grid, const density *law, double factor)
{
    density result = {{0}};
    for (unsigned bin = 0; bin < DENSITY_BINS; bin++)
        deposit(&result, share_of(grid, 1 / cosh(factor * magnitude_of_bin(bin) / 2), 1),
                law->mass[bin]);
    return result;
}

/* Mixes in the erasures or certainties that bring the law to `information`. */
static void dilute(const density_grid *grid, density *law, double information)
{
    const double rate = upolar_density_information(grid, law).rate;
    const bool too_good = rate > information;
    const double kept = too_good ? information / rate : (1 - information) / fmax(1 - rate, 1e-300);
    for (unsigned bin = 0; bin < DENSITY_BINS; bin++)
        law->mass[bin] *= kept;
    law->mass[too_good ? 0 : CERTAIN] += 1 - kept;
}

void upolar_density_temper(const density_grid *grid, density *law, double information)
{
    const density original = *law;
    double low = 1 / MOST_TEMPERING;
    double high = MOST_TEMPERING;
    for (unsigned step = 0; step < TEMPERING_STEPS; step++) {
        const double factor = sqrt(low * high);
        *law = scaled(grid, &original, factor);
        *(upolar_density_information(grid, law).rate < information ? &low : &high) = factor;
    }
    dilute(grid, law, fmin(fmax(information, 0), 1));
}
