/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_FILTER_H
#define UPOLAR_MODEM_FILTER_H

/*
 * The modem's one resampler, a polyphase filter that is read at any position, and its one mixer.
 * Frequencies are in cycles a sample, and positions in samples, of the input.
 */

#include "base/arena.h"
#include "kernels/kernels.h"

#define PULSE_REACH 6 /* symbols on either side of a pulse's peak */

/* The output at position p is made of the samples from p - table.reach to p + table.reach. */
typedef struct {
    polyphase_table table;
    const kernel_table *kernels;
} polyphase_filter;

/*
 * Both take their memory from the arena, and leave it to the caller to check that. Both have gain 1
 * at 0 Hz. With `sps` 1 the pulse turns symbols of power 1 into a signal of power 1, and with the
 * signal's `sps` it is the matched filter that gives those symbols back.
 */
polyphase_filter upolar_filter_pulse(arena *memory, double sps, double rolloff);
/* Flat up to `pass`, and 60 dB down from `stop` on. With pass + stop = 1 it only interpolates. */
polyphase_filter upolar_filter_lowpass(arena *memory, double pass, double stop);

/* The outputs at some positions. Samples outside the `count` given are zeros. */
static inline void filter_pick(const polyphase_filter *filter, const iq *samples, size_t count,
                               const double *positions, iq *out, size_t out_count)
{
    filter->kernels->polyphase(&filter->table, samples, count, positions, out_count, out);
}

/* The output at one. */
iq upolar_filter_at(const polyphase_filter *filter, const iq *samples, size_t count,
                    double position);
/* The outputs at first, first + step, and so on. */
void upolar_filter_run(const polyphase_filter *filter, const iq *samples, size_t count,
                       double first, double step, iq *out, size_t out_count);

/* out[i] = in[i] exp(2 pi j (phase + frequency i)), also in place. The phase is in cycles. */
void upolar_mix(const iq *in, size_t count, double phase, double frequency, iq *out);

#endif
