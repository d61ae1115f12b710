/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DESIGN_DENSITY_H
#define UPOLAR_DESIGN_DENSITY_H

/*
 * Quantised density evolution. A density is the law of an LLR's magnitude; the sign is wrong with
 * the chance that the magnitude implies. A value between two grid points is shared between them so
 * that its Bhattacharyya parameter Z = sech(LLR / 2) is kept, which makes the plus step exact in Z.
 */

#include <stddef.h>
#include <stdint.h>
#include <upolar/channel.h>

#define DENSITY_BINS 40 /* the first is an erasure, and the last is certainty */
#define SAMPLE_STEPS 32 /* sampled LLRs are rounded to 1 / SAMPLE_STEPS */
#define SAMPLE_LEVELS (48 * SAMPLE_STEPS)

typedef struct {
    double mass[DENSITY_BINS];
} density;

/* Shares of a unit of mass for `bin` and the next. */
typedef struct {
    float low;
    float high;
    uint8_t bin;
} density_share;

typedef struct {
    density_share minus;
    density_share agree; /* the plus step, when the two signs agree */
    density_share differ;
} density_pair;

typedef struct {
    double z[DENSITY_BINS];
    double error[DENSITY_BINS];
    density_share sample[SAMPLE_LEVELS];
    density_pair pairs[DENSITY_BINS][DENSITY_BINS];
} density_grid;

void upolar_density_grid_init(density_grid *grid);

/* Adds one unit of mass for each LLR. */
void upolar_density_add(const density_grid *grid, const float *llrs, size_t count, density *sum);
/* Scales to a total of 1. An empty density becomes certainty. */
void upolar_density_normalise(density *law);

/* The two outputs of Arikan's kernel on independent inputs. */
void upolar_density_combine(const density_grid *grid, const density *a, const density *b,
                            density *minus, density *plus);

typedef struct {
    double z;
    double rest; /* 1 - z, without cancellation */
    double error;
} density_summary;

density_summary upolar_density_summarise(const density_grid *grid, const density *law);
upolar_information upolar_density_information(const density_grid *grid, const density *law);

/*
 * Makes a law of the same kind that carries `information` bits: all magnitudes are scaled by one
 * factor, from 1/2 to 2, and erasures or certainties make up any rest.
 */
void upolar_density_temper(const density_grid *grid, density *law, double information);

#endif
