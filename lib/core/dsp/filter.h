/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_FILTER_H
#define UPOLAR_MODEM_FILTER_H

/*
 * The modem's one resampler, a polyphase filter that is read at any position, and its one mixer.
 * Both run on VOLK. Frequencies are in cycles a sample, and positions in samples, of the input.
 */

#include "base/arena.h"
#include "base/iq.h"

#define PULSE_REACH 6 /* symbols on either side of a pulse's peak */

typedef struct {
    size_t reach; /* the output at position p is made of the samples from p - reach to p + reach */
    size_t length;
    size_t phases;
    float *taps; /* phases + 1 rows */
} polyphase_filter;

/*
 * Both take their memory from the arena, and leave it to the caller to check that. Both have gain 1
 * at 0 Hz. With `sps` 1 the pulse turns symbols of power 1 into a signal of power 1, and with the
 * signal's `sps` it is the matched filter that gives those symbols back.
 */
polyphase_filter upolar_filter_pulse(arena *memory, double sps, double rolloff);
/* Flat up to `pass`, and 60 dB down from `stop` on. With pass + stop = 1 it only interpolates. */
polyphase_filter upolar_filter_lowpass(arena *memory, double pass, double stop);

/* The output at one position. Samples outside the `count` given are zeros. */
iq upolar_filter_at(const polyphase_filter *filter, const iq *samples, size_t count,
                    double position);
/* The outputs at first, first + step, and so on. */
void upolar_filter_run(const polyphase_filter *filter, const iq *samples, size_t count,
                       double first, double step, iq *out, size_t out_count);

/* out[i] = in[i] exp(2 pi j (phase + frequency i)), also in place. The phase is in cycles. */
void upolar_mix(const iq *in, size_t count, double phase, double frequency, iq *out);

#endif
