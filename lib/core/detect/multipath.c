/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/multipath.h"

#include <string.h>
#include <volk/volk.h>

#define TAP_ROUNDS 3 /* each finds the taps that the stronger ones hid from the last */
/* Below this mean trust, decisions tell nothing of a lone path. They still cancel echoes. */
#define USEFUL_TRUST 0.2
#define SMALL_DOUBT 0.02 /* of the noise: decisions could win PSK under 0.1 dB */
/* Sparser pilots gain even from poor decisions, although those overstate the gain by up to 2 dB. */
#define SPARSE_PILOTS 28 /* data symbols for each */
#define SPARSE_TRUST 0.05
#define SPARSE_DOUBT 0.002
#define SETTLING_ROUNDS 6
#define CLEAR 0.2   /* noise over signal */
#define SETTLED 1.5 /* the factor by which the noise last fell */
#define DECISION_ROUNDS 2
#define ECHO_QAM_ROUNDS 8 /* here the pilots alone, amid the data's echoes, are far too noisy */
#define REFRESHES 8
/* Amid crashes about one symbol in 1000 is hit unseen, and a few sure errors fail a block. */
#define CRASHED_LLR 7.0F
#define FAINT_TAP 0.1 /* of the noise: an echo that costs under 0.5 dB, or is only chance */
/* How far the SNR may be above its estimate: always, and for each share of it that is echo or
 * doubt. */
#define CEILING_MARGIN 1.12F
#define CEILING_ECHO_MARGIN 2.0F
/* For each symbol in one round: see tests/benchmarks/modem_speed.py, "budget". */
#define TAP_COST 0.2
#define TAP_PAIR_COST 0.02
#define TRANSFORM_COST 0.008 /* for each of its points */
#define LABEL_COST 0.06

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
    channel->variances = upolar_arena_take(memory, count + TAP_CELL, sizeof(float));
    channel->trust = upolar_arena_take(memory, count + TAP_CELL, sizeof(float));
    channel->data_at = upolar_arena_take(memory, count, sizeof(uint32_t));
    channel->pilot_at = upolar_arena_take(memory, count / 2, sizeof(uint32_t));
    channel->symbol_precisions = upolar_arena_take(memory, count, sizeof(float));
    channel->soft = upolar_arena_take(memory, count, sizeof(soft_symbol));
    channel->equalised = upolar_arena_take(memory, count, sizeof(iq));
    channel->symbols = upolar_arena_take(memory, count, sizeof(iq));
    channel->llrs = upolar_arena_take(memory, count, sizeof(float[2 * MAX_AXIS_BITS]));
    channel->gains = upolar_arena_take(memory, cells, sizeof(iq[MAX_TAPS]));
    channel->gain_variances = upolar_arena_take(memory, cells, sizeof(float[MAX_TAPS]));
    channel->doubts = upolar_arena_take(memory, cells, sizeof(float));
    channel->evidence = upolar_arena_take(memory, cells, sizeof(gain_evidence[MAX_TAPS]));
    channel->spare_gains = upolar_arena_take(memory, cells, sizeof(iq));
    channel->spare_doubts = upolar_arena_take(memory, cells, sizeof(float));
    channel->erased = upolar_arena_take(memory, cells, sizeof(bool));
    channel->ratios = upolar_arena_take(memory, cells, sizeof(float));
    channel->steps = upolar_arena_take(memory, cells, sizeof(gain_step));
    channel->cell_noise = upolar_arena_take(memory, cells, sizeof(noise_evidence));
    channel->checks = upolar_arena_take(memory, cells, sizeof(pilot_check[2]));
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
    multipath larger = {.transforms = {channel->transforms[0], channel->transforms[1]},
                        .kernels = kernels_or_plain()};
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

void upolar_multipath_erase(multipath *channel, size_t first, size_t end)
{
    if (!channel->has_gaps)
        memset(channel->erased, 0, channel->capacity / TAP_CELL * sizeof(bool));
    channel->has_gaps = true;
    for (size_t k = first; k < end; k++)
        channel->erased[k / TAP_CELL] = true;
}

