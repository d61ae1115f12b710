/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/tracker.h"

#include <stdlib.h>

#include <upolar/encoder.h>

#include "base/error.h"
#include "code/code.h"
#include "learn/estimator.h"
#include "receive/alignment.h"

#define TRACKED_REGIMES 3 /* clean, faded and hit by impulses */
#define NATS_PER_BIT 0.6931471805599453
#define MOST_EVIDENCE 0.97 /* bits per symbol: no fitted model is wholly certain */
/* A fit runs for every change, so it stops sooner than upolar_fit: rounds, and a gain in nats. */
#define MOST_ROUNDS 40
#define PRECISION 0.2

/* Work beyond a frame's first try is counted in decodes. Each frame adds one to the budget. */
#define MOST_BUDGET 24 /* enough for three frames in a row to try everything */
#define SEARCH_COST 2
#define MOST_RETRIES 5   /* the four variants of a blind fit, and its rival */
#define FEWEST_RETRIES 2 /* both signs of an echo */
#define SPOT_CHECKS 4    /* one frame in this many */

/* Reading the samples as LLRs is outside the budget: for this many failures, then one in so many.
 */
#define LLR_TRIES 8
#define LLR_TURN 4

struct upolar_tracker {
    upolar_engine *engine;
    upolar_encoder *encoder;
    upolar_fitter *fitter;
    size_t n;
    size_t k;
    bool has_crc;
    unsigned retry_limit; /* a short CRC cannot bear many more tries */
    double needed;        /* the evidence for a frame, in nats */

    channel_estimator estimator;
    hypothesis_list hypotheses;
    int budget;
    unsigned frames;
    uint64_t revision;
    fitted_channel published;

    /* The engine works on samples of scale 1, under `in_engine`. */
    const fit_model *in_engine;
    fitted_channel normalised;
    conditioning rule;
    float *scaled;
    uint8_t *codeword;
    uint8_t *retried;
};

channel_room upolar_tracker_room(unsigned states)
{
    return (channel_room){states, (size_t)4 * states * TRACKED_REGIMES, 2 * states + 1, 3};
}

unsigned upolar_tracker_states(const upolar_code *code, const upolar_decoder_options *options)
{
    const upolar_code_spec *spec = upolar_code_describe(code);
    const upolar_method method = options ? options->method : UPOLAR_METHOD_DEFAULT;
    const bool exact = method == UPOLAR_METHOD_EXACT ||
                       (method == UPOLAR_METHOD_DEFAULT && code_is_in_order(code));
    /* The exact decoder's time grows with the cube of the states, the input law's included. */
    const unsigned states = exact ? 4 : 8, order = spec->law ? spec->law->order : 0;
    return states << order > UPOLAR_MAX_STATES ? (unsigned)UPOLAR_MAX_STATES >> order : states;
}

void upolar_tracker_init_hypotheses(hypothesis_list *list, const upolar_code *code,
                                    upolar_fitter *fitter, unsigned states)
{
    const upolar_code_spec *spec = upolar_code_describe(code);
    list->fitter = fitter;
    list->limits = (search_limits){states, false, TRACKED_REGIMES, MOST_ROUNDS, PRECISION};
    list->n = upolar_code_n(code);
    list->bits_may_mislead = !spec->spread && !spec->law;
    list->rate = (double)upolar_code_k(code) / (double)list->n;
}

static void start(upolar_tracker *tracker, const upolar_code *code, unsigned states)
{
    const unsigned crc_bits = upolar_code_describe(code)->crc_bits;
    const bool short_crc = crc_bits > 0 && crc_bits < UPOLAR_DEFAULT_CRC;
    /* A long list with a short CRC can find a true frame on a little less evidence than k bits. */
    const double bits = (double)tracker->k - (short_crc ? 8 : 0);
    tracker->needed = fmin(bits, MOST_EVIDENCE * (double)tracker->n) * NATS_PER_BIT;
    tracker->retry_limit = short_crc ? 1U << (crc_bits > 7 ? crc_bits - 7 : 0) : UPOLAR_MAX_LIST;

    tracker->has_crc = crc_bits > 0;
    tracker->budget = MOST_BUDGET;
    upolar_tracker_init_hypotheses(&tracker->hypotheses, code, tracker->fitter, states);
    upolar_estimator_init(&tracker->estimator, tracker->fitter, tracker->hypotheses.limits,
                          tracker->n);
    tracker->estimator.model = (fit_model){.taps = 1,
                                           .regime_count = 1,
                                           .moves = {{1}},
                                           .scale = 1,
                                           .regimes = {{.share = 1, .taps = {1}, .sigma = 1}}};
}

