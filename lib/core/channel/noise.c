/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/noise.h"

#include <math.h>

#include "base/random.h"

void upolar_noise_seed(noise_source *source, uint64_t *seeder)
{
    for (size_t word = 0; word < 4; word += 2)
        for (size_t lane = 0; lane < LANES; lane++) {
            const uint64_t bits = random_next(seeder);
            source->state[word][lane] = (uint32_t)bits;
            source->state[word + 1][lane] = (uint32_t)(bits >> 32);
        }
}

VECTOR_INLINE uint32_t rotate(uint32_t word, int by)
{
    return word << by | word >> (32 - by);
}

VECTOR_INLINE void uniform(noise_source *source)
{
    for (size_t first = 0; first < NOISE_BATCH; first += LANES) {
        EACH_LANE(lane)
        {
            const uint32_t a = source->state[0][lane], b = source->state[1][lane];
            const uint32_t c = source->state[2][lane], d = source->state[3][lane];
            source->words[first + lane] = rotate(a + d, 7) + a;
            source->state[0][lane] = a ^ b ^ d;
            source->state[1][lane] = a ^ b ^ c;
            source->state[2][lane] = a ^ c ^ b << 9;
            source->state[3][lane] = rotate(b ^ d, 11);
        }
    }
}

/* From the upper 31 bits. */
VECTOR_INLINE float exponential_of(uint32_t word)
{
    return 0 - vector_log(((float)(int32_t)(word >> 1) + 0.5F) * 0x1p-31F);
}

/* Box and Muller's method, with the angle in a half circle and a random sign for the other. */
VECTOR_INLINE void normal(noise_source *source)
{
    uniform(source);
    for (size_t i = 0; i < NOISE_BATCH / 2; i++) {
        const uint32_t word = source->words[i];
        const float length = sqrtf(2 * exponential_of(word));
        const float radius = float_of_bits(float_bits(length) ^ word << 31);
        /* Half the angle, within 45 degrees of 0, where the series are short. */
        const float x =
            (float)(int32_t)source->words[NOISE_BATCH / 2 + i] * (0.785398163F * 0x1p-31F);
        const float x2 = x * x;
        const float sine = x * (1 + x2 * (-1.0F / 6 + x2 * (1.0F / 120 + x2 * (-1.0F / 5040))));
        const float square = sine * sine;
        source->reals[i] = radius * (1 - 2 * square);
        source->reals[NOISE_BATCH / 2 + i] = radius * (2 * sine * sqrtf(1 - square));
    }
}

VECTOR_INLINE void exponential(noise_source *source)
{
    uniform(source);
    for (size_t i = 0; i < NOISE_BATCH; i++)
        source->reals[i] = exponential_of(source->words[i]);
    uniform(source);
}

VECTOR_VARIANTS(uniform, noise_source);
VECTOR_VARIANTS(normal, noise_source);
VECTOR_VARIANTS(exponential, noise_source);

void upolar_noise_uniform(noise_source *source, vector_level level)
{
    uniform_at[level](source);
}

void upolar_noise_normal(noise_source *source, vector_level level)
{
    normal_at[level](source);
}

void upolar_noise_exponential(noise_source *source, vector_level level)
{
    exponential_at[level](source);
}
