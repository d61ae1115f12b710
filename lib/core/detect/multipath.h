/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DETECT_MULTIPATH_H
#define UPOLAR_DETECT_MULTIPATH_H

/*
 * A detector for symbols that come by paths that fade apart, in noise that comes and goes:
 *
 *     samples[k + delay] += gain[k / TAP_CELL] * symbol[k]      for each tap
 *
 * taps.c and modes.c find and follow the taps, with soft symbols as pilots, and noise.c the noise.
 * equaliser.c cancels what the priors tell of the echoes, and filters the rest. multipath.c takes
 * them in turn.
 */

#include "base/arena.h"
#include "base/fft.h"
#include "detect/constellation.h"
#include "detect/detector.h"
#include "detect/gain_smoother.h"

#define TAP_CELL 8   /* symbols that share a gain and a noise level */
#define TAP_REACH 24 /* the largest delay, either way from the path that was found first */
#define MAX_TAPS 16
/* The equaliser's transforms, in symbols. Only late echoes on a clear channel need the long one. */
#define SHORT_TRANSFORM 128
#define LONG_TRANSFORM 1024
#define MULTIPATH_MARGIN (LONG_TRANSFORM / 2 + 32)

typedef enum {
    SYMBOL_KNOWN,
    SYMBOL_DATA,
    SYMBOL_OTHER /* unknown, and not wanted */
} symbol_kind;

typedef struct {
    float ratio;  /* of the residual's power to what the usual noise would give */
    float excess; /* the noise beyond the usual, times the weight */
    float weight;
} noise_evidence;

typedef struct {
    float errors;
    float pilots;
} pilot_check;

typedef struct {
    fft *forward; /* a block of `matched`, and the taps */
    fft *backward;
} transform_pair;

/* Arrays marked * reach MULTIPATH_MARGIN symbols past both ends. */
typedef struct {
    /* The caller fills these: the samples up to TAP_REACH past both ends. */
    size_t count;
    iq *samples; /* * */
    uint8_t *kinds;
    iq *references; /* a known symbol, or the unit factor by which a data symbol was turned */

    constellation shape;
    size_t data_count;
    size_t cells;

    /* What is believed of each symbol: from its priors, or else also from the samples. */
    bool posterior;
    iq *means;
    float *variances;
    float *trust; /* the share of a posterior symbol's evidence that is taken */

    size_t tap_count;
    int delays[MAX_TAPS];
    double powers[MAX_TAPS];
    int rung;  /* on the ladder of paces, from the fastest */
    iq *gains; /* `cells` for each tap */
    float *gain_variances;
    float *doubts;           /* their sum over the taps, for each cell */
    gain_evidence *evidence; /* `cells` for each tap */
    gain_step *steps;

    size_t mode_count; /* the taps are followed one by one unless this is their number */
    iq modes[MAX_TAPS][MAX_TAPS];
    double mode_powers[MAX_TAPS];
    iq *mode_gains; /* one mode's */

    iq *residual;     /* * the samples less the means' echoes */
    float *unsettled; /* * the power that the symbols' variances leave in it */
    float *weights;   /* * one over its whole expected power */
    double least_noise;
    double noise;  /* where there is no interference */
    float *noises; /* * for each cell */
    noise_evidence *cell_noise;
    pilot_check *checks;

    iq *matched;       /* * */
    iq *equalised;     /* each symbol, from all but its own prior */
    float *precisions; /* of those, for each cell */
    iq *symbols;       /* the data among them, turned back */
    float *llrs;       /* with no priors */

    size_t capacity;
    arena memory;
    transform_pair transforms[2]; /* the short and the long */
} multipath;

/*
 * Makes room for so many symbols, and loses the content if it has to grow. The detector must start
 * zeroed, and be released after a failure too.
 */
bool upolar_multipath_reserve(multipath *channel, size_t count);
void upolar_multipath_release(multipath *channel);

/* Learns the channel from what the caller filled in, and fills `llrs`. The noise is taken to be at
 * least that share of the signal. */
void upolar_multipath_fit(multipath *channel, constellation shape, double least_noise);
/* The detector of the data symbols' bits, after a fit. */
detector upolar_multipath_detector(multipath *channel);

/* All taps' mean power over the noise. */
double upolar_multipath_esn0(const multipath *channel);
/* The mean of log2(1 + an equalised symbol's precision). */
double upolar_multipath_information(const multipath *channel);

/* These two start afresh: with all taken for noise, and with one tap, at delay 0. */
void upolar_noise_reset(multipath *channel);
void upolar_taps_reset(multipath *channel);
/* Fills `residual`, `unsettled` and `weights`, for the present means and gains. */
void upolar_taps_cancel(multipath *channel);
/* Choose how fast the gains change: roughly, and then by steps. */
void upolar_taps_find_pace(multipath *channel);
void upolar_taps_adjust_pace(multipath *channel);
/* Fits each tap's gains again. */
void upolar_taps_refit(multipath *channel);
/* Finds the modes of taps that have been fitted one by one. */
void upolar_modes_find(multipath *channel);
/* Fits all gains to all taps' evidence, which it spoils, as it does `doubts`. */
void upolar_modes_refit(multipath *channel, double pace);
/* Adds the taps that stand out of the residual, and returns whether there were any. */
bool upolar_taps_extend(multipath *channel);
/* Fills `noise`, `noises` and `weights` from the residual. The means must not be posterior. */
void upolar_noise_refit(multipath *channel);
/* Fills `weights` alone. */
void upolar_noise_weigh(multipath *channel);
/* Fills `equalised` and `precisions` from the residual. The means must not be posterior. */
void upolar_equalise(multipath *channel);

static inline double multipath_signal(const multipath *channel)
{
    double power = 0;
    for (size_t tap = 0; tap < channel->tap_count; tap++)
        power += channel->powers[tap];
    return power;
}

static inline ptrdiff_t cell_of(ptrdiff_t symbol)
{
    return (symbol + MULTIPATH_MARGIN) / TAP_CELL - MULTIPATH_MARGIN / TAP_CELL;
}

#endif
