/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "design/extremes.h"

#include <math.h>

#define ROUND_UP (1 + 1e-12)
#define LEAST_ENTROPY 1e-12 /* also covers the cancellation in a difference of entropies */
#define LEAST_BHATTACHARYYA 1e-100
#define LOG2_E 1.4426950408889634
#define PAIR_CELLS 64

static double binary_entropy(double p)
{
    return -LOG2_E * (p * log(p) + (1 - p) * log1p(-p));
}

/* Newton's method only proposes: a value is returned once it is checked, and 1/2 always holds. */
static double crossover_above(double entropy)
{
    if (entropy <= LEAST_ENTROPY)
        return LEAST_ENTROPY;
    const double target = entropy * (1 + 1e-8);
    if (target >= 1)
        return 0.5;
    const double squared = pow(target, 2 / LOG2_E); /* close to 4p(1 - p) */
    double p = squared / (2 + 2 * sqrt(1 - squared));
    for (int step = 0; step < 16 && p > 0 && p < 0.5; step++) {
        const double log_p = log(p), log_q = log1p(-p);
        const double reached = -LOG2_E * (p * log_p + (1 - p) * log_q);
        if (reached >= entropy * ROUND_UP)
            return p;
        p += (target - reached) / (LOG2_E * (log_q - log_p));
    }
    return 0.5;
}

channel_bound upolar_bound_of(double entropy, double bhattacharyya)
{
    const double z = fmin(1, fmax(bhattacharyya * ROUND_UP, LEAST_BHATTACHARYYA));
    const double h = fmin(entropy * ROUND_UP, z);
    const double p = crossover_above(h);
    return (channel_bound){h, p, fmin(z, 2 * sqrt(p * (1 - p)) * ROUND_UP)};
}

static double either(double a, double b)
{
    return a + b - a * b;
}

channel_bound upolar_bound_minus(channel_bound a, channel_bound b)
{
    return upolar_bound_of(either(a.entropy, b.entropy), either(a.bhattacharyya, b.bhattacharyya));
}

channel_bound upolar_bound_plus(channel_bound a, channel_bound b)
{
    const double p = a.crossover, q = b.crossover;
    const double entropy =
        binary_entropy(p) + binary_entropy(q) - binary_entropy(p + q - 2 * p * q);
    return upolar_bound_of(entropy + LEAST_ENTROPY, a.bhattacharyya * b.bhattacharyya);
}

static channel_bound capped(channel_bound bound, double entropy)
{
    return entropy < bound.entropy ? upolar_bound_of(entropy, bound.bhattacharyya) : bound;
}

static channel_bound worse_of(channel_bound a, channel_bound b)
{
    return (channel_bound){fmax(a.entropy, b.entropy), fmax(a.crossover, b.crossover),
                           fmax(a.bhattacharyya, b.bhattacharyya)};
}

/*
 * The plus channel's true entropy lies in one of the cells, and the cell's lower edge then caps the
 * minus channel's. Taking the worst cell needs only that the bounds rise with their arguments.
 * Cells are narrow at both ends of the range, where the worst cases are.
 */
void upolar_bound_pair(channel_bound *minus, channel_bound *plus, double total)
{
    const channel_bound a = *minus, b = *plus;
    const double uncapped = fmin(fmax(total - a.entropy, 0), b.entropy);
    const int cells = uncapped < b.entropy ? PAIR_CELLS : 1;
    *minus = *plus = (channel_bound){0, 0, 0};
    double low = 0;
    for (int cell = 1; cell <= cells; cell++) {
        const double t = (double)cell / cells;
        const double high =
            cell == cells ? b.entropy : uncapped + (b.entropy - uncapped) * t * t * (3 - 2 * t);
        const channel_bound first = capped(a, fmax(total - low, 0)), second = capped(b, high);
        *minus = worse_of(*minus, upolar_bound_minus(first, second));
        *plus = worse_of(*plus, upolar_bound_plus(first, second));
        low = high;
    }
}
