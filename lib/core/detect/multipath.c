/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/multipath.h"

#include <string.h>

#define TAP_ROUNDS 3 /* each finds the taps that the stronger ones hid from the last */
/* Below this mean trust, decisions tell nothing of a lone path. They still cancel echoes. */
#define USEFUL_TRUST 0.2
#define SMALL_DOUBT 0.02 /* of the noise: decisions could win PSK under 0.1 dB */
#define DECISION_ROUNDS 2
#define ECHO_QAM_ROUNDS 8 /* here the pilots alone, amid the data's echoes, are far too noisy */
#define REFRESHES 8

static void *take_with_margins(arena *memory, size_t count, size_t margin, size_t size)
{
    char *items = upolar_arena_take(memory, count + 2 * margin, size);
    return items ? items + margin * size : NULL;
}

static void lay_out(multipath *channel, arena *memory, size_t cells)
{
    const size_t count = cells * TAP_CELL;
    channel->samples = take_with_margins(memory, count, MULTIPATH_MARGIN, sizeof(iq));
    channel->residual = take_with_margins(memory, count, MULTIPATH_MARGIN, sizeof(iq));
    channel->matched = take_with_margins(memory, count, MULTIPATH_MARGIN, sizeof(iq));
    channel->unsettled = take_with_margins(memory, count, MULTIPATH_MARGIN, sizeof(float));
    channel->weights = take_with_margins(memory, count, MULTIPATH_MARGIN, sizeof(float));
    channel->noises = take_with_margins(memory, cells, MULTIPATH_MARGIN / TAP_CELL, sizeof(float));
    channel->kinds = upolar_arena_take(memory, count, 1);
    channel->references = upolar_arena_take(memory, count, sizeof(iq));
    channel->means = upolar_arena_take(memory, count, sizeof(iq));
    channel->variances = upolar_arena_take(memory, count, sizeof(float));
    channel->trust = upolar_arena_take(memory, count, sizeof(float));
    channel->equalised = upolar_arena_take(memory, count, sizeof(iq));
    channel->symbols = upolar_arena_take(memory, count, sizeof(iq));
    channel->llrs = upolar_arena_take(memory, count, sizeof(float[2 * MAX_AXIS_BITS]));
    channel->gains = upolar_arena_take(memory, cells, sizeof(iq[MAX_TAPS]));
    channel->gain_variances = upolar_arena_take(memory, cells, sizeof(float[MAX_TAPS]));
    channel->doubts = upolar_arena_take(memory, cells, sizeof(float));
    channel->evidence = upolar_arena_take(memory, cells, sizeof(gain_evidence[MAX_TAPS]));
    channel->mode_gains = upolar_arena_take(memory, cells, sizeof(iq));
    channel->steps = upolar_arena_take(memory, cells, sizeof(gain_step));
    channel->cell_noise = upolar_arena_take(memory, cells, sizeof(noise_evidence));
    channel->checks = upolar_arena_take(memory, cells, sizeof(pilot_check));
    channel->precisions = upolar_arena_take(memory, cells, sizeof(float));
}

bool upolar_multipath_reserve(multipath *channel, size_t count)
{
    for (size_t i = 0; i < 2; i++) {
        transform_pair *pair = channel->transforms + i;
        const size_t size = i ? LONG_TRANSFORM : SHORT_TRANSFORM;
        if (!pair->forward)
            pair->forward = upolar_fft_create(size, 2, FFT_FORWARD);
        if (!pair->backward)
            pair->backward = upolar_fft_create(size, 1, FFT_BACKWARD);
        if (!pair->forward || !pair->backward)
            return false;
    }
    if (count <= channel->capacity)
        return true;
    multipath larger = {.transforms = {channel->transforms[0], channel->transforms[1]}};
    larger.capacity = (count / TAP_CELL + 1) * TAP_CELL;
    lay_out(&larger, &larger.memory, larger.capacity / TAP_CELL);
    if (larger.memory.failed) {
        upolar_arena_free(&larger.memory);
        return false;
    }
    upolar_arena_free(&channel->memory);
    *channel = larger;
    return true;
}

