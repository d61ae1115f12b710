/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BASE_RANDOM_H
#define UPOLAR_BASE_RANDOM_H

#include <stdint.h>

/* SplitMix64. Stored codes depend on its output, which must therefore never change. */

#define RANDOM_STEP UINT64_C(0x9E3779B97F4A7C15)

static inline uint64_t random_mix(uint64_t z)
{
    z = (z ^ (z >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94D049BB133111EB);
    return z ^ (z >> 31);
}

static inline uint64_t random_next(uint64_t *state)
{
    *state += RANDOM_STEP;
    return random_mix(*state);
}

/* Output number `index` (from 0) of the generator that starts at `seed`. */
static inline uint64_t random_at(uint64_t seed, uint64_t index)
{
    return random_mix(seed + (index + 1) * RANDOM_STEP);
}

/* Uniform on [0, 1). */
static inline double random_uniform(uint64_t *state)
{
    return (double)(random_next(state) >> 11) * 0x1p-53;
}

#endif
