/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LEARN_PARAMS_H
#define UPOLAR_LEARN_PARAMS_H

/*
 * The models that can be fitted: a Markov chain of regimes, each of which erases a symbol, or else
 * sends it through taps and Gaussian noise, or flips it.
 */

#include <upolar/estimate.h>

#include "channel/model.h"
#include "kernels/learning.h"

_Static_assert(MAX_REGIMES == UPOLAR_MAX_FIT_STATES && MAX_FIT_TAPS == UPOLAR_MAX_FIT_TAPS &&
                   MAX_HISTORIES == 1 << UPOLAR_MAX_LAW_ORDER,
               "the kernels must have room for every model");

/* The log of a ratio of scales that chance does not explain. */
#define NEW_GAIN 0.3

/* What all regimes have in common. */
typedef enum { TIE_NOTHING, TIE_TAPS, TIE_SIGMA } regime_tie;

typedef struct {
    bool hard;
    bool is_llr; /* see learn/llr_model.h */
    bool has_offset;
    bool has_erasures;
    regime_tie tie;
    unsigned taps;
    unsigned lead; /* the taps that come before the one aligned with its bit */
    unsigned regime_count;
    double offset;                      /* of hard decisions: half way between their levels */
    upolar_regime regimes[MAX_REGIMES]; /* `run` is not kept */
    double moves[MAX_REGIMES][MAX_REGIMES];
    double scale; /* of the samples that it was fitted to */
    double rail;  /* where they were clipped, or 0, and what a clipped one stands for, in scales */
    double past_rail;
    double score; /* their log-likelihood, less a penalty for each parameter */
} fit_model;

/* Of the earlier bits that are under the taps. */
static inline unsigned histories_of(unsigned taps)
{
    return taps > 1 ? 1U << (taps - 1) : 1;
}

static inline unsigned model_states(const fit_model *model)
{
    return model->regime_count * histories_of(model->taps);
}

/* The noiseless sample after the bits `sent`, the newest in bit 0. */
double upolar_model_mean(const fit_model *model, unsigned regime, unsigned sent);
unsigned upolar_model_parameters(const fit_model *model);
/* An upper bound on the information rate, in bits. */
double upolar_model_ceiling(const fit_model *model);
/* Counts the regimes in which next to no bit is lost. */
unsigned upolar_model_clean_regimes(const fit_model *model);
/* Follows a change of the receiver's gain. */
void upolar_model_amplify(fit_model *model, double factor);
/* The first tap that is nearly as strong as any. */
unsigned upolar_model_main_tap(const fit_model *model);
/* Follows a change of polarity. */
void upolar_model_negate(fit_model *model);
/* Puts the best regime first. */
void upolar_model_sort(fit_model *model);

/* A channel that owns no heap memory. It points into itself, so it cannot be moved. */
typedef struct {
    upolar_channel channel;
    channel_edge edges[4 * UPOLAR_MAX_FIT_STATES * MAX_REGIMES];
    output_law laws[MAX_FIT_LAWS + 1];
    double masses[MAX_FIT_LAWS][3];
    char name[80];
} fitted_channel;

/* The channel of samples that have been multiplied by `factor`. */
const upolar_channel *upolar_model_export(const fit_model *model, double factor,
                                          fitted_channel *out);
/* The same for samples of scale 1. Returns the rule that makes them so. */
conditioning upolar_model_normalise(const fit_model *model, fitted_channel *out);

#endif
