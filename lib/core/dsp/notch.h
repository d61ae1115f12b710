/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_NOTCH_H
#define UPOLAR_MODEM_NOTCH_H

/*
 * Cancels carriers. A Kalman filter follows the complex amplitude of each and its slope, and the
 * carrier is subtracted. While it is steady, the notch narrows to a few ten-thousandths of the
 * symbol rate. When it is keyed, fades or drifts, the innovations show it, and the filter opens up.
 */

#include <upolar/front_end.h>

#include "dsp/tones.h"

#define NOTCH_CELL 4 /* symbols that give one measurement */
#define MAX_OVERSAMPLING 16
#define CHANGE_SCALES 5 /* averages of the innovation: over 1, 4, 16, 64 and 256 cells */

typedef struct {
    double frequency; /* in cycles a sample */
    double phase;     /* in the middle of the cell */
    iq amplitude;
    iq slope; /* for each cell */
    double amplitude_variance;
    double covariance;
    double slope_variance;
    iq subtracted; /* the amplitude, or 0 while that is not significant */
    iq change[CHANGE_SCALES];
    double change_variance[CHANGE_SCALES];
    unsigned since_keyed; /* cells */
    iq wave[NOTCH_CELL * MAX_OVERSAMPLING];
} notch;

typedef struct {
    tone_finder finder;
    size_t cell; /* samples */
    /* The variance that all else gives a measurement: in the last cells, and as a rule. */
    double recent_noise[3];
    double usual_noise;
    size_t limit; /* of the notches: MAX_TONES, unless the caller lowers it at the start */
    size_t count;
    notch notches[MAX_TONES];
} notch_bank;

/* Returns false if memory is short. The bank must be released then too. */
bool upolar_notches_init(notch_bank *bank, unsigned oversampling, arena *memory);
void upolar_notches_release(notch_bank *bank);

/* Cleans the next cell in place. It may blank samples of the last one, which must lie before it. */
void upolar_notches_run(notch_bank *bank, iq *cell);

/* Whether the limit leaves a carrier uncancelled. */
static inline bool notches_overflow(const notch_bank *bank)
{
    return bank->finder.count > bank->limit;
}

notch_bank *upolar_front_end_notches(upolar_front_end *front_end);

#endif
