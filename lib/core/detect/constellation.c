/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/constellation.h"

#include <string.h>

/* LLRs and priors are cut here, so that the chances of all of an axis's bits fit a float. */
#define SURE 16.0F
#define NEGLIGIBLE (4 * SURE) /* nats behind the likeliest: no label counts for less */

constellation upolar_constellation(unsigned bits)
{
    constellation shape = {.bits = bits, .axis_bits = (bits + 1) / 2};
    const unsigned count = 1U << shape.axis_bits;
    const double power = (count * count - 1) / 3.0 * (bits == 1 ? 1 : 2);
    for (unsigned i = 0; i < count; i++)
        shape.levels[i ^ i >> 1] = (float)((2.0 * i + 1 - count) / sqrt(power));
    return shape;
}

static unsigned label_of(const uint8_t *bits, unsigned count)
{
    unsigned label = 0;
    for (unsigned i = 0; i < count; i++)
        label = label << 1 | (bits[i] & 1U);
    return label;
}

iq upolar_constellation_map(const constellation *shape, const uint8_t *bits)
{
    const unsigned half = shape->axis_bits;
    if (shape->points)
        return shape->points[label_of(bits, shape->bits)];
    return (iq){shape->levels[label_of(bits, half)],
                shape->bits > 1 ? shape->levels[label_of(bits + half, half)] : 0};
}

static float cut(float value, float limit)
{
    const float below = value > limit ? limit : value;
    return below < -limit ? -limit : below;
}

/* exp(x) to 0.02%, for x from -80 to 0. Unlike expf, it leaves a loop free to be vectorised. */
static inline float rough_exp(float x)
{
    const float octaves = x * 1.442695F + 127;
    const int32_t whole = (int32_t)octaves;
    const float part = octaves - (float)whole;
    const int32_t pattern = whole << 23;
    float power;
    memcpy(&power, &pattern, sizeof power);
    return power * (1 + part * (0.695502F + part * (0.22627F + part * 0.078024F)));
}

/* Turns each label's log-likelihood into its chance given the priors, but for a common factor. */
static void weigh_labels(unsigned bits, const float *priors, float *chances)
{
    const size_t count = (size_t)1 << bits;
    if (priors) {
        float sums[MAX_POINTS];
        sums[0] = 0;
        for (size_t half = 1, i = bits; i-- > 0; half *= 2)
            for (size_t label = 0; label < half; label++)
                sums[half + label] = sums[label] + cut(priors[i], SURE);
        for (size_t label = 0; label < count; label++)
            chances[label] += sums[label];
    }
    float most = -INFINITY;
    for (size_t label = 0; label < count; label++)
        most = chances[label] > most ? chances[label] : most;
    for (size_t label = 0; label < count; label++) {
        const float exponent = chances[label] - most;
        chances[label] = rough_exp(exponent > -NEGLIGIBLE ? exponent : -NEGLIGIBLE);
    }
}

static void weigh_levels(const constellation *shape, float seen, float precision,
                         const float *priors, float *chances)
{
    for (size_t label = 0; label < (size_t)1 << shape->axis_bits; label++) {
        const float distance = seen - shape->levels[label];
        chances[label] = -precision * distance * distance;
    }
    weigh_labels(shape->axis_bits, priors, chances);
}

static void weigh_points(const constellation *shape, iq seen, float precision, const float *priors,
                         float *chances)
{
    for (size_t label = 0; label < (size_t)1 << shape->bits; label++)
        chances[label] = -precision * iq_power(iq_sub(seen, shape->points[label]));
    weigh_labels(shape->bits, priors, chances);
}

/* Sums the first bit away, and then the next, which spoils the chances. */
static void marginalise(unsigned bits, float *chances, const float *priors, float *llrs)
{
    for (size_t i = 0, half = (size_t)1 << bits >> 1; i < bits; i++, half /= 2) {
        float sums[2] = {0, 0};
        for (size_t label = 0; label < half; label++) {
            sums[0] += chances[label];
            sums[1] += chances[half + label];
            chances[label] += chances[half + label];
        }
        llrs[i] = cut(logf(sums[1] / sums[0]) - (priors ? cut(priors[i], SURE) : 0), 2 * SURE);
    }
}

static void demap_axis(const constellation *shape, float seen, float precision, const float *priors,
                       float *llrs)
{
    if (shape->axis_bits == 1) {
        *llrs = cut(4 * shape->levels[1] * precision * seen, 2 * SURE);
        return;
    }
    float chances[1 << MAX_AXIS_BITS];
    weigh_levels(shape, seen, precision, priors, chances);
    marginalise(shape->axis_bits, chances, priors, llrs);
}

void upolar_constellation_demap(const constellation *shape, iq seen, float precision,
                                const float *priors, float *llrs)
{
    if (shape->points) {
        float chances[MAX_POINTS];
        weigh_points(shape, seen, precision, priors, chances);
        marginalise(shape->bits, chances, priors, llrs);
        return;
    }
    const unsigned half = shape->axis_bits;
    demap_axis(shape, seen.re, precision, priors, llrs);
    if (shape->bits > 1)
        demap_axis(shape, seen.im, precision, priors ? priors + half : NULL, llrs + half);
}

/* Returns the mean, and adds the variance. */
static float soften_axis(const constellation *shape, float seen, float precision,
                         const float *priors, float *variance)
{
    if (shape->axis_bits == 1) {
        const float level = shape->levels[1];
        const float sign = soft_sign(2 * level * precision * seen + (priors ? *priors / 2 : 0));
        *variance += level * level * fabsf(1 - sign * sign);
        return level * sign;
    }
    float chances[1 << MAX_AXIS_BITS];
    float moments[3] = {0, 0, 0};
    weigh_levels(shape, seen, precision, priors, chances);
    for (unsigned label = 0; label < 1U << shape->axis_bits; label++) {
        moments[0] += chances[label];
        moments[1] += chances[label] * shape->levels[label];
        moments[2] += chances[label] * shape->levels[label] * shape->levels[label];
    }
    const float mean = moments[1] / moments[0];
    *variance += fabsf(moments[2] / moments[0] - mean * mean);
    return mean;
}

static soft_symbol soften_points(const constellation *shape, iq seen, float precision,
                                 const float *priors)
{
    float chances[MAX_POINTS];
    float total = 0;
    float power = 0;
    iq sum = {0, 0};
    weigh_points(shape, seen, precision, priors, chances);
    for (size_t label = 0; label < (size_t)1 << shape->bits; label++) {
        total += chances[label];
        sum = iq_add(sum, iq_scale(shape->points[label], chances[label]));
        power += chances[label] * iq_power(shape->points[label]);
    }
    const iq mean = iq_scale(sum, 1 / total);
    return (soft_symbol){mean, fabsf(power / total - iq_power(mean))};
}

soft_symbol upolar_constellation_soften(const constellation *shape, iq seen, float precision,
                                        const float *priors)
{
    if (shape->points)
        return soften_points(shape, seen, precision, priors);
    soft_symbol soft = {{0, 0}, 0};
    soft.mean.re = soften_axis(shape, seen.re, precision, priors, &soft.variance);
    if (shape->bits > 1)
        soft.mean.im = soften_axis(shape, seen.im, precision,
                                   priors ? priors + shape->axis_bits : NULL, &soft.variance);
    return soft;
}
