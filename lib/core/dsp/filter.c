/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/filter.h"

#include <volk/volk.h>
#include <volk/volk_version.h>

#define PI (TWO_PI / 2)
/* Rows of taps for each cycle of the highest frequency: rounding to one costs under -58 dB. */
#define PHASES_PER_CYCLE 1500
/* VOLK's dot products take 16 samples at a time, and the rest one by one. */
#define VECTOR_TAPS 16
/* Kaiser's window for 60 dB: its shape, and its length times the width of the transition. */
#define KAISER_BETA 5.65
#define KAISER_LENGTH 3.63
#define MIXER_RUN 512 /* samples after which the phase is set afresh, before rounding adds up */

/* An impulse response, at so many samples from its centre. */
typedef struct {
    double (*at)(double time, double scale, double shape);
    double scale;
    double shape;
    double reach;
    double highest; /* frequency */
} response;

static double root_raised_cosine(double time, double sps, double rolloff)
{
    /* The nudge steps past the removable singularities. */
    const double t = time / sps + 1e-7;
    const double edge = 4 * rolloff * t;
    return (sin(PI * t * (1 - rolloff)) + edge * cos(PI * t * (1 + rolloff))) /
           (PI * t * (1 - edge * edge) * sps);
}

static double bessel_i0(double x)
{
    double term = 1;
    double sum = 1;
    for (int k = 1; term > 1e-7; k++) {
        term *= x * x / (4 * k * k);
        sum += term;
    }
    return sum;
}

static double windowed_sinc(double time, double cutoff, double reach)
{
    const double t = time + 1e-9;
    const double window = bessel_i0(KAISER_BETA * sqrt(fmax(0, 1 - t * t / (reach * reach))));
    return window / bessel_i0(KAISER_BETA) * sin(TWO_PI * cutoff * t) / (PI * t);
}

/* A row ends at the sample `reach` past the position's whole part, and is padded at its start. */
static polyphase_filter tabulate(arena *memory, const response *shape)
{
    polyphase_filter filter = {.reach = (size_t)ceil(shape->reach),
                               .phases = (size_t)ceil(PHASES_PER_CYCLE * shape->highest)};
    filter.length = (2 * filter.reach + VECTOR_TAPS - 1) / VECTOR_TAPS * VECTOR_TAPS;
    filter.taps = upolar_arena_take(memory, (filter.phases + 1) * filter.length, sizeof(float));
    for (size_t phase = 0; filter.taps && phase <= filter.phases; phase++)
        for (size_t tap = 0; tap < filter.length; tap++) {
            const double time = (double)(tap + 1 + filter.reach) - (double)filter.length -
                                (double)phase / (double)filter.phases;
            filter.taps[phase * filter.length + tap] =
                fabs(time) < shape->reach ? (float)shape->at(time, shape->scale, shape->shape) : 0;
        }
    return filter;
}

polyphase_filter upolar_filter_pulse(arena *memory, double sps, double rolloff)
{
    return tabulate(memory, &(response){root_raised_cosine, sps, rolloff, PULSE_REACH * sps,
                                        (1 + rolloff) / 2 / sps});
}

polyphase_filter upolar_filter_lowpass(arena *memory, double pass, double stop)
{
    const double reach = KAISER_LENGTH / (stop - pass) / 2;
    return tabulate(memory, &(response){windowed_sinc, (pass + stop) / 2, reach, reach, pass});
}

iq upolar_filter_at(const polyphase_filter *filter, const iq *samples, size_t count,
                    double position)
{
    ptrdiff_t whole = (ptrdiff_t)position;
    whole -= position < (double)whole;
    const ptrdiff_t half_rows =
        (ptrdiff_t)((position - (double)whole) * 2 * (double)filter->phases);
    const float *taps = filter->taps + (half_rows + 1) / 2 * filter->length;
    const ptrdiff_t end = whole + 1 + (ptrdiff_t)filter->reach;
    const ptrdiff_t first = end - (ptrdiff_t)filter->length;
    iq sum = {0, 0};
    /* Only whole rows go to VOLK: even the unaligned form of its 2.5 needs aligned taps. */
    if (first >= 0 && end <= (ptrdiff_t)count)
        volk_32fc_32f_dot_prod_32fc_u((lv_32fc_t *)&sum, (const lv_32fc_t *)(samples + first), taps,
                                      (unsigned)filter->length);
    else
        for (ptrdiff_t i = first < 0 ? 0 : first; i < end && i < (ptrdiff_t)count; i++)
            sum = iq_add(sum, iq_scale(samples[i], taps[i - first]));
    return sum;
}

void upolar_filter_run(const polyphase_filter *filter, const iq *samples, size_t count,
                       double first, double step, iq *out, size_t out_count)
{
    for (size_t i = 0; i < out_count; i++)
        out[i] = upolar_filter_at(filter, samples, count, first + step * (double)i);
}

void upolar_mix(const iq *in, size_t count, double phase, double frequency, iq *out)
{
    const iq turn = iq_turn(frequency);
    const lv_32fc_t step = lv_cmake(turn.re, turn.im);
    for (size_t at = 0; at < count; at += MIXER_RUN) {
        const iq start = iq_turn(phase + frequency * (double)at);
        lv_32fc_t carrier = lv_cmake(start.re, start.im);
        const unsigned run = (unsigned)(count - at < MIXER_RUN ? count - at : MIXER_RUN);
#if VOLK_VERSION >= 030100 /* VOLK writes its version in octal */
        volk_32fc_s32fc_x2_rotator2_32fc((lv_32fc_t *)(out + at), (const lv_32fc_t *)(in + at),
                                         &step, &carrier, run);
#else
        volk_32fc_s32fc_x2_rotator_32fc((lv_32fc_t *)(out + at), (const lv_32fc_t *)(in + at), step,
                                        &carrier, run);
#endif
    }
}
