/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_BURST_SYNC_H
#define UPOLAR_MODEM_BURST_SYNC_H

/*
 * From samples to one value a symbol: fits a burst's clock and carrier to its known symbols, and
 * runs the matched filter. Nothing here is a loop that could slip.
 */

#include "detect/multipath.h"
#include "dsp/filter.h"

#define MAX_CLOCK_OFFSET 300e-6
#define CARRIER_SEGMENT 64 /* values in a transform */
#define CARRIER_POINTS 256 /* with its padding */

/* Symbol k lies at start + k (1 + stretch), and its carrier is at offset + k drift. */
typedef struct {
    double start; /* in symbols */
    double stretch;
    double offset; /* in symbol rates */
    double drift;
    bool swapped; /* I and Q: the samples are conjugated after the filter */
} burst_track;

/* Samples outside those given are zeros. */
typedef struct {
    const iq *samples;
    size_t count;
    int64_t origin; /* the sample that the first stands for */
} sample_view;

/* A known symbol's sample, divided by that symbol. */
typedef struct {
    uint32_t at;
    iq value;
} known_value;

typedef struct {
    uint32_t segment;
    float powers[CARRIER_POINTS];
} segment_spectrum;

typedef struct {
    arena fixed;
    polyphase_filter pulse;
    double rolloff;
    unsigned oversampling;
    fft *transform; /* of known values */
    fft *analysis;  /* of a frame of samples, and back */
    fft *synthesis;
    float *window;
    iq *overlap; /* the last frame's second half */

    arena memory;
    size_t capacity; /* symbols */
    iq *tuned;       /* the samples less the carrier */
    size_t tuned_count;
    int64_t tuned_origin;
    iq *clock_lines; /* for each frame; frame i has its middle i half frames into `tuned` */
    known_value *known;
    size_t known_count;
    segment_spectrum *spectra;
} burst_sync;

/* It must start zeroed, and be released after a failure too. */
bool upolar_sync_init(burst_sync *sync, double rolloff, unsigned oversampling);
bool upolar_sync_reserve(burst_sync *sync, size_t symbols);
void upolar_sync_release(burst_sync *sync);

/*
 * Refines a track that is right to half a symbol and 1% of the symbol rate somewhere near its
 * start, for the symbols laid out in `channel`. Returns the known symbols' power over its noise.
 */
double upolar_sync_fit(burst_sync *sync, const sample_view *view, const multipath *channel,
                       burst_track *track);
/* Fills the channel's samples, after a fit. */
void upolar_sync_extract(const burst_sync *sync, const burst_track *track, multipath *channel);

static inline double sync_position(const burst_sync *sync, const burst_track *track, double symbol)
{
    return (track->start + symbol * (1 + track->stretch)) * sync->oversampling -
           (double)sync->tuned_origin;
}

/* The filter's output `late` symbols after known symbol k, divided by that symbol. */
static inline iq sync_known_at(const burst_sync *sync, const multipath *channel,
                               const burst_track *track, size_t k, double late)
{
    const iq sent = channel->references[k];
    const iq seen = upolar_filter_at(&sync->pulse, sync->tuned, sync->tuned_count,
                                     sync_position(sync, track, (double)k + late));
    return track->swapped ? iq_mul(seen, sent) : iq_mul_conj(seen, sent);
}

/* One step by the known symbols within `span`. Returns how far it would move any symbol. */
double upolar_timing_fit(const burst_sync *sync, const multipath *channel, burst_track *track,
                         size_t span);
/* A frame's spectral line at the symbol rate. */
iq upolar_clock_line(const iq *spectrum, unsigned oversampling, double rolloff);
/* After a fit: what QAM needs, and sparse pilots amid its data cannot give. */
void upolar_timing_polish(const burst_sync *sync, size_t count, burst_track *track);

/* A change of the carrier. */
typedef struct {
    double offset;
    double drift;
    double score; /* what it gathers of the known values, past what noise would */
} carrier_change;

/*
 * Finds what is left of the carrier in the known values, which lie within `span` symbols, and
 * spoils them. `drift` has been taken out already, and the frequency may still move by `sweep` over
 * the span.
 */
carrier_change upolar_carrier_fit(burst_sync *sync, size_t span, double drift, double sweep);

#endif
