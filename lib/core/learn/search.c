/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "learn/search.h"

#include <math.h>

#include "learn/guess.h"

#define RIVAL_MARGIN 6.0 /* nats below the best score: odds of 400 to 1 */
/* Nats per sample that a parameter must earn: a long real recording departs from any model. */
#define LEAST_WORTH 3e-4
#define IDLE_GAIN 0.01 /* bits: under what a code of any length can turn into rate */
#define LEAST_ROUNDS 4 /* a new regime takes these to find its samples */
#define HORIZON 15     /* rounds that a trailing start may go on gaining at its present rate */
#define PARENTS 3      /* only the largest regimes are split */

typedef struct {
    upolar_fitter *fitter;
    const search_limits *limits;
    shortlist *found;
    const fit_model *parent; /* while one is being split */
} search;

bool upolar_model_suits(const upolar_fitter *fitter, const fit_model *model)
{
    return model->hard == fitter->summary.hard && model->has_erasures == fitter->summary.erasures;
}

/* Unknown uniform bits cannot tell a model from its negative. */
static void settle_sign(const upolar_fitter *fitter, fit_model *model)
{
    if (fitter->summary.known > 0 || fitter_is_shaped(fitter))
        return;
    if (model->regimes[0].taps[upolar_model_main_tap(model)] < 0)
        upolar_model_negate(model);
    for (unsigned r = 0; model->taps == 1 && r < model->regime_count; r++)
        model->regimes[r].taps[0] = fabs(model->regimes[r].taps[0]);
}

void upolar_refine(upolar_fitter *fitter, const search_limits *limits, double bar, fit_model *model)
{
    const double count = fitter->summary.count;
    const double penalty =
        upolar_model_parameters(model) * fmax(log(count + 1) / 2, LEAST_WORTH * count);
    model->score = -INFINITY;
    for (unsigned round = 1; round <= limits->rounds; round++) {
        expectation expected;
        upolar_fitter_pass(fitter, model, PASS_STATISTICS, &expected);
        upolar_fitter_maximise(fitter, &expected, model);
        const double gain = expected.log_likelihood - penalty - model->score;
        model->score = expected.log_likelihood - penalty;
        if (gain < limits->precision ||
            (round >= LEAST_ROUNDS && model->score + HORIZON * gain < bar))
            break;
    }
    upolar_model_sort(model);
    settle_sign(fitter, model);
}

/* Two fits of one shape that have climbed the same hill. */
static bool same_fit(const fit_model *a, const fit_model *b)
{
    if (a->taps != b->taps || a->lead != b->lead || a->regime_count != b->regime_count)
        return false;
    double distance = 0;
    for (unsigned i = 0; i < a->taps; i++)
        distance += fabs(a->regimes[0].taps[i] - b->regimes[0].taps[i]);
    return distance < 0.1 * a->scale;
}

static void offer(search *s, const fit_model *model)
{
    shortlist *found = s->found;
    if (s->limits->exactly && model_states(model) != s->limits->states)
        return;
    size_t place = 0;
    while (place < found->count && !same_fit(&found->models[place], model))
        place++;
    if (place == found->count && found->count < SHORTLIST)
        found->count++;
    else if (place -= place == SHORTLIST, model->score <= found->models[place].score)
        return;
    for (; place > 0 && found->models[place - 1].score < model->score; place--)
        found->models[place] = found->models[place - 1];
    found->models[place] = *model;
    while (found->models[found->count - 1].score < found->models[0].score - RIVAL_MARGIN)
        found->count--;
}

/* Telling two clean regimes apart may describe the samples better, but gains no bit. */
static bool is_idle_split(const search *s, const fit_model *model)
{
    return s->parent && !s->limits->exactly && upolar_model_clean_regimes(model) > 1 &&
           fabs(upolar_model_ceiling(model) - upolar_model_ceiling(s->parent)) < IDLE_GAIN;
}

