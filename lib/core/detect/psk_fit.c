/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/psk_fit.h"

#include <string.h>

#define LEAST_POWER 0.5 /* decisions overstate a gain by 3 dB at most */

/* Sets symbol k's mean and variance, and the residual to match. */
static void decide(multipath *channel, size_t k, iq seen, float precision)
{
    const float part = channel->shape.bits == 1 ? 1 : SQRT_HALF;
    const float slope = 2 * part * precision;
    const iq soft = {part * soft_sign(slope * seen.re),
                     channel->shape.bits == 1 ? 0 : part * soft_sign(slope * seen.im)};
    const iq mean = iq_mul(soft, channel->references[k]);
    const float variance = iq_power(soft) < 1 ? 1 - iq_power(soft) : 0;
    for (size_t tap = 0; tap < channel->tap_count; tap++) {
        const iq gain = channel->gains[tap * channel->cells + k / TAP_CELL];
        const ptrdiff_t at = (ptrdiff_t)k + channel->delays[tap];
        channel->residual[at] =
            iq_sub(channel->residual[at], iq_mul(gain, iq_sub(mean, channel->means[k])));
        channel->unsettled[at] += iq_power(gain) * (variance - channel->variances[k]);
    }
    channel->means[k] = mean;
    channel->variances[k] = variance;
}

/* Returns the precision of what it leaves in `seen`. */
static float gather(const multipath *channel, size_t k, iq *seen)
{
    iq sum = {0, 0};
    float precision = 1e-12F;
    for (size_t tap = 0; tap < channel->tap_count; tap++) {
        const iq gain = channel->gains[tap * channel->cells + k / TAP_CELL];
        const ptrdiff_t at = (ptrdiff_t)k + channel->delays[tap];
        const float others = channel->unsettled[at] - iq_power(gain) * channel->variances[k];
        const float weight = 1 / (channel->noises[cell_of(at)] + (others > 0 ? others : 0));
        sum = iq_add(sum, iq_scale(iq_mul_conj(channel->residual[at], gain), weight));
        precision += weight * iq_power(gain);
    }
    *seen = iq_mul_conj(iq_add(channel->means[k], iq_scale(sum, 1 / precision)),
                        channel->references[k]);
    return precision;
}

static void sweep(multipath *channel)
{
    for (size_t i = 0; i < channel->data_count; i++) {
        const size_t k = channel->data_at[i];
        channel->symbol_precisions[i] = gather(channel, k, channel->symbols + i);
        decide(channel, k, channel->symbols[i], channel->symbol_precisions[i]);
    }
}

/* All decisions weigh the same: to favour the sure ones would overstate the gains. */
static void refit_on_decisions(multipath *channel)
{
    channel->posterior = true;
    for (size_t i = 0; i < channel->data_count; i++)
        channel->trust[channel->data_at[i]] = 1;
    memset(channel->unsettled, 0, channel->cells * TAP_CELL * sizeof(float));
    upolar_noise_weigh(channel);
    upolar_taps_refit(channel);
    upolar_taps_cancel(channel);
}

static void cancel_echoes(multipath *channel)
{
    const uint64_t mode = upolar_flush_denormals();
    upolar_taps_extend(channel, 0);
    upolar_taps_refit(channel);
    upolar_taps_cancel(channel);
    for (size_t i = 0; i < channel->data_count; i++)
        decide(channel, channel->data_at[i], channel->symbols[i], channel->symbol_precisions[i]);
    sweep(channel);
    refit_on_decisions(channel);
    sweep(channel);
    upolar_restore_float_mode(mode);
}

/*
 * A refined fit follows phase jumps best, but in strong noise it overstates the gain. Brings the
 * symbols back to power 1, and returns the power that they had.
 */
static double rescale(multipath *channel)
{
    double excess = 0;
    double weight = 1e-30;
    for (size_t i = 0; i < channel->data_count; i++) {
        excess += iq_power(channel->symbols[i]) * channel->symbol_precisions[i] - 1;
        weight += channel->symbol_precisions[i];
    }
    const double power = fmax(LEAST_POWER, fmin(1, excess / weight));
    const float scale = (float)(1 / sqrt(power));
    for (size_t i = 0; i < channel->data_count; i++)
        channel->symbols[i] = iq_scale(channel->symbols[i], scale);
    return power;
}

double upolar_psk_fit(multipath *channel, unsigned bits, double least_noise)
{
    upolar_multipath_estimate(channel, upolar_constellation(bits), least_noise);
    if (channel->tap_count == 1)
        upolar_multipath_refine(channel);
    if (channel->tap_count > 1)
        cancel_echoes(channel);
    return rescale(channel) * multipath_signal(channel) / channel->noise;
}
