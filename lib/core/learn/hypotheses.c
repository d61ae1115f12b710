/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "learn/hypotheses.h"

#include "learn/llr_model.h"

#define ENOUGH 4096 /* samples that are searched without their neighbours */

#define ISOLATED_FAILURES 2 /* after more in a row, the failed model is no longer a yardstick */
#define CHANCE_GAIN 4.0     /* nats that a round gains on a right model, beyond one a parameter */
#define HOPELESS 0.7        /* of the rate: no error of a blind fit is that large */
#define ROTATION 3          /* one search in so many gives the less likely hypotheses a turn */
#define CLEAR_OFFSET 4.0    /* standard errors */

/* The samples' mean, in standard errors. */
static double offset_of(const float *y, size_t n)
{
    double sum = 0, energy = 0;
    for (size_t i = 0; i < n; i++) {
        const double sample = isfinite(y[i]) ? y[i] : 0;
        sum += sample;
        energy += sample * sample;
    }
    return energy > 0 ? sum / sqrt(energy) : 0;
}

/* A frame is not pooled with its negative: levels of 0, 1 and -1 would look like erasures. */
static bool has_turned_over(const sample_history *samples, const float *y, size_t n)
{
    return samples->count >= n && offset_of(samples->y + samples->count - n, n) * offset_of(y, n) <
                                      -CLEAR_OFFSET * CLEAR_OFFSET;
}

void upolar_hypotheses_add_frame(hypothesis_list *list, const float *y)
{
    if (list->failures++ == 0 || has_turned_over(&list->samples, y, list->n))
        list->samples.count = 0;
    if (list->n < ENOUGH)
        history_add(&list->samples, y, NULL, list->n);
}

/*
 * Short frames say too little alone, but older ones may be from before a change. So searches look
 * back over 1, 4, 1, 16, 1, 4, 1, 64... frames.
 */
static void load(hypothesis_list *list, const float *y)
{
    const sample_history *samples = &list->samples;
    list->searches++;
    if (list->n >= ENOUGH) {
        upolar_fitter_load(list->fitter, y, NULL, list->n);
        return;
    }
    size_t count = list->n;
    for (size_t turn = list->searches; turn % 2 == 0 && count < ENOUGH; turn /= 2)
        count *= 4;
    count = count < samples->count ? count : samples->count;
    upolar_fitter_load(list->fitter, samples->y + samples->count - count, NULL, count);
}

static fit_model *add(hypothesis_list *list, const fit_model *model)
{
    list->models[list->count] = *model;
    return &list->models[list->count++];
}

static void list_hard(hypothesis_list *list, size_t most)
{
    for (unsigned i = 0; i < FLIP_GUESSES && list->count < most; i++) {
        fit_model *model = add(list, &list->found.models[0]);
        if (!upolar_guess_flips(list->next_guess, list->rate, model) ||
            model_states(model) > list->limits.states)
            list->count--;
        list->next_guess = (list->next_guess + 1) % FLIP_GUESSES;
    }
}

/*
 * A blind fit leaves open which tap meets the bit, and the taps' sign. Variant 0 is the usual case,
 * a positive main tap on its bit; the others align the first tap, negate, or both.
 */
static void add_variant(hypothesis_list *list, const fit_model *fitted, unsigned variant)
{
    const unsigned main_tap = upolar_model_main_tap(fitted);
    const bool from_first = variant == 1 || variant == 2;
    /* Without an echo the negative is plain inverted polarity, which is reported, not learnt. */
    if (from_first ? main_tap == 0 : main_tap > MAX_LEAD || (variant > 0 && fitted->taps == 1))
        return;
    fit_model *model = add(list, fitted);
    model->lead = from_first ? 0 : main_tap;
    if ((model->regimes[0].taps[model->lead] < 0) != (variant >= 2) && model->taps > 1)
        upolar_model_negate(model);
}