/* Scales the samples to power 1, and pads the burst to whole cells with known zeros. */
static void scale_samples(multipath *channel)
{
    const size_t count = channel->count + 2 * TAP_REACH;
    const size_t padded = channel->cells * TAP_CELL;
    iq *samples = channel->samples - TAP_REACH;
    double powers[TAP_CELL] = {0};
    double power = 1e-60;
    memset(channel->samples - MULTIPATH_MARGIN, 0, (MULTIPATH_MARGIN - TAP_REACH) * sizeof(iq));
    memset(samples + count, 0, (padded + MULTIPATH_MARGIN + TAP_REACH - count) * sizeof(iq));
    for (size_t k = 0; k < count; k += TAP_CELL)
        for (size_t i = 0; i < TAP_CELL; i++)
            powers[i] += iq_wide_power(samples[k + i]);
    for (size_t i = 0; i < TAP_CELL; i++)
        power += powers[i];
    volk_32f_s32f_multiply_32f((float *)samples, (const float *)samples,
                               (float)sqrt((double)count / power), (unsigned)(2 * count));
    for (size_t k = channel->count; k < padded; k++) {
        channel->kinds[k] = SYMBOL_KNOWN;
        channel->references[k] = (iq){0, 0};
    }
}

/* Lists the data and the pilots, and believes what is known before any prior. */
static void sort_symbols(multipath *channel)
{
    const size_t length = channel->cells * TAP_CELL;
    const uint8_t *restrict kinds = channel->kinds;
    size_t data = 0;
    size_t pilots = 0;
    memset(channel->means, 0, length * sizeof(iq));
    for (size_t k = 0; k < length; k++) {
        channel->variances[k] = kinds[k] == SYMBOL_KNOWN ? 0 : 1;
        channel->trust[k] = kinds[k] == SYMBOL_OTHER ? 0 : 1;
    }
    for (size_t k = 0; channel->weighed && k < length; k++)
        channel->variances[k] *= iq_power(channel->references[k]);
    for (size_t k = 0; iq_power(channel->shape.mean) > 0 && k < channel->count; k++)
        if (kinds[k] != SYMBOL_KNOWN) {
            channel->means[k] = iq_mul(channel->shape.mean, channel->references[k]);
            channel->variances[k] = 1 - iq_power(channel->shape.mean);
        }
    for (size_t k = 0; k < channel->count; k++) {
        if (kinds[k] == SYMBOL_DATA) {
            channel->data_at[data++] = (uint32_t)k;
        } else if (kinds[k] == SYMBOL_KNOWN) {
            channel->means[k] = channel->references[k];
            if (k > 0 && kinds[k - 1] == SYMBOL_DATA)
                channel->pilot_at[pilots++] = (uint32_t)k;
        }
    }
    channel->data_count = data;
    channel->pilot_count = pilots;
    channel->posterior = false;
}

static noisy_symbols gather_symbols(multipath *channel, const float *priors)
{
    for (size_t i = 0; i < channel->data_count; i++) {
        const size_t k = channel->data_at[i];
        channel->symbols[i] = iq_mul_conj(channel->equalised[k], channel->references[k]);
        channel->symbol_precisions[i] = channel->precisions[k / TAP_CELL];
    }
    for (size_t i = 0; channel->weighed && i < channel->data_count; i++) {
        const float power = iq_power(channel->references[channel->data_at[i]]);
        channel->symbols[i] = iq_scale(channel->symbols[i], 1 / power);
        channel->symbol_precisions[i] *= power;
    }
    return (noisy_symbols){channel->symbols, channel->symbol_precisions, priors,
                           channel->data_count};
}

static void believe(multipath *channel, const noisy_symbols *symbols)
{
    const bool told = symbols->seen || symbols->priors;
    channel->posterior = symbols->seen;
    if (told)
        upolar_constellation_soften(&channel->shape, channel->kernels, symbols, channel->soft);
    for (size_t i = 0; i < channel->data_count; i++) {
        const size_t k = channel->data_at[i];
        const soft_symbol soft =
            told ? channel->soft[i]
                 : (soft_symbol){channel->shape.mean, 1 - iq_power(channel->shape.mean)};
        channel->means[k] = iq_mul(soft.mean, channel->references[k]);
        channel->variances[k] = soft.variance * iq_power(channel->references[k]);
        channel->trust[k] = 1;
    }
}