void upolar_multipath_release(multipath *channel)
{
    for (size_t i = 0; i < 2; i++) {
        upolar_fft_destroy(channel->transforms[i].forward);
        upolar_fft_destroy(channel->transforms[i].backward);
    }
    upolar_arena_free(&channel->memory);
}

/* Scales the samples to power 1, and pads the burst to whole cells with known zeros. */
static void prepare(multipath *channel)
{
    const ptrdiff_t count = (ptrdiff_t)channel->count;
    channel->cells = (channel->count + TAP_CELL - 1) / TAP_CELL;
    const ptrdiff_t padded = (ptrdiff_t)channel->cells * TAP_CELL;
    double power = 1e-60;
    for (ptrdiff_t k = -TAP_REACH; k < count + TAP_REACH; k++)
        power += iq_wide_power(channel->samples[k]);
    const float scale = (float)sqrt((double)(count + 2 * TAP_REACH) / power);
    for (ptrdiff_t k = -MULTIPATH_MARGIN; k < padded + MULTIPATH_MARGIN; k++)
        channel->samples[k] = k >= -TAP_REACH && k < count + TAP_REACH
                                  ? iq_scale(channel->samples[k], scale)
                                  : (iq){0, 0};
    for (ptrdiff_t k = count; k < padded; k++) {
        channel->kinds[k] = SYMBOL_KNOWN;
        channel->references[k] = (iq){0, 0};
    }
}

static iq data_symbol(const multipath *channel, size_t k)
{
    return iq_mul_conj(channel->equalised[k], channel->references[k]);
}

static void believe_priors(multipath *channel, const float *priors)
{
    channel->posterior = false;
    for (size_t k = 0; k < channel->cells * TAP_CELL; k++) {
        soft_symbol soft = {{0, 0}, 1};
        if (channel->kinds[k] == SYMBOL_KNOWN) {
            soft = (soft_symbol){{1, 0}, 0};
        } else if (channel->kinds[k] == SYMBOL_DATA && priors) {
            soft = upolar_constellation_soften(&channel->shape, (iq){0, 0}, 0, priors);
            priors += channel->shape.bits;
        }
        channel->means[k] = iq_mul(soft.mean, channel->references[k]);
        channel->variances[k] = soft.variance;
        channel->trust[k] = 1;
    }
    upolar_taps_cancel(channel);
}

/*
 * Returns the data's mean trust. By Louis's identity, a decision tells of the gain only as far as
 * its variance is small beside the noise. That is judged over a cell.
 */
static double believe_samples(multipath *channel, const float *priors)
{
    double total = 0;
    channel->posterior = true;
    for (size_t c = 0; c < channel->cells; c++) {
        const float precision = channel->precisions[c];
        float variance = 0;
        float terms = 0;
        for (size_t k = c * TAP_CELL; k < (c + 1) * TAP_CELL; k++) {
            if (channel->kinds[k] != SYMBOL_DATA)
                continue;
            const soft_symbol soft = upolar_constellation_soften(
                &channel->shape, data_symbol(channel, k), precision, priors);
            priors = priors ? priors + channel->shape.bits : NULL;
            channel->means[k] = iq_mul(soft.mean, channel->references[k]);
            variance += channel->variances[k] = soft.variance;
            terms++;
        }
        const float sure = terms > 0 ? 1 - variance / terms * (1 + precision) : 0;
        const float trust = sure > 0 ? sure : 0;
        for (size_t k = c * TAP_CELL; k < (c + 1) * TAP_CELL; k++)
            channel->trust[k] = channel->kinds[k] == SYMBOL_DATA    ? trust
                                : channel->kinds[k] == SYMBOL_KNOWN ? 1.0F
                                                                    : 0.0F;
        total += trust * terms;
    }
    return total / (double)channel->data_count;
}

/* Returns whether there were modes to find. Two taps hardly gain by them. */
static bool find_modes(multipath *channel)
{
    const bool wanted = channel->tap_count > 2 && channel->mode_count != channel->tap_count;
    if (wanted)
        upolar_modes_find(channel);
    return wanted;
}

