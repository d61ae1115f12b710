/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <upolar/decoder.h>

#include <math.h>

#define LEAST_SNR 1e-3
#define MOST_SNR 1e6

double upolar_snr_db(const float *y, const uint8_t *bits, size_t n)
{
    double counts[2] = {0}, sums[2] = {0}, squares = 0;
    for (size_t i = 0; i < n; i++) {
        if (!isfinite(y[i]))
            continue;
        counts[bits[i] & 1]++;
        sums[bits[i] & 1] += y[i];
        squares += (double)y[i] * y[i];
    }
    const double low = sums[0] / fmax(counts[0], 1), high = sums[1] / fmax(counts[1], 1);
    const double amplitude = counts[0] && counts[1] ? (high - low) / 2 : high + low;
    const double variance =
        fmax(squares - low * sums[0] - high * sums[1], 0) / fmax(counts[0] + counts[1] - 2, 1);
    /* Silence gives NaN, which fmax leaves out. */
    return 10 * log10(fmin(fmax(amplitude * amplitude / (2 * variance), LEAST_SNR), MOST_SNR));
}
