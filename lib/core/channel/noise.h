/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CHANNEL_NOISE_H
#define UPOLAR_CHANNEL_NOISE_H

/* Random numbers by the batch, from one xoshiro128++ generator per lane. */

#include "channel/vector.h"

#define NOISE_BATCH 256

typedef struct {
    uint32_t state[4][LANES];
    uint32_t words[NOISE_BATCH];
    float reals[NOISE_BATCH];
} noise_source;

/* Takes its state from the SplitMix64 generator `seeder`. */
void upolar_noise_seed(noise_source *source, uint64_t *seeder);

/* Fills `words` with uniform bits. */
void upolar_noise_uniform(noise_source *source, vector_level level);
/* Fills `reals` with standard normal numbers. The largest possible is 6.66. */
void upolar_noise_normal(noise_source *source, vector_level level);
/* Fills `reals` with exponential numbers of mean 1, and `words` with independent uniform bits. */
void upolar_noise_exponential(noise_source *source, vector_level level);

#endif
