/* SPDX-License-Identifier: GPL-3.0-or-later */

/*
 * A path that lies between two symbols feeds several taps, which then fade as one. The eigenvectors
 * of the taps' covariance fade apart, and few of them have power: following those costs less noise.
 */

#include <string.h>
#include <volk/volk.h>

#include "detect/multipath.h"

#define SWEEPS 5 /* of Jacobi's method, which converges quadratically */
/* Of a tap's power, the least that its estimate is taken to hold. */
#define LEAST_SHARE 0.2
/* Of the taps' errors: no mode is taken to be weaker, since the covariance is itself estimated. */
#define LEAST_MODE 1.5

typedef iq square[MAX_TAPS][MAX_TAPS];

/* Smoothing shrinks a weak tap's estimate, and so its covariance with the others. */
static void measure_covariance(const multipath *channel, square covariance, float *errors)
{
    const size_t cells = channel->cells;
    double shares[MAX_TAPS];
    for (size_t a = 0; a < channel->tap_count; a++) {
        volk_32f_accumulator_s32f(errors + a, channel->gain_variances + a * cells, (unsigned)cells);
        errors[a] /= (float)cells;
        shares[a] = fmax(LEAST_SHARE, 1 - errors[a] / channel->powers[a]);
        covariance[a][a] = (iq){(float)channel->powers[a], 0};
        for (size_t b = 0; b < a; b++) {
            iq sum;
            volk_32fc_x2_conjugate_dot_prod_32fc(
                (lv_32fc_t *)&sum, (const lv_32fc_t *)(channel->gains + a * cells),
                (const lv_32fc_t *)(channel->gains + b * cells), (unsigned)cells);
            covariance[a][b] =
                iq_scale(sum, (float)(1 / (fmin(shares[a], shares[b]) * (double)cells)));
            covariance[b][a] = iq_conj(covariance[a][b]);
        }
    }
}

static void rotate(iq *x, iq *y, float cosine, iq sine)
{
    const iq first = iq_add(iq_scale(*x, cosine), iq_mul_conj(*y, sine));
    *y = iq_sub(iq_scale(*y, cosine), iq_mul(*x, sine));
    *x = first;
}

/* Leaves the eigenvalues on the diagonal. modes[tap][mode] must start as the identity. */
static void diagonalise(square matrix, size_t size, square modes)
{
    for (int sweep = 0; sweep < SWEEPS; sweep++)
        for (size_t p = 0; p < size; p++)
            for (size_t q = p + 1; q < size; q++) {
                const iq cross = matrix[p][q];
                const float angle =
                    atan2f(2 * sqrtf(iq_power(cross)), matrix[p][p].re - matrix[q][q].re) / 2;
                const iq sine = iq_scale(iq_unit(cross), sinf(angle));
                const float cosine = cosf(angle);
                if (!(iq_power(cross) > 0))
                    continue;
                for (size_t i = 0; i < size; i++) {
                    rotate(&matrix[i][p], &matrix[i][q], cosine, sine);
                    rotate(&modes[i][p], &modes[i][q], cosine, sine);
                }
                for (size_t i = 0; i < size; i++)
                    rotate(&matrix[p][i], &matrix[q][i], cosine, iq_conj(sine));
            }
}

void upolar_modes_find(multipath *channel)
{
    square covariance;
    float errors[MAX_TAPS];
    const size_t count = channel->mode_count = channel->tap_count;
    measure_covariance(channel, covariance, errors);
    memset(channel->modes, 0, sizeof channel->modes);
    for (size_t tap = 0; tap < count; tap++)
        channel->modes[tap][tap].re = 1;
    diagonalise(covariance, count, channel->modes);
    for (size_t mode = 0; mode < count; mode++) {
        double error = 0;
        for (size_t tap = 0; tap < count; tap++)
            error += iq_power(channel->modes[tap][mode]) * errors[tap];
        channel->mode_powers[mode] = fmax(covariance[mode][mode].re, LEAST_MODE * error);
    }
}

/* Turns each tap's evidence into each mode's, about the present gains. */
static void turn_evidence(multipath *channel, size_t cell)
{
    const size_t count = channel->mode_count;
    gain_evidence turned[MAX_TAPS] = {0};
    iq gains[MAX_TAPS] = {0};
    for (size_t tap = 0; tap < count; tap++) {
        const gain_evidence own = channel->evidence[tap * channel->cells + cell];
        const iq gain = channel->gains[tap * channel->cells + cell];
        const iq pull = iq_sub(own.sum, iq_scale(gain, own.weight));
        for (size_t mode = 0; mode < count; mode++) {
            const iq share = channel->modes[tap][mode];
            turned[mode].sum = iq_add(turned[mode].sum, iq_mul_conj(pull, share));
            turned[mode].weight += own.weight * iq_power(share);
            gains[mode] = iq_add(gains[mode], iq_mul_conj(gain, share));
        }
    }
    for (size_t mode = 0; mode < count; mode++)
        channel->evidence[mode * channel->cells + cell] =
            (gain_evidence){iq_add(turned[mode].sum, iq_scale(gains[mode], turned[mode].weight)),
                            turned[mode].weight};
}

void upolar_modes_refit(multipath *channel)
{
    const size_t cells = channel->cells;
    const size_t count = channel->mode_count;
    iq *restrict gains = channel->spare_gains;
    float *restrict doubts = channel->spare_doubts;
    for (size_t c = 0; c < cells; c++)
        turn_evidence(channel, c);
    memset(channel->gains, 0, count * cells * sizeof(iq));
    memset(channel->gain_variances, 0, count * cells * sizeof(float));
    for (size_t mode = 0; mode < count; mode++) {
        const gain_law law = {channel->mode_powers[mode], channel->bandwidth};
        upolar_gain_filter(law, channel->evidence + mode * cells, cells, channel->steps);
        channel->mode_powers[mode] = upolar_gain_smooth(law, channel->steps, cells, gains, doubts);
        for (size_t tap = 0; tap < count; tap++) {
            const iq share = channel->modes[tap][mode];
            iq *restrict tap_gains = channel->gains + tap * cells;
            float *restrict tap_doubts = channel->gain_variances + tap * cells;
            for (size_t c = 0; c < cells; c++) {
                tap_gains[c] = iq_add(tap_gains[c], iq_mul(share, gains[c]));
                tap_doubts[c] += iq_power(share) * doubts[c];
            }
        }
    }
}