upolar_tracker *upolar_tracker_create(const upolar_code *code, upolar_engine *engine,
                                      unsigned states, upolar_error *error)
{
    upolar_tracker *tracker = calloc(1, sizeof *tracker);
    if (tracker) {
        tracker->engine = engine;
        tracker->n = upolar_code_n(code);
        tracker->k = upolar_code_k(code);
        tracker->scaled = malloc(tracker->n * sizeof(float));
        tracker->codeword = malloc(tracker->n);
        tracker->retried = malloc(tracker->k);
    }
    if (!tracker || !tracker->scaled || !tracker->codeword || !tracker->retried) {
        upolar_tracker_destroy(tracker);
        upolar_fail_memory(error);
        return NULL;
    }
    tracker->encoder = upolar_encoder_create(code, error);
    if (tracker->encoder)
        tracker->fitter =
            upolar_fitter_create(HISTORY_SIZE, states, upolar_code_describe(code)->law, error);
    if (!tracker->fitter) {
        upolar_tracker_destroy(tracker);
        return NULL;
    }
    start(tracker, code, states);
    return tracker;
}

void upolar_tracker_destroy(upolar_tracker *tracker)
{
    if (!tracker)
        return;
    upolar_encoder_destroy(tracker->encoder);
    upolar_fitter_destroy(tracker->fitter);
    free(tracker->scaled);
    free(tracker->codeword);
    free(tracker->retried);
    free(tracker);
}

size_t upolar_tracker_memory(const upolar_tracker *tracker)
{
    return sizeof *tracker + tracker->fitter->memory + tracker->n * (sizeof(float) + 1) +
           tracker->k;
}

const upolar_channel *upolar_tracker_channel(const upolar_tracker *tracker)
{
    return tracker->revision ? &tracker->published.channel : NULL;
}

uint64_t upolar_tracker_revision(const upolar_tracker *tracker)
{
    return tracker->revision;
}

void upolar_tracker_refill_budget(upolar_tracker *tracker)
{
    tracker->budget = MOST_BUDGET;
}

static void publish(upolar_tracker *tracker)
{
    upolar_model_export(estimator_choice(&tracker->estimator), 1, &tracker->published);
    tracker->revision++;
    tracker->in_engine = NULL;
}

static void use_model(upolar_tracker *tracker, const fit_model *model)
{
    tracker->rule = upolar_model_normalise(model, &tracker->normalised);
    upolar_engine_set_channel(tracker->engine, &tracker->normalised.channel);
    tracker->in_engine = model;
}

static upolar_result decode_under(upolar_tracker *tracker, const fit_model *model, const float *y,
                                  unsigned limit, uint8_t *payload)
{
    if (model != tracker->in_engine || model != estimator_choice(&tracker->estimator))
        use_model(tracker, model);
    upolar_align_frame(tracker->fitter->kernels, tracker->rule, y, tracker->n, (int)model->lead,
                       tracker->scaled);
    return upolar_engine_decode(tracker->engine, tracker->scaled, limit, payload);
}

upolar_result upolar_tracker_try(upolar_tracker *tracker, const float *y, unsigned limit,
                                 uint8_t *payload)
{
    return decode_under(tracker, estimator_choice(&tracker->estimator), y, limit, payload);
}

/* Where the models to try a frame under come from, in the order of their cost. */
typedef enum {
    FROM_ESTIMATOR,
    FROM_NEW_GAIN,
    FROM_BLIND_FIT,
    FROM_LLRS,
    MODEL_SOURCES
} model_source;

/* Guessing flips costs no search, so it needs a budget of only one decode. */
static void fit_blindly(upolar_tracker *tracker, const float *y)
{
    hypothesis_list *list = &tracker->hypotheses;
    channel_estimator *estimator = &tracker->estimator;
    const bool was_free = list->failures > 1 && !list->took_search;
    const int spare = tracker->budget - (was_free ? 0 : SEARCH_COST);
    list->count = 0;
    if (spare >= (was_free ? 1 : FEWEST_RETRIES)) {
        upolar_hypotheses_fit(list, y, estimator->trained ? &estimator->model : NULL,
                              spare < MOST_RETRIES ? (size_t)spare : MOST_RETRIES);
        tracker->budget -= list->took_search ? SEARCH_COST : 0;
    }
    /* Until a frame has decoded, the likeliest hypothesis stands in for the estimate. */
    if (!estimator->trained && list->count > 0) {
        estimator->model = list->models[0];
        publish(tracker);
    } else if (!estimator->trained) {
        list->models[list->count++] = estimator->model;
    }
}

