/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "learn/estimator.h"

#include "learn/guess.h"
#include "learn/llr_model.h"

#define FIT_INTERVAL 4096               /* samples between fits, once there are enough */
#define LONGEST_PAUSE ((size_t)1 << 20) /* symbols: fits then take under 3% of the time */
#define SEARCH_AGAIN ((size_t)1 << 24)  /* symbols after which the family is chosen afresh */
/* In symbols decoded, per sample: these keep learning to a small share of the time. */
#define SEARCH_COST 128.0
#define FIT_COST 8.0
#define MOST_BUDGET (4 * SEARCH_COST * HISTORY_SIZE)
#define SAME_LEVEL 1e-5     /* hard decisions differ by no more than rounding */
#define OUTLYING_SIGMAS 5.0 /* by chance, once in 10^6 frames */
#define LASTING_CHANGE 1024 /* samples: fewer may be one long burst */
/* Gaussian samples are LLRs too. So that reading must win by this many nats, and so many a sample.
 */
#define LLR_MARGIN 3.0
#define LLR_MARGIN_EACH 2e-4

void upolar_estimator_init(channel_estimator *estimator, upolar_fitter *fitter,
                           search_limits limits, size_t n)
{
    estimator->fitter = fitter;
    estimator->limits = limits;
    estimator->n = n;
    estimator->budget = MOST_BUDGET;
}

bool upolar_estimator_is_due(channel_estimator *estimator, const float *y, float metric)
{
    const bool unusual = upolar_change_detected(&estimator->changes, y, estimator->n, metric,
                                                estimator->fitter->kernels);
    estimator->budget = fmin(estimator->budget + (double)estimator->n, MOST_BUDGET);
    estimator->since_search += estimator->n;
    const bool due = estimator->wait <= estimator->n;
    estimator->wait -= due ? estimator->wait : estimator->n;
    return due || unusual || estimator->outlying > 0;
}

void upolar_estimator_note_failure(channel_estimator *estimator)
{
    /* The other half of the budget is kept for real changes. */
    if (estimator->budget < MOST_BUDGET / 2)
        return;
    estimator->wait = 0;
    estimator->pause /= 4;
    estimator->searched = 0;
}

static double log_likelihood(upolar_fitter *fitter, const fit_model *model, unsigned flags)
{
    expectation expected;
    upolar_fitter_pass(fitter, model, flags, &expected);
    return expected.log_likelihood;
}

/* log P(y | bits) - log P(y). Leaves the end of the frame loaded. */
static double evidence(channel_estimator *estimator, const float *y, const uint8_t *bits,
                       const fit_model *model)
{
    upolar_fitter *fitter = estimator->fitter;
    const size_t parts = (estimator->n + fitter->capacity - 1) / fitter->capacity;
    double nats = 0;
    for (size_t part = 0; part < parts; part++) {
        const size_t first = estimator->n * part / parts, end = estimator->n * (part + 1) / parts;
        upolar_fitter_load(fitter, y + first, bits + first, end - first);
        nats += log_likelihood(fitter, model, 0) - log_likelihood(fitter, model, PASS_BLIND);
        /* Each segment starts from an unknown state, which the decoder did not have to. */
        nats += (double)fitter->segments * log(model_states(model)) / 2;
    }
    return nats;
}

/* A few rounds, after following the gain. A model of the wrong kind gives way to a plain one. */
static void adapt(channel_estimator *estimator, unsigned rounds, fit_model *model)
{
    upolar_fitter *fitter = estimator->fitter;
    const double factor = fitter->summary.scale / model->scale;
    if (!upolar_model_suits(fitter, model))
        upolar_guess_plain(fitter, model);
    else if (fabs(log(factor)) > NEW_GAIN)
        upolar_model_amplify(model, factor);
    search_limits limits = estimator->limits;
    limits.rounds = rounds;
    upolar_refine(fitter, &limits, -INFINITY, model);
}

/* The evidence of the samples that are loaded, as LLRs. */
static double fit_llrs(const upolar_fitter *fitter, const float *y, const uint8_t *bits,
                       size_t count, fit_model *model)
{
    if (fitter->summary.hard || fitter_is_shaped(fitter))
        return -INFINITY;
    return upolar_llr_fit(y, bits, count, fitter->summary.scale, model);
}

