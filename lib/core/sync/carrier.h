/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_SYNC_CARRIER_H
#define UPOLAR_SYNC_CARRIER_H

/* A carrier's offset and drift, from known symbols anywhere in a run. Frequencies are in symbol
 * rates. */

#include <stdint.h>

#include "base/fft.h"

#define CARRIER_SEGMENT 64 /* values in a transform */
#define CARRIER_POINTS 256 /* with its padding */
#define LINE_RUN 16        /* neighbouring points that are tried at once */

/* The known symbols' samples, each divided by its symbol. */
typedef struct {
    size_t count;
    uint32_t *at; /* rising, and below `span` */
    iq *values;
    size_t span;
} known_values;

typedef struct {
    uint32_t segment;
    float powers[CARRIER_POINTS + LINE_RUN]; /* with the first again at the end */
} segment_spectrum;

/* The caller's: a forward transform of CARRIER_POINTS, and span / CARRIER_SEGMENT + 1 spectra. */
typedef struct {
    fft *transform;
    segment_spectrum *spectra;
} carrier_scratch;

typedef struct {
    double offset;
    double drift; /* of the offset, for each symbol */
    double score; /* what it gathers of the known values, past what noise would */
} carrier_change;

/*
 * Finds what is left of the carrier, up to 1% of the symbol rate, and spoils the values. `drift`
 * has been taken out already, and the frequency may still move by `sweep` over the span.
 */
carrier_change upolar_carrier_fit(const carrier_scratch *scratch, known_values *known, double drift,
                                  double sweep);

#endif
