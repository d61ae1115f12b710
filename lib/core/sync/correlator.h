/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_CORRELATOR_H
#define UPOLAR_MODEM_CORRELATOR_H

/*
 * Both waveforms' search: correlates a block of samples with known symbols, at every start and at
 * any carrier offset. The block is transformed once. An offset is then a shift of its spectrum, and
 * costs one product and one inverse transform, which spans only the signal's band.
 */

#include "base/arena.h"
#include "base/fft.h"

typedef struct {
    size_t symbols;        /* in a block, and so lines of its spectrum in a symbol rate */
    unsigned oversampling; /* of the samples */
    size_t starts;         /* tried in a block, evenly spaced: from `symbols` to twice that */
    double rolloff;        /* of the pulse to match, or 0 if the samples have been matched */
} correlator_shape;

typedef struct {
    correlator_shape shape;
    fft *forward; /* the caller runs it on a block */
    fft *backward;
    iq *spectrum; /* twice over, so that any band is in one piece */
    iq *pattern;  /* the known symbols' conjugate spectrum, from the lowest line up */
} correlator;

/* The correlator must start zeroed, and be released after a failure too. */
bool upolar_correlator_init(correlator *search, const correlator_shape *shape, const iq *known,
                            size_t count, arena *memory);
void upolar_correlator_release(correlator *search);

/* Takes the spectrum that `forward` has made. */
void upolar_correlator_load(correlator *search);
/* The `width` lines of the block's spectrum about line `centre`. */
const iq *upolar_correlator_band(const correlator *search, ptrdiff_t centre, size_t width);
/*
 * Writes the correlation's power at the first `count` starts, for an offset of so many lines. Where
 * the spectrum is noise of power 1 a line, it has mean 1.
 */
void upolar_correlator_run(correlator *search, ptrdiff_t lines, float *powers, size_t count);

#endif
