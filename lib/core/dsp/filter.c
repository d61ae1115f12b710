/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/filter.h"

#include <volk/volk.h>
#include <volk/volk_version.h>

#define PI (TWO_PI / 2)
/* Rows of taps for each cycle of the highest frequency: rounding to one costs under -58 dB. */
#define PHASES_PER_CYCLE 1500
#define POSITIONS 256 /* that are worked out at a time */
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

static polyphase_filter tabulate(arena *memory, const response *shape)
{
    polyphase_table table = {.reach = (size_t)ceil(shape->reach),
                             .phases = (size_t)ceil(PHASES_PER_CYCLE * shape->highest)};
    table.length = (2 * table.reach + IQ_LANES - 1) / IQ_LANES * IQ_LANES;
    iq *rows = upolar_arena_take(memory, (table.phases + 1) * table.length, sizeof(iq));
    for (size_t phase = 0; rows && phase <= table.phases; phase++)
        for (size_t tap = 0; tap < table.length; tap++) {
            const double time = (double)(tap + 1 + table.reach) - (double)table.length -
                                (double)phase / (double)table.phases;
            const float value =
                fabs(time) < shape->reach ? (float)shape->at(time, shape->scale, shape->shape) : 0;
            rows[phase * table.length + tap] = (iq){value, value};
        }
    table.rows = rows;
    return (polyphase_filter){table, kernels_or_plain()};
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
    iq out;
    filter_pick(filter, samples, count, &position, &out, 1);
    return out;
}

void upolar_filter_run(const polyphase_filter *filter, const iq *samples, size_t count,
                       double first, double step, iq *out, size_t out_count)
{
    double positions[POSITIONS];
    for (size_t at = 0; at < out_count; at += POSITIONS) {
        const int run = out_count - at < POSITIONS ? (int)(out_count - at) : POSITIONS;
        for (int i = 0; i < run; i++)
            positions[i] = first + step * ((double)at + i);
        filter_pick(filter, samples, count, positions, out + at, (size_t)run);
    }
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
