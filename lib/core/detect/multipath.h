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
    bool echoless;  /* seek no tap but the first */
    bool weighed;   /* each reference has been scaled as its sample was, and is not 0 */
    bool has_gaps;  /* set by upolar_multipath_erase, until the caller clears it */
    bool *erased;   /* for each cell, if so */

    constellation shape;
    const kernel_table *kernels;
    size_t cells;
    size_t data_count;
    uint32_t *data_at;
    size_t pilot_count; /* known symbols that follow data */
    uint32_t *pilot_at;

    /* What is believed of each symbol: from its priors, or else also from the samples. */
    bool posterior;
    iq *means;
    float *variances;
    float *trust; /* the share of a posterior symbol's evidence that is taken */

    size_t tap_count;
    int delays[MAX_TAPS];
    double powers[MAX_TAPS];
    double overstated; /* of a lone path's power: what decisions added, which the SNR leaves out */
    double bandwidth;  /* of all gains */
    iq *gains;         /* `cells` for each tap */
    float *gain_variances;
    float *doubts;           /* their sum over the taps, for each cell */
    gain_evidence *evidence; /* `cells` for each tap */
    gain_step *steps;

    size_t mode_count; /* the taps are followed one by one unless this is their number */
    iq modes[MAX_TAPS][MAX_TAPS];
    double mode_powers[MAX_TAPS];
    iq *spare_gains; /* scratch for each cell */
    float *spare_doubts;

    iq *residual;     /* * the samples less the means' echoes */
    float *unsettled; /* * the power that the symbols' variances leave in it */
    float *weights;   /* * one over its whole expected power */
    double least_noise;
    double noise;  /* where there is no interference */
    float *noises; /* * for each cell */
    bool crashed;  /* dense QAM has met noise that is louder than itself */
    noise_evidence *cell_noise;
    float *ratios;       /* theirs, less what the gains' errors may explain */
    pilot_check *checks; /* two for each cell */

    iq *matched;       /* * */
    iq *equalised;     /* each symbol, from all but its own prior */
    float *precisions; /* of those, for each cell */
    iq *symbols;       /* the data among them, turned back */
    float *symbol_precisions;
    soft_symbol *soft;
    float *llrs; /* with no priors */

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

/* Before a fit: the symbols from `first` to `end` were lost, and their samples are zeros. */
void upolar_multipath_erase(multipath *channel, size_t first, size_t end);

/* Learns the channel from what the caller filled in, and fills `llrs`. The noise is taken to be at
 * least that share of the signal. */
void upolar_multipath_fit(multipath *channel, constellation shape, double least_noise);
/*
 * The same in two steps, for a caller with a CRC to tell whether the second is needed. The first
 * goes by the known symbols alone, and leaves out faint echoes. Both fill `llrs`.
 */
void upolar_multipath_estimate(multipath *channel, constellation shape, double least_noise);
void upolar_multipath_refine(multipath *channel);
/* The detector of the data symbols' bits, after a fit. */
detector upolar_multipath_detector(multipath *channel);

/* All taps' mean power over the noise. */
double upolar_multipath_esn0(const multipath *channel);
/* The mean of log2(1 + an equalised symbol's precision). */
double upolar_multipath_information(const multipath *channel);
/* Bits a symbol that no decoder could pass, even if feedback took away all echoes and doubt. */
double upolar_multipath_ceiling(const multipath *channel);

/* What the steps cost on the taps found so far, in the units of a receiver's work budget. */
typedef struct {
    double estimate; /* beyond that of one steady path */
    double refine;
    double feedback; /* in one pass of the decoder */
} multipath_costs;

multipath_costs upolar_multipath_costs(const multipath *channel);

/* These two start afresh: with all taken for noise, and with one tap, at delay 0. */
void upolar_noise_reset(multipath *channel);
void upolar_taps_reset(multipath *channel);
/* Fills `residual`, `unsettled` and `weights`, for the present means and gains. */
void upolar_taps_cancel(multipath *channel);
/* Chooses how fast the gains change. */
void upolar_taps_find_bandwidth(multipath *channel);
/* Fits each tap's gains again. */
void upolar_taps_refit(multipath *channel);
/* Finds the modes of taps that have been fitted one by one. */
void upolar_modes_find(multipath *channel);
/* Fits all gains to all taps' evidence, which it spoils. */
void upolar_modes_refit(multipath *channel);
/* Adds the taps above `least_power` that stand out of the residual, and returns if there were any.
 */
bool upolar_taps_extend(multipath *channel, double least_power);
/* Fills `noise`, `noises` and `weights` from the residual. The means must not be posterior. */
void upolar_noise_refit(multipath *channel);
/* Fills `weights` alone. */
void upolar_noise_weigh(multipath *channel);
/* Fills `equalised` and `precisions` from the residual. The means must not be posterior. */
void upolar_equalise(multipath *channel);
/* The size of the transforms that this takes, or 0 for none. */
size_t upolar_equaliser_size(const multipath *channel);

static inline tap_view multipath_view(const multipath *channel, ptrdiff_t delay)
{
    return (tap_view){channel->means,
                      channel->variances,
                      channel->trust,
                      channel->residual + delay,
                      channel->unsettled + delay,
                      channel->weights + delay,
                      channel->cells};
}

static inline double multipath_signal(const multipath *channel)
{
    double power = 0;
    for (size_t tap = 0; tap < channel->tap_count; tap++)
        power += channel->powers[tap];
    return power;
}

static inline bool is_erased(const multipath *channel, size_t cell)
{
    return channel->has_gaps && channel->erased[cell];
}

static inline ptrdiff_t cell_of(ptrdiff_t symbol)
{
    return (symbol + MULTIPATH_MARGIN) / TAP_CELL - MULTIPATH_MARGIN / TAP_CELL;
}

#endif