static void list_soft(hypothesis_list *list, const fit_model *failed, size_t most)
{
    upolar_fitter *fitter = list->fitter;
    double bar = -INFINITY;
    if (failed && list->failures <= ISOLATED_FAILURES && upolar_model_suits(fitter, failed)) {
        expectation expected;
        upolar_fitter_pass(fitter, failed, PASS_BLIND, &expected);
        bar = expected.log_likelihood;
    }
    const bool can_judge = failed && fitter->summary.count >= ENOUGH / 2.0;
    const fit_model *fits[SHORTLIST];
    size_t count = 0;
    for (const fit_model *fit = list->found.models; fit < list->found.models + list->found.count;
         fit++)
        if (fit->score > bar && !(can_judge && upolar_model_ceiling(fit) < HOPELESS * list->rate))
            fits[count++] = fit;
    for (size_t i = 0; i < count; i++) {
        if (i == 0)
            add_variant(list, fits[0], 0);
        if (i + 1 < count)
            add_variant(list, fits[i + 1], 0);
        for (unsigned variant = 1; variant < 4; variant++)
            add_variant(list, fits[i], variant);
    }
    if (failed && failed->taps > 1 && count == 0 && bar > -INFINITY)
        upolar_model_negate(add(list, failed));
    /* Samples alone can mislead a rich model, where the plain one is only blunt. */
    if (list->count > 0 && list->models[0].regime_count > 1)
        upolar_guess_plain(fitter, &list->models[list->count++]);
    if (list->count > most && list->searches % ROTATION == 0) {
        const size_t skipped = 1 + (list->searches / ROTATION * most - 1) % (list->count - 1);
        list->count -= skipped;
        memmove(list->models, list->models + skipped, list->count * sizeof *list->models);
    }
}

bool upolar_hypotheses_new_gain(hypothesis_list *list, const float *y, const fit_model *failed)
{
    const sample_summary *summary = &list->fitter->summary;
    list->count = 0;
    if (list->failures > ISOLATED_FAILURES)
        return false;
    upolar_fitter_load(list->fitter, y, NULL, list->n);
    const double factor = summary->scale / failed->scale;
    if (summary->nonzero > 0 && failed->hard == summary->hard && fabs(log(factor)) > NEW_GAIN)
        upolar_model_amplify(add(list, failed), factor);
    return list->count > 0;
}

bool upolar_hypotheses_as_llrs(hypothesis_list *list, const float *y)
{
    const sample_summary *summary = &list->fitter->summary;
    list->count = 0;
    upolar_fitter_load(list->fitter, y, NULL, list->n);
    if (summary->nonzero > 0 && !summary->hard)
        upolar_llr_guess(y, list->n, summary->scale, list->rate, &list->models[list->count++]);
    return list->count > 0;
}

/* Whether a round of fitting finds nothing to mend in `model`, and no echo that it lacks. */
static bool still_fits(upolar_fitter *fitter, const fit_model *model)
{
    if (!upolar_model_suits(fitter, model))
        return false;
    for (unsigned lag = model->taps; lag < MAX_FIT_TAPS; lag++)
        if (upolar_guess_has_echo(fitter, (int)lag))
            return false;
    fit_model mended = *model;
    expectation before, after;
    upolar_fitter_pass(fitter, model, PASS_STATISTICS, &before);
    upolar_fitter_maximise(fitter, &before, &mended);
    upolar_fitter_pass(fitter, &mended, 0, &after);
    return after.log_likelihood - before.log_likelihood <
           CHANCE_GAIN + upolar_model_parameters(model);
}

/*
 * A search takes the bits to be random, so the codeword of a sparse payload looks like an offset or
 * an echo. The last hypothesis has neither.
 */
static void add_symmetric(hypothesis_list *list, const search_limits *limits, size_t most)
{
    const fit_model *best = &list->found.models[0];
    if (!list->bits_may_mislead || most < 2 || !(best->has_offset || best->taps > 1))
        return;
    upolar_fitter_assume_symmetry(list->fitter);
    upolar_search(list->fitter, limits, NULL, &list->found);
    list->count = list->count < most ? list->count : most - 1;
    add(list, &list->found.models[0]);
}

void upolar_hypotheses_fit(hypothesis_list *list, const float *y, const fit_model *failed,
                           size_t most)
{
    upolar_fitter *fitter = list->fitter;
    const sample_summary *summary = &fitter->summary;
    const bool first = list->failures == 1;
    list->count = 0;
    list->took_search = false;
    if (first)
        list->searches = list->next_guess = 0;
    load(list, y);
    if (summary->nonzero == 0)
        return;
    /* One failure under a model that fits is most likely the noise's doing. */
    const bool bad_luck = first && failed && still_fits(fitter, failed);
    if (bad_luck && !summary->hard) {
        if (failed->taps > 1)
            upolar_model_negate(add(list, failed));
        return;
    }
    list->took_search = !summary->hard || summary->erasures;
    search_limits limits = list->limits;
    limits.regimes = list->failures > ISOLATED_FAILURES ? limits.regimes : 2;
    if (list->took_search) {
        upolar_search(fitter, &limits, NULL, &list->found);
    } else {
        upolar_guess_plain(fitter, &list->found.models[0]);
        list->found.count = 1;
    }
    if (summary->hard) {
        list_hard(list, bad_luck ? 2 : most);
    } else {
        list_soft(list, failed, most);
        add_symmetric(list, &limits, most);
    }
    list->count = list->count < most ? list->count : most;
}
