/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/level.h"

#include <float.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

/* The bits of a positive float rise with its logarithm, and NaN lies above infinity. */
static int32_t bits_of(float value)
{
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits & INT32_MAX;
}

static int32_t size_of(iq sample)
{
    const int32_t re = bits_of(sample.re);
    const int32_t im = bits_of(sample.im);
    return re > im ? re : im;
}

float upolar_level(const iq *samples, size_t count)
{
    const int dropped = 20; /* eighths of an octave remain, and a sum of 2^21 fits */
    uint32_t sum = 0;
    uint32_t terms = 0;
    for (size_t i = 0; i < count; i++) {
        const int32_t size = size_of(samples[i]);
        const bool valid = (size >= bits_of(FLT_MIN)) & (size <= bits_of(FLT_MAX));
        sum += valid ? (uint32_t)size >> dropped : 0;
        terms += valid;
    }
    const uint32_t bits = terms ? sum / terms << dropped : 0;
    float level;
    memcpy(&level, &bits, sizeof level);
    return level;
}

void upolar_blank(const iq *in, size_t count, float largest, float gain, iq *out)
{
    const int32_t limit = bits_of(largest < FLT_MAX ? largest : FLT_MAX);
    for (size_t i = 0; i < count; i++)
        out[i] = iq_scale(size_of(in[i]) <= limit ? in[i] : (iq){0, 0}, gain);
}
