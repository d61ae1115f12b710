/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/notch.h"

#include <string.h>

/* Ratios of a power to its variance: chance passes x once in exp(x) tries. */
#define CHANGED 12.0
#define SIGNIFICANT 6.0 /* subtracting less would add more noise than it takes away */
#define BEYOND_DOUBT 30.0

#define MEMORY 2048.0 /* cells: the notch then distorts a signal by about -35 dB */
/* Radians a cell by which a carrier that starts may be off its frequency: half a bin. */
#define START_SLOPE (TWO_PI * NOTCH_CELL / TONE_WINDOW / 2)
#define NOISE_CELLS 8.0    /* that the usual noise is averaged over */
#define LEAST_OF_THREE 1.9 /* a cell's mean noise over that of the quietest of three */
#define EDGE_POWER 4.0     /* times the usual: what is left of a keyed edge is blanked above this */
#define ROUNDING 1e-9      /* of a carrier's power: a floor for the noise */
#define SAME_TONE 2.0      /* bins */
#define OUTRANKED 2.0F     /* times the power: less would swap notches to and fro */
#define KEYED_CELLS 1024   /* a carrier counts as keyed for this long after an edge */
#define SIDEBAND_BINS 8.0  /* keying sidebands fall with the square of the distance from here on */
#define MIRROR                                                                                     \
    4.0 /* keying has sidebands on both sides, equal within this; a second carrier has not */
#define CLOSE_BINS 24.0 /* carriers any closer are hard to tell apart within a cell */
/* An amplitude's variance over the noise: when it is too open for that, and when seeded. */
#define TANGLED_GAIN 0.3
#define SEEDED_GAIN 0.1
#define SEEDED_SLOPE (START_SLOPE / 30)

bool upolar_notches_init(notch_bank *bank, unsigned oversampling, arena *memory)
{
    *bank = (notch_bank){.cell = NOTCH_CELL * oversampling, .limit = MAX_TONES};
    return upolar_tones_init(&bank->finder, oversampling, memory);
}

void upolar_notches_release(notch_bank *bank)
{
    upolar_tones_release(&bank->finder);
}

static double bins_between(const notch_bank *bank, double a, double b)
{
    return fabs(a - b - rint(a - b)) * (double)bank->finder.transform->size;
}

static bool stands_out(const notch *carrier, double ratio)
{
    return iq_wide_power(carrier->amplitude) > ratio * carrier->amplitude_variance;
}

/* The notch that is within `bins` of a frequency, among the first `count`. */
static notch *notch_near(notch_bank *bank, size_t count, double frequency, double bins)
{
    for (size_t i = 0; i < count; i++)
        if (bins_between(bank, bank->notches[i].frequency, frequency) < bins)
            return bank->notches + i;
    return NULL;
}

static bool is_sideband(notch_bank *bank, const tone *line)
{
    for (const tone *stronger = bank->finder.tones; stronger < line; stronger++) {
        const notch *carrier = notch_near(bank, bank->count, stronger->frequency, SAME_TONE);
        const double distance = bins_between(bank, stronger->frequency, line->frequency);
        if (carrier && carrier->since_keyed < KEYED_CELLS &&
            line->power < stronger->power * pow(SIDEBAND_BINS / distance, 2) &&
            line->power < MIRROR * upolar_tones_power_at(&bank->finder,
                                                         2 * stronger->frequency - line->frequency))
            return true;
    }
    return false;
}

/* A notch stays while the spectrum shows its tone, or while it is sure of a carrier itself. */
static bool is_needed(notch_bank *bank, notch *carrier)
{
    if (stands_out(carrier, BEYOND_DOUBT))
        return true;
    for (const tone *line = bank->finder.tones; line < bank->finder.tones + bank->finder.count;
         line++)
        if (bins_between(bank, carrier->frequency, line->frequency) < SAME_TONE) {
            if (bins_between(bank, carrier->frequency, line->frequency) > 1)
                carrier->frequency = line->frequency;
            return !is_sideband(bank, line);
        }
    return false;
}

/* Under a limit, the strongest tones get the notches. */
static bool is_outranked(const notch_bank *bank, const notch *carrier)
{
    for (size_t i = 0; i < bank->finder.count; i++)
        if (bins_between(bank, carrier->frequency, bank->finder.tones[i].frequency) < SAME_TONE)
            return i >= bank->limit &&
                   OUTRANKED * bank->finder.tones[i].power < bank->finder.tones[0].power;
    return false;
}

/* Opens one notch at most, so that it has settled before the next. */
static void review(notch_bank *bank, double power)
{
    size_t kept = 0;
    for (notch *carrier = bank->notches; carrier < bank->notches + bank->count; carrier++)
        if (is_needed(bank, carrier) && !notch_near(bank, kept, carrier->frequency, 0.5) &&
            !is_outranked(bank, carrier))
            memmove(bank->notches + kept++, carrier, sizeof *carrier);
    bank->count = kept;
    for (size_t i = 0; i < bank->finder.count && bank->count < bank->limit; i++) {
        const tone *line = bank->finder.tones + i;
        if (notch_near(bank, bank->count, line->frequency, SAME_TONE) || is_sideband(bank, line))
            continue;
        bank->notches[bank->count++] = (notch){.frequency = line->frequency,
                                               .amplitude_variance = power,
                                               .slope_variance = power * pow(START_SLOPE, 2),
                                               .since_keyed = KEYED_CELLS};
        return;
    }
}

