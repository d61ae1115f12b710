/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/edge_search.h"

#include "base/error.h"
#include "detect/smoother.h"
#include "receive/idle_word.h"
#include "receive/offset_scorer.h"
#include "receive/tracker.h"

/* No symbol is trusted further, in nats: the model may be only a guess. */
#define LARGEST_LLR 10.0F
/* One window in so many is read as a demapper's LLRs, not under a fitted model. */
#define LLR_TURN 4
/* An offset is worth a decode if it has this share of the highest score that the code allows. */
#define SHARE_OF_CEILING 0.5
/* But not if it is this many nats behind the best. */
#define RIVAL_MARGIN 4

struct edge_search {
    arena memory;
    size_t n;
    size_t span; /* of the longest window */
    offset_scorer scorer;
    float least_score;
    idle_word idle;
    const float *window;

    upolar_fitter *fitter;
    hypothesis_list hypotheses;
    fitted_channel fitted;
    trellis_builder channel;
    smoother smoothing;

    float *samples;
    float *llrs;      /* in the smoother's order */
    int8_t *bytes[2]; /* as they are, and negated: positive means 0 */
};

static size_t larger(size_t a, size_t b)
{
    return a > b ? a : b;
}

static void lay_out(edge_search *search, arena *memory, const upolar_code *code, channel_room room)
{
    const size_t span = search->span = 2 * code->n;
    upolar_scorer_init(&search->scorer, memory, code);
    upolar_idle_init(&search->idle, memory, code);
    upolar_trellis_init(&search->channel, memory, room, code->spec.law, false);
    upolar_smoother_init(&search->smoothing, memory, search->scorer.kernels, span,
                         upolar_trellis_states(room, code->spec.law), room.laws, false);
    search->samples = upolar_arena_take(memory, span, sizeof(float));
    search->llrs = upolar_arena_take(memory, smoother_window(span), LANES * sizeof(float));
    for (int sign = 0; sign < 2; sign++) {
        search->bytes[sign] = upolar_arena_take(memory, span + BATCH, 1);
        if (!memory->failed)
            memset(search->bytes[sign], 0, span + BATCH);
    }
}

edge_search *upolar_edge_search_create(const upolar_code *code, const upolar_channel *told,
                                       upolar_error *error)
{
    const unsigned states = upolar_tracker_states(code, NULL);
    const channel_room fitted = upolar_tracker_room(states);
    const channel_room given = told ? upolar_channel_room(told) : fitted;
    const channel_room room = {(unsigned)larger(fitted.states, given.states),
                               larger(fitted.edges, given.edges), larger(fitted.laws, given.laws),
                               larger(fitted.alphabet, given.alphabet)};
    arena memory = {0};
    edge_search *search = upolar_arena_take(&memory, 1, sizeof *search);
    if (search) {
        memset(search, 0, sizeof *search);
        lay_out(search, &memory, code, room);
        search->memory = memory;
        search->fitter = upolar_fitter_create(HISTORY_SIZE, states, code->spec.law, error);
    }
    if (!search || memory.failed || !search->fitter) {
        upolar_edge_search_destroy(search);
        upolar_fail_memory(error);
        return NULL;
    }
    search->n = code->n;
    search->least_score =
        (float)fmin(log((double)code->n), SHARE_OF_CEILING * search->scorer.ceiling);
    upolar_tracker_init_hypotheses(&search->hypotheses, code, search->fitter, states);
    return search;
}

void upolar_edge_search_destroy(edge_search *search)
{
    if (!search)
        return;
    upolar_fitter_destroy(search->fitter);
    arena memory = search->memory; /* the search lies within it */
    upolar_arena_free(&memory);
}

void upolar_edge_search_reset(edge_search *search)
{
    search->hypotheses.failures = 0;
}