/* Refines `start`, offers it, and lets it replace `best`, the best of its siblings so far. */
static void compete(search *s, fit_model *start, fit_model *best)
{
    const bool any = s->found->count > 0 && !s->limits->exactly;
    const double bar = fmax(best->score, any ? s->found->models[0].score : -INFINITY);
    upolar_refine(s->fitter, s->limits, bar - RIVAL_MARGIN, start);
    if (is_idle_split(s, start))
        return;
    offer(s, start);
    if (start->score > best->score)
        *best = *start;
}

static bool has_room(const search *s, unsigned regimes, unsigned taps)
{
    return regimes <= s->limits->regimes && regimes * histories_of(taps) <= s->limits->states;
}

static bool is_large(const fit_model *model, unsigned regime)
{
    unsigned larger = 0;
    for (unsigned r = 0; r < model->regime_count; r++)
        larger += model->regimes[r].share > model->regimes[regime].share;
    return larger < PARENTS;
}

/* Adds one regime, if there is room and it pays, or if it is needed for the exact states. */
static bool grow(search *s, fit_model *model)
{
    if (!has_room(s, model->regime_count + 1, model->taps))
        return false;
    fit_model best = {.score = -INFINITY}, start;
    s->parent = model;
    for (unsigned parent = 0; parent < model->regime_count; parent++)
        for (int kind = 0; kind < SPLIT_KINDS && is_large(model, parent); kind++) {
            start = *model;
            if (upolar_guess_split(s->fitter, parent, (split_kind)kind, &start))
                compete(s, &start, &best);
        }
    s->parent = NULL;
    if (best.score <= (s->limits->exactly ? -INFINITY : model->score))
        return false;
    if (best.tie != TIE_NOTHING && !best.hard && !upolar_guess_keeps_taps(s->fitter, &best)) {
        start = best;
        start.tie = TIE_NOTHING;
        compete(s, &start, &best);
    }
    *model = best;
    return true;
}

/*
 * Whether `taps` taps are worth a fit, with the one at `middle` the largest or, where bits are
 * known, aligned with its bit. Samples alone show how long an echo is, but not on which side it
 * lies.
 */
static bool shows_taps(const upolar_fitter *fitter, int taps, int middle)
{
    if (fitter->summary.known == 0)
        return upolar_guess_has_echo(fitter, taps - 1);
    return middle <= MAX_LEAD && (middle == 0 || upolar_guess_has_echo(fitter, -middle)) &&
           (middle == taps - 1 || upolar_guess_has_echo(fitter, taps - 1 - middle));
}

static void add_echo(search *s, const fit_model *model, unsigned taps, fit_model *best)
{
    for (unsigned i = 0; i < taps && has_room(s, model->regime_count, taps); i++) {
        if (!shows_taps(s->fitter, (int)taps, (int)i))
            continue;
        fit_model start = *model;
        upolar_guess_echo(s->fitter, taps, i, &start);
        compete(s, &start, best);
    }
}

static void grow_fully(search *s, fit_model *model)
{
    while (grow(s, model))
        continue;
}

void upolar_search(upolar_fitter *fitter, const search_limits *limits, const fit_model *hint,
                   shortlist *found)
{
    search s = {fitter, limits, found, NULL};
    found->count = 0;
    fit_model plain = {.score = -INFINITY}, echo = plain, best = plain, start;
    if (hint && upolar_model_suits(fitter, hint)) {
        start = *hint;
        compete(&s, &start, &best);
    }
    upolar_guess_plain(fitter, &start);
    compete(&s, &start, &plain);
    for (unsigned taps = 2; taps <= MAX_FIT_TAPS; taps++) {
        if (limits->exactly)
            echo.score = -INFINITY;
        add_echo(&s, &plain, taps, &echo);
        if (limits->exactly && echo.score > -INFINITY)
            grow_fully(&s, &echo);
    }
    best = plain;
    const bool changes = grow(&s, &best);
    /* Strong impulses hide an echo from a model that has no regime for them. */
    for (unsigned taps = 2; changes && best.score > echo.score && taps <= MAX_FIT_TAPS; taps++)
        add_echo(&s, &best, taps, &echo);
    if (echo.score > best.score && !limits->exactly)
        grow_fully(&s, &echo);
    else if (changes)
        grow_fully(&s, &best);
}