/* One failure under a model that still fits took no search, and is the noise's doing. */
static bool may_be_llrs(const upolar_tracker *tracker)
{
    const hypothesis_list *list = &tracker->hypotheses;
    if (list->failures == 1)
        return list->took_search;
    return list->failures <= LLR_TRIES || list->failures % LLR_TURN == 0;
}

static size_t propose(upolar_tracker *tracker, model_source source, const float *y,
                      const fit_model **models)
{
    channel_estimator *estimator = &tracker->estimator;
    *models = source == FROM_ESTIMATOR ? estimator_choice(estimator) : tracker->hypotheses.models;
    if (source == FROM_ESTIMATOR)
        return estimator->trained;
    if (source == FROM_BLIND_FIT) {
        fit_blindly(tracker, y);
        return tracker->hypotheses.count;
    }
    if (source == FROM_LLRS)
        return may_be_llrs(tracker) && upolar_hypotheses_as_llrs(&tracker->hypotheses, y);
    upolar_estimator_note_failure(estimator);
    upolar_hypotheses_add_frame(&tracker->hypotheses, y);
    return estimator->trained && tracker->budget > 0 &&
           upolar_hypotheses_new_gain(&tracker->hypotheses, y, estimator_choice(estimator));
}

/* Whether a frame that passed under the estimate can go by unexamined, as nearly all do. */
static bool is_routine(upolar_tracker *tracker, const float *y, float metric)
{
    /* With neither a CRC nor a metric, nothing else would show that frames have begun to fail. */
    const bool spot_check =
        !tracker->has_crc && isnan(metric) && ++tracker->frames % SPOT_CHECKS == 0;
    const bool doubted = spot_check || tracker->hypotheses.failures > (tracker->has_crc ? 1 : 0);
    return !upolar_estimator_is_due(&tracker->estimator, y, metric) && !doubted;
}

/* Learns from a frame that passed, if the samples bear it out. */
static bool verify_and_learn(upolar_tracker *tracker, fit_model model, bool is_retry,
                             const float *y, const uint8_t *payload)
{
    upolar_encode(tracker->encoder, payload, tracker->codeword);
    if (!upolar_estimator_verify(&tracker->estimator, y, tracker->codeword, tracker->needed,
                                 &model))
        return false;
    /* An echo that was fitted by chance must not let inverted polarity in. */
    if (is_retry && upolar_guess_is_only_inverted(tracker->fitter))
        return false;
    if (upolar_estimator_update(&tracker->estimator, y, tracker->codeword, &model))
        publish(tracker);
    return true;
}

/*
 * Tries the frame under one model after another, until one gives a word that is accepted. If none
 * does, the first try stands. A retry is another chance for a wrong word, so it is always verified.
 */
upolar_result upolar_tracker_decode(upolar_tracker *tracker, const float *y, unsigned limit,
                                    uint8_t *payload)
{
    upolar_result first = {0};
    tracker->budget += tracker->budget < MOST_BUDGET;
    for (int source = 0; source < MODEL_SOURCES; source++) {
        const fit_model *models = NULL;
        const size_t count = propose(tracker, (model_source)source, y, &models);
        if (source == FROM_BLIND_FIT && tracker->estimator.trained && limit > tracker->retry_limit)
            limit = tracker->retry_limit;
        for (const fit_model *model = models; model < models + count; model++) {
            const bool is_retry = first.work > 0;
            uint8_t *word = is_retry ? tracker->retried : payload;
            upolar_result result = decode_under(tracker, model, y, limit, word);
            result.work = first.work += result.work;
            first = is_retry ? first : result;
            tracker->budget -= is_retry && source != FROM_LLRS;
            if (!result.ok ||
                !((source == FROM_ESTIMATOR && is_routine(tracker, y, result.metric)) ||
                  verify_and_learn(tracker, *model, is_retry, y, word)))
                continue;
            if (is_retry) {
                memcpy(payload, word, tracker->k);
                tracker->budget = MOST_BUDGET;
            }
            tracker->hypotheses.failures = 0;
            return result;
        }
    }
    return first;
}