/* Fits the n samples `y`. Successive windows get different guesses, in case one is wrong. */
static bool guess_channel(edge_search *search, const float *y, conditioning *rule)
{
    hypothesis_list *list = &search->hypotheses;
    upolar_hypotheses_add_frame(list, y);
    if (list->failures % LLR_TURN != 0 || !upolar_hypotheses_as_llrs(list, y))
        upolar_hypotheses_fit(list, y, NULL, 1);
    if (list->count == 0)
        return false;
    *rule = upolar_model_normalise(list->models, &search->fitted);
    return upolar_trellis_from_channel(&search->channel, &search->fitted.channel);
}

/* Returns the sign of the LLRs that means 0. */
static float detect(edge_search *search)
{
    const trellis *channel = &search->channel.view;
    smoother *smoothing = &search->smoothing;
    if (channel->states == 1) {
        search->scorer.kernels->symbols(channel, search->samples, smoothing->symbol_of_place,
                                        smoothing->job.steps, smoothing->planes, search->llrs);
        return 1;
    }
    const detector smoothed = upolar_smoother_load(smoothing, channel, search->samples);
    smoothed.detect(smoothed.state, NULL, search->llrs);
    return -1;
}

static void quantise(edge_search *search, float sign)
{
    const size_t steps = search->smoothing.job.steps;
    for (size_t lane = 0, i = 0; lane < LANES; lane++)
        for (size_t t = 0; t < steps && i < search->span; t++, i++) {
            const float llr = sign * search->llrs[t * LANES + lane];
            const float low = llr < LARGEST_LLR ? llr : LARGEST_LLR;
            const float steps_up = BYTE_LLR_SCALE * (low > -LARGEST_LLR ? low : -LARGEST_LLR);
            const int byte = (int)(steps_up + BYTE_CERTAIN + 0.5F) - BYTE_CERTAIN;
            search->bytes[0][i] = (int8_t)byte;
            search->bytes[1][i] = (int8_t)-byte;
        }
}

bool upolar_edge_search_load(edge_search *search, const upolar_channel *told, const float *y,
                             size_t count)
{
    conditioning rule = {.gain = 1, .reach = INFINITY};
    search->window = y;
    const uint64_t mode = upolar_flush_denormals();
    const bool has_channel = (told && upolar_trellis_from_channel(&search->channel, told)) ||
                             guess_channel(search, y + (count - search->n) / 2, &rule);
    if (has_channel) {
        search->scorer.kernels->condition(rule, y, count, search->samples);
        for (size_t i = count; i < search->span; i++)
            search->samples[i] = NAN;
        quantise(search, detect(search));
    }
    upolar_restore_float_mode(mode);
    return has_channel;
}

static void offer(edge_candidates *found, size_t offset, float score)
{
    size_t place = found->count;
    if (place < MOST_CANDIDATES)
        found->count++;
    else if (score <= found->scores[--place])
        return;
    for (; place > 0 && found->scores[place - 1] < score; place--) {
        found->offsets[place] = found->offsets[place - 1];
        found->scores[place] = found->scores[place - 1];
    }
    found->offsets[place] = offset;
    found->scores[place] = score;
}

edge_candidates upolar_edge_search_rank(edge_search *search, size_t first, size_t end)
{
    edge_candidates found = {0};
    const size_t idle = upolar_idle_find(&search->idle, search->window, search->n, first, end);
    for (; first < end; first += BATCH) {
        float scores[BATCH], negated[BATCH] = {0};
        upolar_scorer_run(&search->scorer, search->bytes[0] + first, scores);
        if (search->scorer.shows_polarity)
            upolar_scorer_run(&search->scorer, search->bytes[1] + first, negated);
        for (size_t f = 0; f < BATCH && first + f < end; f++) {
            const float score = scores[f] > negated[f] ? scores[f] : negated[f];
            if (score >= search->least_score)
                offer(&found, first + f, score);
        }
    }
    while (found.count > 0 && found.scores[found.count - 1] < found.scores[0] - RIVAL_MARGIN)
        found.count--;
    if (idle < end) {
        offer(&found, idle, INFINITY);
        found.scores[0] = search->least_score;
    }
    return found;
}
