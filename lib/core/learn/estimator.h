/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LEARN_ESTIMATOR_H
#define UPOLAR_LEARN_ESTIMATOR_H

/* Decision-directed estimation: the channel as fitted to frames that decoded. */

#include "learn/change_detector.h"
#include "learn/history.h"
#include "learn/search.h"

typedef struct {
    upolar_fitter *fitter; /* borrowed */
    search_limits limits;
    size_t n;

    fit_model model;
    bool trained;   /* the model comes from frames that decoded */
    double typical; /* its log-likelihood per sample of `known`, and the variance of that */
    double spread;
    fit_model as_llrs;
    bool prefers_llrs; /* it tells more of the bits than `model` does */

    sample_history known;
    size_t fresh;        /* samples added since the last fit */
    size_t outlying;     /* the latest samples, in a row, that the model did not expect */
    size_t searched;     /* samples that the model's family was chosen from; 0 to choose again */
    size_t since_search; /* symbols decoded */
    double budget;       /* symbols of decoding that have not yet paid for a search */
    size_t pause;        /* symbols to let pass after a fit: it grows while nothing changes */
    size_t wait;         /* what is left of that */

    change_detector changes;
    shortlist found;
} channel_estimator;

/* The model to decode under. */
static inline const fit_model *estimator_choice(const channel_estimator *estimator)
{
    return estimator->prefers_llrs ? &estimator->as_llrs : &estimator->model;
}

void upolar_estimator_init(channel_estimator *estimator, upolar_fitter *fitter,
                           search_limits limits, size_t n);

/* Counts a frame that passed. True if it is time to learn, or if the frame is unusual. */
bool upolar_estimator_is_due(channel_estimator *estimator, const float *y, float metric);
/* After a failure, the next frames that pass are learnt from, as far as the budget goes. */
void upolar_estimator_note_failure(channel_estimator *estimator);

/*
 * Whether samples `y` carry at least `needed` nats about `bits`, under `model` or a refit of it,
 * which then replaces it. A word that passed its CRC by chance does not: however well a decoder
 * matches it to noise, it cannot be described in fewer nats than the code has data.
 */
bool upolar_estimator_verify(channel_estimator *estimator, const float *y, const uint8_t *bits,
                             double needed, fit_model *model);

/* Takes a verified frame, and the model that it was verified under. True if the model changed. */
bool upolar_estimator_update(channel_estimator *estimator, const float *y, const uint8_t *bits,
                             const fit_model *used);

#endif
