/* SPDX-License-Identifier: GPL-3.0-or-later */

/*
 * A linear MMSE equaliser with soft cancellation. The matched filter follows the gains and the
 * noise cell by cell. What it leaves of the echoes is undone block by block, by transforms.
 */

#include <string.h>
#include <volk/volk.h>

#include "detect/multipath.h"

#define BLOCK_CELLS 4
#define BLOCK (BLOCK_CELLS * TAP_CELL)
/* The filter dies away over about this many delay spreads, times the root of the SNR. */
#define FILTER_SPREADS 3.0
#define PILOT_MEMORY 0.93F /* a cell: some 20 pilots judge each */
#define CHANCE_SIGMAS 0.5F /* by which their errors may exceed the claim */
/* Under this precision the noise outweighs the model's errors, and chance is allowed more. */
#define CLEAR_PRECISION 4.0F
#define NOISY_SIGMAS 2.5F
#define NO_SIGNAL 1e-12F /* keeps a cell with no gain from dividing by zero */

/*
 * Leaves in `precisions` what each cell would have if there were no other symbols. The gains' own
 * errors count as noise.
 */
static void match(multipath *channel)
{
    const size_t cells = channel->cells;
    memset(channel->matched - MULTIPATH_MARGIN, 0,
           (cells * TAP_CELL + 2 * MULTIPATH_MARGIN) * sizeof(iq));
    for (size_t c = 0; c < cells; c++) {
        channel->spare_doubts[c] = 0;
        channel->precisions[c] = NO_SIGNAL;
    }
    for (size_t tap = 0; tap < channel->tap_count; tap++)
        for (size_t c = 0; c < cells; c++)
            channel->spare_doubts[c] += channel->gain_variances[tap * cells + c];
    for (size_t tap = 0; tap < channel->tap_count; tap++) {
        const int delay = channel->delays[tap];
        const float *noises = channel->noises + cell_of(TAP_CELL / 2 + delay);
        for (size_t c = 0; c < cells; c++) {
            const iq gain = channel->gains[tap * cells + c];
            const float weight = 1 / (noises[c] + channel->spare_doubts[c]);
            channel->spare_gains[c] = iq_scale(iq_conj(gain), -weight);
            channel->precisions[c] += weight * iq_power(gain);
        }
        channel->kernels->subtract_path(channel->residual + delay, channel->spare_gains, cells,
                                        channel->matched);
    }
}

static void write_cell(multipath *channel, size_t cell, const iq *filtered, float gain)
{
    const iq *restrict means = channel->means + cell * TAP_CELL;
    iq *restrict equalised = channel->equalised + cell * TAP_CELL;
    for (size_t i = 0; i < TAP_CELL; i++)
        equalised[i] = iq_add(means[i], iq_scale(filtered[i], 1 / gain));
}

/* The mean variance of a block's data symbols, or a negative number if it has none. */
static float data_variance(const multipath *channel, size_t first, size_t end)
{
    float sum = 0;
    size_t terms = 0;
    for (size_t k = first * TAP_CELL; k < end * TAP_CELL; k++)
        if (channel->kinds[k] == SYMBOL_DATA) {
            sum += channel->variances[k];
            terms++;
        }
    return terms ? sum / (float)terms : -1;
}

/* The transforms, and the highest SNR for which the filter fits them. */
typedef struct {
    const transform_pair *pair;
    size_t lead; /* symbols before a block */
    float clearest;
} filter_plan;

static filter_plan plan_filter(const multipath *channel)
{
    double moments[3] = {0, 0, 0};
    for (size_t tap = 0; tap < channel->tap_count; tap++)
        for (int order = 0; order < 3; order++)
            moments[order] += channel->powers[tap] * pow(channel->delays[tap], order);
    const double variance = moments[2] / moments[0] - pow(moments[1] / moments[0], 2);
    filter_plan plan;
    for (size_t i = 0; i < 2; i++) {
        plan.pair = channel->transforms + i;
        plan.lead = (plan.pair->backward->size - BLOCK) / 2;
        plan.clearest = (float)(pow((double)plan.lead / FILTER_SPREADS, 2) / (variance + 1e-6));
        if (plan.clearest * channel->noise > moments[0])
            break;
    }
    return plan;
}