/* Starts a notch again from the finder's long window, which tells close carriers apart. */
static void seed(const notch_bank *bank, notch *carrier, double frequency)
{
    const iq amplitude =
        upolar_tones_amplitude(&bank->finder, frequency, (double)(bank->cell - 1) / 2);
    *carrier = (notch){.frequency = frequency,
                       .amplitude = amplitude,
                       .amplitude_variance = SEEDED_GAIN * bank->usual_noise,
                       .slope_variance = iq_wide_power(amplitude) * pow(SEEDED_SLOPE, 2),
                       .since_keyed = KEYED_CELLS};
}

/*
 * Two close carriers look alike within a cell. Their beat passes for keying, and a filter that has
 * opened up then takes all the news, so that the other never learns.
 */
static void untangle(notch_bank *bank)
{
    const tone *tones = bank->finder.tones;
    for (const tone *one = tones; one < tones + bank->finder.count; one++)
        for (const tone *other = tones; other < one; other++) {
            notch *a = notch_near(bank, bank->count, one->frequency, SAME_TONE / 2);
            notch *b = notch_near(bank, bank->count, other->frequency, SAME_TONE / 2);
            if (a && b && a != b && bins_between(bank, a->frequency, b->frequency) < CLOSE_BINS &&
                fmax(a->amplitude_variance, b->amplitude_variance) >
                    TANGLED_GAIN * bank->usual_noise) {
                seed(bank, a, one->frequency);
                seed(bank, b, other->frequency);
            }
        }
}

static void predict(notch *carrier, size_t length)
{
    const double ageing = 1 + 1 / MEMORY;
    carrier->amplitude = iq_add(carrier->amplitude, carrier->slope);
    carrier->amplitude_variance =
        ageing * (carrier->amplitude_variance + 2 * carrier->covariance + carrier->slope_variance);
    carrier->covariance = ageing * (carrier->covariance + carrier->slope_variance);
    carrier->slope_variance *= ageing;
    carrier->since_keyed += carrier->since_keyed < KEYED_CELLS;
    carrier->subtracted = (iq){0, 0};

    const iq turn = iq_turn(carrier->frequency);
    carrier->wave[0] = iq_turn(carrier->phase - carrier->frequency * (double)(length - 1) / 2);
    for (size_t i = 1; i < length; i++)
        carrier->wave[i] = iq_mul(carrier->wave[i - 1], turn);
}

/* Brings what has been subtracted from the cell up to the present estimate. */
static void subtract(notch *carrier, iq *cell, size_t length)
{
    const iq wanted = stands_out(carrier, SIGNIFICANT) ? carrier->amplitude : (iq){0, 0};
    const iq more = iq_sub(wanted, carrier->subtracted);
    for (size_t i = 0; i < length; i++)
        cell[i] = iq_sub(cell[i], iq_mul(more, carrier->wave[i]));
    carrier->subtracted = wanted;
}

/* The amplitude that the cell still has at the carrier's frequency. */
static iq remainder_of(const notch *carrier, const iq *cell, size_t length)
{
    iq sum = {0, 0};
    for (size_t i = 0; i < length; i++)
        sum = iq_add(sum, iq_mul_conj(cell[i], carrier->wave[i]));
    return iq_scale(sum, 1 / (float)length);
}

static iq innovation(const notch *carrier, iq left)
{
    return iq_sub(iq_add(left, carrier->subtracted), carrier->amplitude);
}

static double mean_power(const iq *cell, size_t length)
{
    float sum = 0;
    for (size_t i = 0; i < length; i++)
        sum += iq_power(cell[i]);
    return sum / (float)length;
}

/*
 * The noise is judged by the power that no carrier explains. A burst raises it at once, but an
 * edge, which lasts a cell or two, leaves the usual level alone.
 */
static double judge_noise(notch_bank *bank, const iq *cell, const iq *left)
{
    double explained = 0;
    double least = 1e-30;
    for (size_t i = 0; i < bank->count; i++) {
        explained = fmax(explained, iq_wide_power(left[i]));
        least += ROUNDING * iq_wide_power(bank->notches[i].amplitude);
    }
    double *recent = bank->recent_noise;
    memmove(recent + 1, recent, 2 * sizeof *recent);
    recent[0] = fmax(least, (mean_power(cell, bank->cell) - explained) / (NOTCH_CELL - 1));
    const double quietest = fmin(recent[0], fmin(recent[1], recent[2]));
    bank->usual_noise += (LEAST_OF_THREE * quietest - bank->usual_noise) / NOISE_CELLS;
    return fmax(bank->usual_noise, recent[0]);
}

typedef struct {
    size_t index; /* of the notch */
    int scale;
    double surprise;
} change;

