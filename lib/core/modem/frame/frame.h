/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_FRAME_H
#define UPOLAR_MODEM_FRAME_H

/*
 * One frame on its way from samples to soft symbols. Nothing here is a loop that could slip: each
 * step estimates from the whole frame, and known symbols fix the phase all along it.
 */

#include "detect/gain_smoother.h"
#include "dsp/filter.h"
#include "modem/frame/layout.h"

#define MAX_DRIFT 250e-6
#define ECHO_REACH 8 /* symbols, on either side of the strongest path */
/* Samples that the steps read before a frame's start and after its latest possible end. */
#define FRAME_MARGIN (2 * ECHO_REACH + 8)
#define CELL 16          /* symbols that share one estimate of the gain */
#define TIMING_BLOCK 256 /* symbols that share one measurement of the clock's phase */

typedef struct {
    frame_layout layout;
    arena memory;
    polyphase_filter interpolator;
    const iq *samples; /* two a symbol */
    size_t sample_count;

    double start; /* symbol k is at sample start + 2 k (1 + drift) */
    double drift;
    double drift_sigma; /* how well the drift was known before this frame */
    double offset;      /* of the carrier, in cycles a symbol */
    bool follows;       /* it starts right behind the last frame */
    double last_offset;
    float coherence; /* about the signal's share of the power in the preamble */
    float noise;     /* power, on the scale of `symbols` */
    float signal;

    iq *clock_lines; /* one for each timing block */
    iq *symbols;     /* symbol k is at ECHO_REACH + k */
    iq *clipped;     /* the same without impulses: what estimates are made from */
    iq *beliefs;     /* the mean of each data symbol, given the samples */
    iq *matched;     /* each data symbol times the power of its gain, plus noise */
    size_t cells;
    gain_evidence *known_evidence; /* for each cell: received times conjugate sent symbols */
    gain_evidence *evidence;
    gain_evidence *smoothed;
    iq *gains;
} received_frame;

/* The frame must start zeroed, and be released after a failure too. */
upolar_status upolar_frame_init(received_frame *frame, const upolar_frame_format *format,
                                upolar_error *error);
void upolar_frame_release(received_frame *frame);

/* Moves `start` to the top of the preamble's correlation peak. */
void upolar_frame_centre(received_frame *frame);

/* As the search's scores: exponential with mean 1 on noise. */
typedef struct {
    float preamble;
    float pilots;
} known_scores;

/* Refines `offset`, sets `coherence`, and tells how much this looks like a frame. */
known_scores upolar_frame_acquire(received_frame *frame);

/* Runs the steps below on an acquired frame, and writes its n soft symbols. */
void upolar_frame_demodulate(received_frame *frame, float *soft);

/* Refines `start` and `drift`, and fills `symbols` and `clipped`. */
void upolar_frame_resample(received_frame *frame);
/* On a frame with few pilots, refines `offset` from the data too, and turns the symbols by it. */
void upolar_frame_refine_carrier(received_frame *frame);
/* Fills `gains`, `noise`, `signal` and `matched`. */
void upolar_frame_track_gain(received_frame *frame);
/* If there are echoes, replaces `matched` by values that gather their energy. Spoils `symbols`. */
void upolar_frame_cancel_echoes(received_frame *frame);

/* The signal between samples. */
static inline iq frame_sample(const received_frame *frame, double position)
{
    return upolar_filter_at(&frame->interpolator, frame->samples, frame->sample_count, position);
}

/* The mean of a data symbol, given its matched value. */
static inline iq frame_belief(const received_frame *frame, iq matched)
{
    const float slope = 2 / frame->noise;
    if (frame->layout.format.bits_per_symbol == 1)
        return (iq){soft_sign(slope * matched.re), 0};
    return (iq){SQRT_HALF * soft_sign(SQRT_HALF * slope * matched.re),
                SQRT_HALF * soft_sign(SQRT_HALF * slope * matched.im)};
}

#endif
