/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_SYNC_TIMING_H
#define UPOLAR_SYNC_TIMING_H

/*
 * A burst's timing, as a straight line. Its known symbols tell it on any channel. The spectral line
 * at the symbol rate comes from all symbols, and tells more where the paths hold still.
 */

#include "sync/carrier.h"

#define MAX_CLOCK_OFFSET 1100e-6
#define USUAL_CLOCK_SIGMA 100e-6
#define EARLY_LATE 0.25 /* symbols */
#define CLOCK_FRAME 256 /* symbols in the transform that gives one clock line */

/* Symbol k lies at start + k (1 + stretch), and its carrier is at offset + k drift. */
typedef struct {
    double start; /* in symbols */
    double stretch;
    double offset; /* in symbol rates */
    double drift;
    bool swapped; /* I and Q: the samples are conjugated after the filter */

    /* Each of these may be left 0. */
    double pivot;       /* the symbol whose time is best known */
    double clock;       /* the stretch that is expected, */
    double clock_sigma; /* and how closely */
} burst_track;

/* Of frames that overlap by half. */
typedef struct {
    iq *lines;
    size_t count;
    double first; /* the time of the first one's middle */
} clock_lines;

/* A frame's line, as a share of the power that could give it. */
iq upolar_clock_line(const iq *spectrum, unsigned oversampling, double rolloff);
/* Returns whether the lines of `count` symbols show a far other clock, and then sets the track. */
bool upolar_clock_propose(const clock_lines *clock, size_t count, burst_track *track);
/* One step, by the known values EARLY_LATE before and after. Returns the most that a symbol moves.
 */
double upolar_timing_fit(const known_values *early, const iq *late, const clock_lines *clock,
                         burst_track *track);

#endif
