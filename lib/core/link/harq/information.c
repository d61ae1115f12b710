/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/harq/information.h"

#include <math.h>

#define LN_2 0.6931471805599453
#define MAX_AXIS_BITS 4
/* The noise is summed in steps of half a sigma out to five, which is exact to about 1e-4. */
#define NOISE_STEP 0.5
#define NOISE_STEPS 10
/* The inverse is found to 0.01 dB. */
#define LOWEST_DB (-30.0)
#define HIGHEST_DB 34.0
#define BISECTIONS 13
/* The scale of LLRs is sought in steps, on a sample of them whose stride meets every level. */
#define SCALE_STEP 0.8
#define MOST_SCALE_STEPS 10
#define LEVEL_PERIOD 12
#define SCALE_SAMPLES ((size_t)LEVEL_PERIOD * 8192)

double upolar_llr_information(const float *llrs, size_t count)
{
    double entropy = 0;
    for (size_t i = 0; i < count; i++) {
        const float size = fabsf(llrs[i]), odds = expf(-size);
        entropy += logf(1 + odds) + size * odds / (1 + odds);
    }
    return 1 - entropy / LN_2 / (double)count;
}

static double information_at(const float *llrs, const uint8_t *bits, size_t count, size_t stride,
                             double scale)
{
    double entropy = 0, taken = 0;
    for (size_t i = 0; i < count; i += stride, taken++) {
        const float size = fabsf(llrs[i]) * (float)scale;
        entropy += logf(1 + expf(-size)) + ((llrs[i] > 0) == bits[i] ? 0 : size);
    }
    return 1 - entropy / LN_2 / taken;
}

double upolar_true_information(const float *llrs, const uint8_t *bits, size_t count, double *scale)
{
    /* The information is concave in the scale, so climbing finds the top. */
    const size_t stride = count / SCALE_SAMPLES * LEVEL_PERIOD + 1;
    double best = information_at(llrs, bits, count, stride, *scale = 1);
    const double step =
        information_at(llrs, bits, count, stride, SCALE_STEP) > best ? SCALE_STEP : 1 / SCALE_STEP;
    for (unsigned i = 0; i < MOST_SCALE_STEPS; i++) {
        const double next = information_at(llrs, bits, count, stride, *scale * step);
        if (next <= best)
            break;
        best = next;
        *scale *= step;
    }
    return fmax(information_at(llrs, bits, count, 1, *scale), 0);
}

/* The nats that the bits of level `sent` lack, given its noise. Levels are `spacing` sigma apart.
 */
static double shortfall(unsigned bits, unsigned sent, double noise, double spacing)
{
    double all = 0, agreeing[MAX_AXIS_BITS] = {0}, nats = 0;
    for (unsigned level = 0; level < 1U << bits; level++) {
        const double distance = noise + spacing * ((double)sent - level);
        const double likelihood = exp(-distance * distance / 2);
        const unsigned differing = (level ^ sent) ^ (level ^ sent) >> 1;
        all += likelihood;
        for (unsigned bit = 0; bit < bits; bit++)
            agreeing[bit] += differing >> bit & 1U ? 0 : likelihood;
    }
    for (unsigned bit = 0; bit < bits; bit++)
        nats += log(all / agreeing[bit]);
    return nats;
}

double upolar_bit_information(unsigned bits_per_symbol, double esn0_db)
{
    const unsigned bits = (bits_per_symbol + 1) / 2, levels = 1U << bits;
    const double axis_snr = pow(10, esn0_db / 10) * (bits_per_symbol == 1 ? 2 : 1);
    const double spacing = sqrt(12 * axis_snr / (levels * levels - 1));
    double nats = 0, weights = 0;
    for (unsigned sent = 0; sent < levels / 2; sent++) {
        for (int step = -NOISE_STEPS; step <= NOISE_STEPS; step++) {
            const double noise = step * NOISE_STEP, weight = exp(-noise * noise / 2);
            nats += weight * shortfall(bits, sent, noise, spacing);
            weights += weight;
        }
    }
    return fmax(1 - nats / weights / LN_2 / bits, 0);
}

double upolar_equivalent_esn0(unsigned bits_per_symbol, double information)
{
    double low = LOWEST_DB, high = HIGHEST_DB;
    for (unsigned i = 0; i < BISECTIONS; i++) {
        const double middle = (low + high) / 2;
        *(upolar_bit_information(bits_per_symbol, middle) < information ? &low : &high) = middle;
    }
    return (low + high) / 2;
}

unsigned upolar_quality_of(double information)
{
    return (unsigned)fmin(fmax(round(information * FULL_QUALITY), 0), FULL_QUALITY - 1);
}
