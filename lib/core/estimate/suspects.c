/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "estimate/suspects.h"

#define ENOUGH 4096 /* samples that are searched without their neighbours */

#define ISOLATED_FAILURES 2 /* after more in a row, the failed model is no longer a yardstick */
#define HOPELESS 0.7        /* of the rate */

void upolar_suspects_hear(suspects *list, const float *y)
{
    if (list->failures++ == 0)
        list->heard.count = 0;
    if (list->n < ENOUGH)
        history_add(&list->heard, y, NULL, list->n);
}

/*
 * Short frames say too little alone, but older ones may be from before a change. So searches look
 * back over 1, 4, 1, 16, 1, 4, 1, 64... frames.
 */
static void load(suspects *list, const float *y)
{
    const sample_history *heard = &list->heard;
    list->searches++;
    if (list->n >= ENOUGH) {
        upolar_fitter_load(list->fitter, y, NULL, list->n);
        return;
    }
    size_t count = list->n;
    for (size_t turn = list->searches; turn % 2 == 0 && count < ENOUGH; turn /= 2)
        count *= 4;
    count = count < heard->count ? count : heard->count;
    upolar_fitter_load(list->fitter, heard->y + heard->count - count, NULL, count);
}

static fit_model *add(suspects *list, const fit_model *model)
{
    list->models[list->count] = *model;
    return &list->models[list->count++];
}

static void list_hard(suspects *list, size_t most)
{
    for (unsigned i = 0; i < FLIP_GUESSES && list->count < most; i++) {
        fit_model *model = add(list, &list->found.models[0]);
        if (!upolar_guess_flips(list->next_guess, list->rate, model) ||
            model_states(model) > list->limits.states)
            list->count--;
        list->next_guess = (list->next_guess + 1) % FLIP_GUESSES;
    }
}

static void list_soft(suspects *list, const fit_model *failed, size_t most)
{
    upolar_fitter *fitter = list->fitter;
    double bar = -INFINITY;
    if (failed && list->failures <= ISOLATED_FAILURES && upolar_model_suits(fitter, failed)) {
        expectation expected;
        upolar_fitter_pass(fitter, failed, PASS_BLIND, &expected);
        bar = expected.log_likelihood;
    }
    const bool can_judge = failed && fitter->summary.count >= ENOUGH / 2;
    for (size_t i = 0; i < list->found.count; i++) {
        const fit_model *model = &list->found.models[i];
        if (model->score <= bar ||
            (can_judge && upolar_model_ceiling(model) < HOPELESS * list->rate))
            continue;
        add(list, model);
        /* Without an echo the negative is plain inverted polarity, which is reported, not learnt.
         */
        if (model->taps > 1)
            upolar_model_negate(add(list, model));
    }
    if (failed && failed->taps > 1 && list->count == 0 && bar > -INFINITY)
        upolar_model_negate(add(list, failed));
    /* When work is short, the suspects that do not fit in get their turn on other frames. */
    if (list->count > most && list->searches % 3 == 0)
        memmove(list->models, list->models + list->count - most, most * sizeof *list->models);
}

void upolar_suspects_list(suspects *list, const float *y, const fit_model *failed, size_t most)
{
    const sample_summary *summary = &list->fitter->summary;
    list->count = 0;
    if (list->failures == 1)
        list->searches = list->next_guess = 0;
    load(list, y);
    list->took_search = summary->nonzero > 0 && (!summary->hard || summary->erasures);
    if (summary->nonzero == 0)
        return;
    if (list->took_search) {
        upolar_search(list->fitter, &list->limits, NULL, &list->found);
    } else {
        upolar_guess_plain(list->fitter, &list->found.models[0]);
        list->found.count = 1;
    }
    /* A new gain is the likeliest change, and the old model knows more than samples alone. */
    if (failed && failed->hard == summary->hard && list->failures <= ISOLATED_FAILURES &&
        fabs(log(summary->scale / failed->scale)) > NEW_GAIN)
        upolar_model_amplify(add(list, failed), summary->scale / failed->scale);
    if (summary->hard)
        list_hard(list, most);
    else
        list_soft(list, failed, most);
    list->count = list->count < most ? list->count : most;
}