static void believe_priors(multipath *channel, const float *priors)
{
    believe(channel, &(noisy_symbols){NULL, NULL, priors, channel->data_count});
    upolar_taps_cancel(channel);
}

/*
 * Returns the data's mean trust. By Louis's identity, a decision tells of the gain only as far as
 * its variance is small beside the noise. That is judged over a cell.
 */
static double believe_samples(multipath *channel, const float *priors)
{
    const noisy_symbols symbols = gather_symbols(channel, priors);
    const uint32_t *at = channel->data_at;
    double total = 0;
    believe(channel, &symbols);
    for (size_t first = 0, end = 0; first < channel->data_count; first = end) {
        const size_t cell = at[first] / TAP_CELL;
        float variance = 0;
        for (; end < channel->data_count && at[end] / TAP_CELL == cell; end++)
            variance += channel->variances[at[end]];
        const float terms = (float)(end - first);
        const float sure = 1 - variance / terms * (1 + channel->precisions[cell]);
        const float trust = sure > 0 ? sure : 0;
        for (size_t i = first; i < end; i++)
            channel->trust[at[i]] = trust;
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

static bool is_sparse(const multipath *channel)
{
    return channel->data_count > SPARSE_PILOTS * channel->pilot_count;
}

/* Refits the gains on decisions, if those are good enough, and equalises again. */
static bool learn_from_decisions(multipath *channel, const float *priors, bool extend)
{
    if (believe_samples(channel, priors) < (is_sparse(channel) ? SPARSE_TRUST : USEFUL_TRUST) &&
        channel->tap_count == 1)
        return false;
    upolar_taps_cancel(channel);
    if (extend)
        upolar_taps_extend(channel, 0);
    if (extend)
        channel->mode_count = 0;
    /* More evidence can follow faster changes. */
    if (!priors && channel->tap_count == 1 && is_sparse(channel))
        upolar_taps_find_bandwidth(channel);
    upolar_taps_refit(channel);
    if (find_modes(channel))
        upolar_taps_refit(channel);
    believe_priors(channel, priors);
    upolar_equalise(channel);
    return true;
}

static void demap(multipath *channel, const float *priors, float *llrs)
{
    const noisy_symbols symbols = gather_symbols(channel, priors);
    upolar_constellation_demap(&channel->shape, channel->kernels, &symbols, llrs);
    for (size_t i = 0; channel->crashed && i < channel->data_count * channel->shape.bits; i++)
        llrs[i] = fabsf(llrs[i]) < CRASHED_LLR ? llrs[i] : copysignf(CRASHED_LLR, llrs[i]);
}

static void refit(multipath *channel)
{
    upolar_taps_refit(channel);
    upolar_taps_cancel(channel);
    upolar_noise_refit(channel);
}

/* On a clear channel, sparse pilots bring the noise down only by steps, each with better gains. */
static void settle(multipath *channel)
{
    for (int round = 0; round < SETTLING_ROUNDS; round++) {
        const double before = channel->noise;
        upolar_taps_find_bandwidth(channel);
        refit(channel);
        if (before < SETTLED * channel->noise || channel->noise > CLEAR * multipath_signal(channel))
            break;
    }
}

static int decision_rounds(const multipath *channel)
{
    double doubt = 0;
    for (size_t c = 0; c < channel->cells; c++)
        doubt += channel->doubts[c] / (double)channel->cells;
    if (channel->data_count == 0 ||
        (channel->shape.bits <= 2 &&
         doubt < (is_sparse(channel) ? SPARSE_DOUBT : SMALL_DOUBT) * channel->noise))
        return 0;
    return channel->shape.bits > 2 && channel->tap_count > 1 ? ECHO_QAM_ROUNDS : DECISION_ROUNDS;
}

/* Fits the path that was found first. */
static void begin(multipath *channel, constellation shape, double least_noise)
{
    channel->least_noise = least_noise;
    channel->overstated = 0;
    channel->shape = shape;
    channel->cells = (channel->count + TAP_CELL - 1) / TAP_CELL;
    scale_samples(channel);
    sort_symbols(channel);
    upolar_noise_reset(channel);
    upolar_taps_reset(channel);
    upolar_taps_cancel(channel);
    upolar_noise_refit(channel);
    upolar_taps_find_bandwidth(channel);
    refit(channel);
}

static void find_echoes(multipath *channel, bool all)
{
    for (int round = 0;
         round < TAP_ROUNDS && upolar_taps_extend(channel, all ? 0 : FAINT_TAP * channel->noise);
         round++)
        refit(channel);
    if (all || channel->tap_count > 1)
        settle(channel);
    if (find_modes(channel))
        refit(channel);
    upolar_equalise(channel);
}

void upolar_multipath_estimate(multipath *channel, constellation shape, double least_noise)
{
    const uint64_t mode = upolar_flush_denormals();
    begin(channel, shape, least_noise);
    find_echoes(channel, false);
    demap(channel, NULL, channel->llrs);
    upolar_restore_float_mode(mode);
}

void upolar_multipath_refine(multipath *channel)
{
    const uint64_t mode = upolar_flush_denormals();
    channel->mode_count = 0;
    if (channel->noise < CLEAR * multipath_signal(channel))
        settle(channel);
    find_echoes(channel, true);
    const int rounds = decision_rounds(channel);
    const double by_pilots = multipath_signal(channel);
    for (int round = 0; round < rounds; round++)
        if (!learn_from_decisions(channel, NULL, channel->shape.bits > 2 && round % 2 == 1))
            break;
    channel->overstated = channel->tap_count == 1 ? multipath_signal(channel) - by_pilots : 0;
    demap(channel, NULL, channel->llrs);
    upolar_restore_float_mode(mode);
}

void upolar_multipath_fit(multipath *channel, constellation shape, double least_noise)
{
    const uint64_t mode = upolar_flush_denormals();
    begin(channel, shape, least_noise);
    upolar_multipath_refine(channel);
    upolar_restore_float_mode(mode);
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
    double noise = channel->noise / 1e6;
    double cells = 1e-6;
    for (size_t c = 0; c < channel->cells; c++)
        if (!is_erased(channel, c)) {
            noise += channel->noises[c];
            cells++;
        }
    return (multipath_signal(channel) - channel->overstated) * cells / noise;
}

double upolar_multipath_information(const multipath *channel)
{
    double sum = 0;
    if (channel->weighed && channel->data_count > 0) {
        for (size_t i = 0; i < channel->data_count; i++)
            sum += log2f(1 + channel->symbol_precisions[i]);
        return sum / (double)channel->data_count;
    }
    for (size_t c = 0; c < channel->cells; c++)
        sum += log2f(1 + channel->precisions[c]);
    return sum / (double)channel->cells;
}

double upolar_multipath_ceiling(const multipath *channel)
{
    const size_t cells = channel->cells;
    const float dimensions = channel->shape.bits == 1 ? 1 : 2;
    double sum = 0;
    for (size_t c = 0; c < cells; c++) {
        float power = 0;
        float strongest = 0;
        for (size_t tap = 0; tap < channel->tap_count; tap++) {
            const float own = iq_power(channel->gains[tap * cells + c]);
            power += own + channel->gain_variances[tap * cells + c];
            strongest = own > strongest ? own : strongest;
        }
        const float snr = (CEILING_MARGIN * power + CEILING_ECHO_MARGIN * (power - strongest)) /
                          channel->noises[c];
        sum += fminf((float)channel->shape.bits, dimensions / 2 * log2f(1 + 2 / dimensions * snr));
    }
    return sum / (double)cells;
}

multipath_costs upolar_multipath_costs(const multipath *channel)
{
    const double taps = (double)channel->tap_count;
    const constellation *shape = &channel->shape;
    const double round =
        (double)channel->count *
        (taps * (TAP_COST + TAP_PAIR_COST * taps) +
         TRANSFORM_COST * (double)upolar_equaliser_size(channel) +
         LABEL_COST * (shape->points ? 1U << shape->bits : 2U << shape->axis_bits));
    return (multipath_costs){taps > 1 ? 2 * round : 0, (2 + decision_rounds(channel)) * round,
                             2 * REFRESHES * round};
}