bool upolar_estimator_verify(channel_estimator *estimator, const float *y, const uint8_t *bits,
                             double needed, fit_model *model)
{
    upolar_fitter *fitter = estimator->fitter;
    if (!model->is_llr && evidence(estimator, y, bits, model) >= needed)
        return true;
    upolar_fitter_load(fitter, y, bits, estimator->n);
    if (fitter->summary.nonzero == 0)
        return false;
    fit_model refit = *model;
    if (!model->is_llr)
        adapt(estimator, 8, &refit);
    if ((model->is_llr || evidence(estimator, y, bits, &refit) < needed) &&
        fit_llrs(fitter, y, bits, estimator->n, &refit) < needed)
        return false;
    *model = refit;
    return true;
}

/* Whether the frame just loaded shows that the channel is no longer the model's. */
static bool has_changed(channel_estimator *estimator)
{
    const sample_summary *summary = &estimator->fitter->summary;
    const fit_model *model = &estimator->model;
    const double count = fmax(summary->count, 1);
    const double deviation =
        log_likelihood(estimator->fitter, model, 0) / count - estimator->typical;
    const double variance =
        (estimator->spread + 0.1) * (1 / count + 1 / (double)estimator->known.count);
    const bool expected = deviation * deviation < OUTLYING_SIGMAS * OUTLYING_SIGMAS * variance;
    estimator->outlying = expected ? 0 : estimator->outlying + estimator->n;
    const double gain_change = fabs(log(summary->scale / model->scale));
    const double shift = fabs(summary->centre - model->offset) / summary->scale;
    if (model->hard != summary->hard || (model->hard && gain_change + shift > SAME_LEVEL)) {
        estimator->outlying = estimator->n;
        return true;
    }
    return estimator->outlying >= LASTING_CHANGE;
}

static void fit_known(channel_estimator *estimator)
{
    upolar_fitter *fitter = estimator->fitter;
    const size_t count = estimator->known.count;
    upolar_fitter_load(fitter, estimator->known.y, estimator->known.bits, count);
    if (fitter->summary.nonzero == 0)
        return;
    const bool due = count >= 4 * estimator->searched || estimator->since_search > SEARCH_AGAIN ||
                     !upolar_model_suits(fitter, &estimator->model);
    if (due && estimator->budget > 0) {
        upolar_search(fitter, &estimator->limits, &estimator->model, &estimator->found);
        estimator->model = estimator->found.models[0];
        estimator->budget -= SEARCH_COST * (double)(fitter->tiles * fitter->rows * LANES);
        estimator->searched = count;
        estimator->since_search = 0;
    } else {
        adapt(estimator, estimator->pause ? 1 : 3, &estimator->model);
        estimator->budget =
            fmax(estimator->budget - FIT_COST * (double)count, -SEARCH_COST * HISTORY_SIZE);
    }
    expectation expected;
    upolar_fitter_pass(fitter, &estimator->model, 0, &expected);
    estimator->typical = expected.log_likelihood / fitter->summary.count;
    estimator->spread = fitter->segments > 4 ? expected.spread : 1;
    const double margin = LLR_MARGIN + LLR_MARGIN_EACH * (double)count;
    estimator->prefers_llrs =
        fit_llrs(fitter, estimator->known.y, estimator->known.bits, count, &estimator->as_llrs) >
        expected.log_likelihood - log_likelihood(fitter, &estimator->model, PASS_BLIND) + margin;
}

bool upolar_estimator_update(channel_estimator *estimator, const float *y, const uint8_t *bits,
                             const fit_model *used)
{
    if (!estimator->trained || has_changed(estimator)) {
        history_keep_last(&estimator->known,
                          estimator->trained ? estimator->outlying - estimator->n : 0);
        estimator->model = estimator->as_llrs = *used;
        estimator->prefers_llrs = used->is_llr;
        if (used->is_llr)
            upolar_guess_plain(estimator->fitter, &estimator->model);
        estimator->trained = true;
        estimator->fresh = estimator->known.count;
        estimator->outlying = estimator->searched = estimator->pause = estimator->wait = 0;
    }
    /* Frames that were looked at only for being unusual would bias the model. */
    if (estimator->wait > 0 && estimator->outlying == 0)
        return false;
    history_add(&estimator->known, y, bits, estimator->n);
    estimator->fresh += estimator->n;
    if (estimator->wait > 0 ||
        (estimator->fresh < FIT_INTERVAL && 2 * estimator->fresh < estimator->known.count))
        return false;
    fit_known(estimator);
    estimator->fresh = 0;
    if (estimator->known.count >= HISTORY_SIZE / 2) {
        estimator->wait = estimator->pause;
        estimator->pause = 4 * estimator->pause + FIT_INTERVAL < LONGEST_PAUSE
                               ? 4 * estimator->pause + FIT_INTERVAL
                               : LONGEST_PAUSE;
    }
    return true;
}
