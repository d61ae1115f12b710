/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decode/schedule.h"

#include <math.h>

/*
 * Passes before the last drop a path this far behind the best, in nats, at a list of 8; and one
 * more for each doubling. The last drops a path only where it would cost a refresh, and then far
 * behind: at 19 nats that would lose 2 frames in 10^5, and a third as many for each 4 more.
 */
#define EARLY_GAP 8.0F
#define LAST_GAP 24.0F

/* A list of 8 costs little more than one of 2, since its paths are lanes. Then lists grow fourfold.
 */
#define FIRST_LIST 8
#define GROWTH 4

/* Refreshes up to the first list, as 2^cut subtrees: more cost more than they save. */
#define EARLY_CUT 3

/* With this over n^(1/4) more information than the rate, in bits a symbol, SC mostly needs none. */
#define EASY_MARGIN 0.6
/* LLRs enough to give the information to 0.01 bit. */
#define MARGIN_BLOCKS 64
#define LN2 0.6931471805599453

static unsigned least(unsigned a, unsigned b)
{
    return a < b ? a : b;
}

pass_plan upolar_schedule_whole(const list_decoder *decoder, unsigned limit)
{
    const detector *channel = decoder->frame->detector;
    pass_plan plan = {.list = limit, .gap = NO_PATH};
    if (source_takes_priors(decoder->frame)) {
        plan.shared = channel->cost == DETECTOR_BEST_PATH;
        plan.cut = decoder->parity.finest_cut;
        while (channel->refreshes && 1U << plan.cut > channel->refreshes)
            plan.cut--;
    }
    return plan;
}

/* The code is spread, so its first slots are a fair sample of the frame. */
static bool is_easy(list_decoder *decoder)
{
    const source *frame = decoder->frame;
    const upolar_code *code = frame->code;
    const unsigned sent = least((unsigned)code->n, (unsigned)code->spec.phases);
    const size_t blocks = least(sent / LANES, MARGIN_BLOCKS);
    upolar_source_fetch(frame, 0, blocks, decoder->inputs);
    const double doubt = frame->kernels->entropy(decoder->inputs, blocks) / LN2;
    const double rate = (double)code->covered / sent;
    return doubt < (1 - rate - EASY_MARGIN / sqrt(sqrt(sent))) * (double)(blocks * LANES);
}

pass_plan upolar_schedule_first(list_decoder *decoder)
{
    pass_plan plan = upolar_schedule_whole(decoder, 1);
    plan.rough = !decoder->frame->form.precise;
    if (plan.cut > 0)
        plan.cut = is_easy(decoder) ? 0 : least(plan.cut, EARLY_CUT);
    return plan;
}

bool upolar_schedule_next(const list_decoder *decoder, unsigned limit, pass_plan *plan)
{
    const pass_plan failed = *plan;
    *plan = upolar_schedule_whole(decoder, limit);
    if (failed.list == limit && failed.gap >= LAST_GAP)
        return failed.cut < plan->cut;
    const unsigned list = failed.list == 1 ? FIRST_LIST : GROWTH * failed.list;
    const bool precise = decoder->frame->form.precise;
    /* A cheap pass at the full size pays only before a last one that is dear. */
    const bool rehearses = !precise && (list > FIRST_LIST || plan->cut > EARLY_CUT);
    if (list > limit || (list == limit && !rehearses)) {
        if (!precise && source_takes_priors(decoder->frame))
            plan->gap = LAST_GAP;
        return true;
    }
    plan->list = list;
    plan->shared = true;
    plan->rough = !precise;
    plan->gap = precise ? NO_PATH : EARLY_GAP + (float)__builtin_ctz(list / FIRST_LIST);
    if (list == FIRST_LIST)
        plan->cut = least(plan->cut, EARLY_CUT);
    return true;
}