/* Transforms the block and its middle cell's taps, which are scaled to a power of `strength`. */
static void transform_block(multipath *channel, const filter_plan *plan, size_t first, size_t end,
                            float strength)
{
    const fft *forward = plan->pair->forward;
    iq *taps = forward->in + forward->size;
    const iq *gains = channel->gains + (first + end) / 2;
    float power = NO_SIGNAL;
    for (size_t tap = 0; tap < channel->tap_count; tap++)
        power += iq_power(gains[tap * channel->cells]);
    memcpy(forward->in, channel->matched + first * TAP_CELL - plan->lead,
           forward->size * sizeof(iq));
    memset(taps, 0, (2 * TAP_REACH + 1) * sizeof(iq));
    for (size_t tap = 0; tap < channel->tap_count; tap++)
        taps[TAP_REACH + channel->delays[tap]] =
            iq_scale(gains[tap * channel->cells], sqrtf(strength / power));
    upolar_fft_run(forward);
}

/* Returns the filter's gain for the wanted symbol. `least` is 1 unless more noise is assumed. */
static float filter_block(const transform_pair *pair, float variance, float least)
{
    const size_t size = pair->backward->size;
    const iq *restrict block = pair->forward->out;
    const iq *restrict response = block + size;
    iq *restrict filtered = pair->backward->in;
    float gains[LONG_TRANSFORM];
    for (size_t f = 0; f < size; f++) {
        const float power = iq_power(response[f]);
        const float factor = 1 / ((float)size * (least + variance * power));
        filtered[f] = iq_scale(block[f], factor);
        gains[f] = power * factor;
    }
    upolar_fft_run(pair->backward);
    float gain;
    volk_32f_accumulator_s32f(&gain, gains, (unsigned)size);
    return gain + NO_SIGNAL;
}

static void equalise_block(multipath *channel, const filter_plan *plan, size_t first, size_t end)
{
    const float variance = data_variance(channel, first, end);
    if (variance < 0)
        return;
    float strength = 0;
    for (size_t c = first; c < end; c++)
        strength += channel->precisions[c] / (float)(end - first);
    transform_block(channel, plan, first, end, strength);
    const float gain =
        filter_block(plan->pair, variance, fmaxf(1, variance * strength / plan->clearest));
    const float precision = gain / fmaxf(1 - variance * gain, 1 / (1 + variance * strength));
    for (size_t c = first; c < end; c++) {
        const float share = channel->precisions[c] / strength;
        write_cell(channel, c, plan->pair->backward->out + plan->lead + (c - first) * TAP_CELL,
                   gain * share);
        channel->precisions[c] = precision * share;
    }
}

static pilot_check fade_in(pilot_check sum, pilot_check cell)
{
    return (pilot_check){PILOT_MEMORY * sum.errors + cell.errors,
                         PILOT_MEMORY * sum.pilots + cell.pilots};
}

/*
 * On a clear channel the model's own errors outweigh the noise. The equalised pilots show them, by
 * their squared errors over what their precisions claim.
 */
static void temper(multipath *channel)
{
    pilot_check *own = memset(channel->checks, 0, channel->cells * sizeof *own);
    pilot_check *before = own + channel->cells;
    for (size_t i = 0; i < channel->pilot_count; i++) {
        const size_t k = channel->pilot_at[i];
        const iq error = iq_sub(channel->equalised[k], channel->references[k]);
        if (k % BLOCK) {
            own[k / TAP_CELL].errors += iq_power(error) * channel->precisions[k / TAP_CELL];
            own[k / TAP_CELL].pilots++;
        }
    }
    pilot_check check = {0, 0};
    for (size_t c = 0; c < channel->cells; c++)
        before[c] = check = fade_in(check, own[c]);
    check = (pilot_check){0, 0};
    for (size_t c = channel->cells; c-- > 0;) {
        const float errors = before[c].errors + check.errors;
        const float pilots = before[c].pilots + check.pilots;
        const bool clear = channel->precisions[c] > CLEAR_PRECISION;
        const float allowed = pilots + (clear ? CHANCE_SIGMAS : NOISY_SIGMAS) * sqrtf(pilots);
        check = fade_in(check, own[c]);
        if (errors > allowed)
            channel->precisions[c] *= allowed / errors;
    }
}

size_t upolar_equaliser_size(const multipath *channel)
{
    return channel->tap_count > 1 ? plan_filter(channel).pair->backward->size : 0;
}

void upolar_equalise(multipath *channel)
{
    const size_t cells = channel->cells;
    match(channel);
    if (channel->tap_count == 1) {
        for (size_t c = 0; c < cells; c++)
            write_cell(channel, c, channel->matched + c * TAP_CELL, channel->precisions[c]);
    } else {
        const filter_plan plan = plan_filter(channel);
        for (size_t c = 0; c < cells; c += BLOCK_CELLS)
            equalise_block(channel, &plan, c, c + BLOCK_CELLS < cells ? c + BLOCK_CELLS : cells);
    }
    temper(channel);
}
