/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/psk_carrier.h"

#include "dsp/filter.h"
#include "dsp/level.h"

#define CELLS 32
#define TRIALS 64
#define MIN_NOISE 0.01F   /* of the signal's power */
#define CHANGE_SIGMA 0.05 /* cycles over the length, from the expected offset */
#define MAX_SURPRISE 5.0  /* nats: it may be another sender */

/* Log-likelihood terms at phase 0: of the known symbols, and of the data's m-th powers. */
typedef struct {
    iq known;
    iq data;
} cell_terms;

static float log_cosh(float x)
{
    return x + logf(0.5F + 0.5F * expf(-2 * x));
}

static iq mth_power(iq value, unsigned bits)
{
    const iq square = iq_mul(value, value);
    return bits == 1 ? square : iq_mul(square, square);
}

static void gather_terms(const multipath *channel, unsigned bits, size_t cell, cell_terms *cells)
{
    const double limit = clipping_power(channel->samples, channel->count);
    iq sum = {0, 0};
    float power = 0;
    float terms = 0;
    for (size_t k = 0; k < channel->count; k++)
        if (channel->kinds[k] == SYMBOL_KNOWN) {
            const iq value = iq_scale_and_clip(channel->samples[k], 1, limit);
            sum = iq_add(sum, iq_mul_conj(value, channel->references[k]));
            power += iq_power(value);
            terms++;
        }
    const float signal = iq_power(sum) / (terms * terms) + 1e-20F;
    const float slope = 2 * sqrtf(signal) / fmaxf(power / terms - signal, MIN_NOISE * signal);
    for (size_t k = 0; k < channel->count; k++) {
        const iq clipped = iq_scale_and_clip(channel->samples[k], 1, limit);
        const iq value = iq_scale(iq_mul_conj(clipped, channel->references[k]), slope);
        const float x = sqrtf(iq_power(value));
        cell_terms *own = cells + k / cell;
        if (channel->kinds[k] == SYMBOL_KNOWN) {
            own->known = iq_add(own->known, value);
        } else if (x > 1e-6F) {
            /* Half the log-likelihood on the real axis, less half that midway between two axes. */
            const float weight =
                bits == 1 ? log_cosh(x) / 2 : log_cosh(SQRT_HALF * x) / 2 - log_cosh(x / 2);
            own->data =
                iq_add(own->data, iq_scale(mth_power(iq_scale(value, 1 / x), bits), weight));
        }
    }
}

/* With the phase that the known symbols give, at so many cycles a cell. */
static float log_likelihood(const cell_terms *cells, unsigned bits, double cycles)
{
    const iq turn = iq_turn(-cycles);
    const iq data_turn = mth_power(turn, bits);
    cell_terms sum = {{0, 0}, {0, 0}};
    for (size_t c = CELLS; c-- > 0;) {
        sum.known = iq_add(iq_mul(sum.known, turn), cells[c].known);
        sum.data = iq_add(iq_mul(sum.data, data_turn), cells[c].data);
    }
    return sqrtf(iq_power(sum.known)) +
           iq_mul_conj(sum.data, mth_power(iq_unit(sum.known), bits)).re;
}

double upolar_psk_carrier_refine(multipath *channel, unsigned bits, double expected)
{
    const double length = (double)channel->count;
    const size_t cell = (channel->count - 1) / CELLS + 1;
    cell_terms cells[CELLS] = {0};
    gather_terms(channel, bits, cell, cells);
    double best = -INFINITY;
    double best_offset = 0;
    for (int trial = -TRIALS / 2; trial <= TRIALS / 2; trial++) {
        const double offset = trial / (TRIALS * length);
        const double change = (offset - expected) * length / CHANGE_SIGMA;
        const double likelihood = log_likelihood(cells, bits, offset * (double)cell) -
                                  fmin(change * change / 2, MAX_SURPRISE);
        if (likelihood > best) {
            best = likelihood;
            best_offset = offset;
        }
    }
    iq *samples = channel->samples - TAP_REACH;
    upolar_mix(samples, channel->count + 2 * TAP_REACH, 0, -best_offset, samples);
    return best_offset;
}
