/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LEARN_HYPOTHESES_H
#define UPOLAR_LEARN_HYPOTHESES_H

/* The models under which a frame that failed might decode. They come from its samples alone. */

#include "learn/guess.h"
#include "learn/history.h"
#include "learn/search.h"

/* Each fit with two alignments and two signs, and the plain model. */
#define MAX_HYPOTHESES (4 * SHORTLIST + 1)
_Static_assert(FLIP_GUESSES < MAX_HYPOTHESES, "every guess needs room");

typedef struct {
    upolar_fitter *fitter; /* borrowed */
    search_limits limits;
    size_t n;
    double rate;
    bool bits_may_mislead; /* the code is neither scrambled nor shaped */

    size_t failures; /* frames in a row */
    sample_history samples;
    size_t searches;     /* during those */
    unsigned next_guess; /* of flips: each takes its turn */
    shortlist found;

    bool took_search; /* the last list did */
    size_t count;
    fit_model models[MAX_HYPOTHESES]; /* the likeliest first */
} hypothesis_list;

/* Counts a failed frame, and keeps its samples. */
void upolar_hypotheses_add_frame(hypothesis_list *list, const float *y);

/* Lists the trained model that the frame failed under, amplified, if the gain has changed. */
bool upolar_hypotheses_new_gain(hypothesis_list *list, const float *y, const fit_model *failed);

/* Lists the model that takes the samples for LLRs, unless they are hard decisions. */
bool upolar_hypotheses_as_llrs(hypothesis_list *list, const float *y);

/*
 * Lists at most `most` models for the frame last samples: none for silence. `failed` is the trained
 * model that it failed under, or NULL. Given one, models that are no better are left out, and so
 * are those that cannot carry the code's rate.
 */
void upolar_hypotheses_fit(hypothesis_list *list, const float *y, const fit_model *failed,
                           size_t most);

#endif
