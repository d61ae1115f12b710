/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_SYNC_SYNC_H
#define UPOLAR_SYNC_SYNC_H

/*
 * From samples to one value a symbol: fits a burst's clock and carrier to its known symbols,
 * wherever they lie, and runs the matched filter. Nothing here is a loop that could slip.
 */

#include "detect/multipath.h"
#include "dsp/filter.h"
#include "sync/carrier.h"
#include "sync/timing.h"

/* Samples outside those given are zeros. */
typedef struct {
    const iq *samples;
    size_t count;
    int64_t origin; /* the sample that the first stands for */
} sample_view;

typedef struct {
    arena fixed;
    polyphase_filter pulse;
    double rolloff;
    unsigned oversampling;
    fft *analysis; /* of a frame of samples, and back */
    fft *synthesis;
    float *window;
    float *energies;
    iq *overlap; /* the last frame's second half */
    carrier_scratch carrier;

    arena memory;
    size_t capacity; /* symbols */
    iq *tuned;       /* the samples less the carrier */
    size_t tuned_count;
    int64_t tuned_origin;
    bool crowded; /* the last fit had to cut another signal out of them */
    clock_lines lines;
    known_values known;
    iq *late; /* the known values again, a little later */
} burst_sync;

/*
 * It must start zeroed, and be released after a failure too. A roll-off of 0 says that the samples
 * have been through the matched filter.
 */
bool upolar_sync_init(burst_sync *sync, double rolloff, unsigned oversampling);
bool upolar_sync_reserve(burst_sync *sync, size_t symbols);
void upolar_sync_release(burst_sync *sync);

/*
 * Refines a track that is right to half a symbol and 1% of the symbol rate at its pivot, for the
 * symbols laid out in `channel`. Returns the known symbols' power over its noise.
 */
double upolar_sync_fit(burst_sync *sync, const sample_view *view, const multipath *channel,
                       burst_track *track);
/* After a fit, refines the timing alone of any part of that burst, by its known symbols. */
void upolar_sync_retime(burst_sync *sync, const multipath *channel, burst_track *track);
/* Fills the channel's samples, after a fit. */
void upolar_sync_extract(const burst_sync *sync, const burst_track *track, multipath *channel);

#endif