/* Refits the gains on decisions, if those are good enough, and equalises again. */
static bool learn_from_decisions(multipath *channel, const float *priors, bool extend)
{
    if (believe_samples(channel, priors) < USEFUL_TRUST && channel->tap_count == 1)
        return false;
    upolar_taps_cancel(channel);
    if (extend)
        upolar_taps_extend(channel);
    if (extend)
        channel->mode_count = 0;
    upolar_taps_refit(channel);
    if (find_modes(channel))
        upolar_taps_refit(channel);
    believe_priors(channel, priors);
    upolar_equalise(channel);
    return true;
}

static void demap(multipath *channel, const float *priors, float *llrs)
{
    iq *symbol = channel->symbols;
    for (size_t k = 0, bit = 0; k < channel->count; k++)
        if (channel->kinds[k] == SYMBOL_DATA) {
            *symbol = data_symbol(channel, k);
            upolar_constellation_demap(&channel->shape, *symbol++,
                                       channel->precisions[k / TAP_CELL],
                                       priors ? priors + bit : NULL, llrs + bit);
            bit += channel->shape.bits;
        }
}

static void refit(multipath *channel)
{
    upolar_taps_refit(channel);
    upolar_taps_cancel(channel);
    upolar_noise_refit(channel);
}

static int decision_rounds(const multipath *channel)
{
    double doubt = 0;
    for (size_t c = 0; c < channel->cells; c++)
        doubt += channel->doubts[c] / (double)channel->cells;
    if (channel->data_count == 0 ||
        (channel->shape.bits <= 2 && doubt < SMALL_DOUBT * channel->noise))
        return 0;
    return channel->shape.bits > 2 && channel->tap_count > 1 ? ECHO_QAM_ROUNDS : DECISION_ROUNDS;
}

void upolar_multipath_fit(multipath *channel, constellation shape, double least_noise)
{
    channel->least_noise = least_noise;
    channel->shape = shape;
    channel->data_count = 0;
    for (size_t k = 0; k < channel->count; k++)
        channel->data_count += channel->kinds[k] == SYMBOL_DATA;
    prepare(channel);
    upolar_noise_reset(channel);
    upolar_taps_reset(channel);
    believe_priors(channel, NULL);
    upolar_noise_refit(channel);
    upolar_taps_find_pace(channel);
    upolar_taps_adjust_pace(channel);
    refit(channel);
    for (int round = 0; round < TAP_ROUNDS && upolar_taps_extend(channel); round++)
        refit(channel);
    if (channel->tap_count > 1)
        upolar_taps_find_pace(channel);
    upolar_taps_adjust_pace(channel);
    refit(channel);
    if (find_modes(channel))
        refit(channel);
    upolar_equalise(channel);
    const int rounds = decision_rounds(channel);
    for (int round = 0; round < rounds; round++)
        if (!learn_from_decisions(channel, NULL, shape.bits > 2 && round % 2 == 1))
            break;
    demap(channel, NULL, channel->llrs);
}

static double detect(void *state, const float *priors, float *llrs)
{
    multipath *channel = state;
    if (!priors) {
        memcpy(llrs, channel->llrs, channel->data_count * channel->shape.bits * sizeof *llrs);
        return 0;
    }
    believe_priors(channel, priors);
    upolar_taps_refit(channel);
    upolar_equalise(channel);
    learn_from_decisions(channel, priors, false);
    demap(channel, priors, llrs);
    return 0;
}

detector upolar_multipath_detector(multipath *channel)
{
    return (detector){detect, channel, DETECTOR_BEST_PATH, REFRESHES};
}

double upolar_multipath_esn0(const multipath *channel)
{
    double noise = 0;
    for (size_t c = 0; c < channel->cells; c++)
        noise += channel->noises[c];
    return multipath_signal(channel) * (double)channel->cells / noise;
}

double upolar_multipath_information(const multipath *channel)
{
    double sum = 0;
    for (size_t c = 0; c < channel->cells; c++)
        sum += log2f(1 + channel->precisions[c]);
    return sum / (double)channel->cells;
}