/* Averages the innovation in, and keeps the most surprising average of all notches in `most`. */
static void watch(notch *carrier, size_t index, iq news, double noise, change *most)
{
    double weight = 1;
    for (int scale = 0; scale < CHANGE_SCALES; scale++, weight /= 4) {
        iq *mean = carrier->change + scale;
        double *variance = carrier->change_variance + scale;
        *mean = iq_add(*mean, iq_scale(iq_sub(news, *mean), (float)weight));
        *variance = (1 - weight) * (1 - weight) * *variance +
                    weight * weight * (noise + carrier->amplitude_variance);
        if (iq_wide_power(*mean) > most->surprise * *variance)
            *most = (change){index, scale, iq_wide_power(*mean) / *variance};
    }
}

static bool is_edge(const change *found)
{
    return found->surprise > CHANGED && found->scale == 0;
}

/* Lets the filter forget as much as the change calls for: all, if it came within one cell. */
static void open_up(notch *carrier, const change *found)
{
    const double power = iq_wide_power(carrier->change[found->scale]);
    carrier->amplitude_variance += CHANGED * power;
    carrier->slope_variance += ldexp(power, -4 * found->scale);
    if (is_edge(found)) {
        const iq amplitude = iq_add(carrier->amplitude, carrier->change[0]);
        carrier->slope = (iq){0, 0};
        carrier->covariance = 0;
        carrier->slope_variance = iq_wide_power(amplitude) * pow(START_SLOPE, 2);
        carrier->since_keyed = 0;
    }
    memset(carrier->change, 0, sizeof carrier->change);
    memset(carrier->change_variance, 0, sizeof carrier->change_variance);
}

static void correct(notch *carrier, iq news, double noise)
{
    const double gain = carrier->amplitude_variance / (carrier->amplitude_variance + noise);
    const double slope_gain = carrier->covariance / (carrier->amplitude_variance + noise);
    carrier->amplitude = iq_add(carrier->amplitude, iq_scale(news, (float)gain));
    carrier->slope = iq_add(carrier->slope, iq_scale(news, (float)slope_gain));
    carrier->slope_variance = fmax(0, carrier->slope_variance - slope_gain * carrier->covariance);
    carrier->covariance = slope_gain * noise;
    carrier->amplitude_variance = gain * noise;
}

/* The part of the slope that turns the amplitude goes into the frequency. */
static void retune(notch *carrier, size_t length)
{
    const iq amplitude = carrier->amplitude;
    const double power = iq_wide_power(amplitude);
    if (!stands_out(carrier, BEYOND_DOUBT) || carrier->slope_variance > power * pow(START_SLOPE, 2))
        return;
    const float turn = (float)(iq_mul_conj(carrier->slope, amplitude).im / power);
    carrier->slope = iq_sub(carrier->slope, iq_mul(amplitude, (iq){0, turn}));
    carrier->frequency += turn / (TWO_PI * (double)length);
}

static void blank_edge(const notch_bank *bank, iq *cell)
{
    for (iq *sample = cell - bank->cell; sample < cell + bank->cell; sample++)
        if (iq_power(*sample) > EDGE_POWER * NOTCH_CELL * bank->usual_noise)
            *sample = (iq){0, 0};
}

static void cancel(notch_bank *bank, iq *cell)
{
    iq left[MAX_TONES] = {0};
    for (size_t i = 0; i < bank->count; i++) {
        predict(bank->notches + i, bank->cell);
        subtract(bank->notches + i, cell, bank->cell);
    }
    for (size_t i = 0; i < bank->count; i++)
        left[i] = remainder_of(bank->notches + i, cell, bank->cell);
    const double noise = judge_noise(bank, cell, left);

    /* Within a cell, neighbouring carriers look alike. The likeliest takes a change for itself. */
    change most = {.surprise = CHANGED};
    for (size_t i = 0; i < bank->count; i++)
        watch(bank->notches + i, i, innovation(bank->notches + i, left[i]), noise, &most);
    if (most.surprise > CHANGED)
        open_up(bank->notches + most.index, &most);
    for (size_t i = 0; i < bank->count; i++) {
        notch *carrier = bank->notches + (most.index + i) % bank->count;
        correct(carrier, innovation(carrier, remainder_of(carrier, cell, bank->cell)), noise);
        subtract(carrier, cell, bank->cell);
        retune(carrier, bank->cell);
        if (i > 0 && is_edge(&most))
            memset(carrier->change, 0, sizeof carrier->change);
    }
    if (is_edge(&most))
        blank_edge(bank, cell);
}

void upolar_notches_run(notch_bank *bank, iq *cell)
{
    if (upolar_tones_feed(&bank->finder, cell, bank->cell, bank->count > 0)) {
        review(bank, mean_power(cell, bank->cell));
        untangle(bank);
    }
    if (bank->count && mean_power(cell, bank->cell) > 0) /* silence is an erasure, and stays one */
        cancel(bank, cell);
    for (notch *carrier = bank->notches; carrier < bank->notches + bank->count; carrier++) {
        carrier->phase += carrier->frequency * (double)bank->cell;
        carrier->phase -= floor(carrier->phase);
    }
}
