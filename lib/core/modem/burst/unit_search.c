/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/burst/unit_search.h"

#include <string.h>
#include <volk/volk.h>

#include "dsp/excision.h"

#define OFFSET_LINES 3 /* between the offsets tried: halfway costs 1.2 dB */
#define HOP_SCORES (2 * SEARCH_HOP)
#define PART_SCORES (HOP_SCORES / SEARCH_PARTS)
#define LEVEL_CELL 16 /* symbols that share a gain */
#define LEVEL_CELLS (SEARCH_BLOCK / LEVEL_CELL)
/* Scores are kept in sixteenths, and cut so that the longest sum fits. */
#define SCORE_ONE 16
#define MAX_SCORE (INT16_MAX / MAX_REPEATS)

/*
 * For each choice of repeats, a sum that noise passes once in 10^5 tries for one unit, 5 10^5 for
 * up to four, and 10^7 for more, whose headers cost more to try. Wider searches raise them a
 * little.
 */
static const float THRESHOLDS[REPEAT_CHOICES] = {11.5F, 16, 18.5F, 21, 28.5F, 36, 47, 60};
/* Spread units may differ in offset and in their strongest path, so one may speak for all. */
#define LONE_MARGIN 1
#define USUAL_OFFSETS 9.0
/* Long sums are for weak bursts, so one unit may not stand for more than this. */
#define LONE_SHARE 8
/*
 * A buzz that repeats with the units' period passes any fixed sum. So a threshold rises with its
 * candidates that failed within so many hops, past a number that noise does not reach.
 */
#define FAILURE_HOPS 128
#define FREE_FAILURES 8.0

_Static_assert(SEARCH_BLOCK == EXCISION_SYMBOLS, "the search's spectrum is excised");

static void set_thresholds(unit_search *search)
{
    const double wider = fmax(0, log((double)search->offsets / USUAL_OFFSETS) / 2);
    for (size_t choice = 0; choice < REPEAT_CHOICES; choice++) {
        const double raised = fmax(1, search->failures[choice] / FREE_FAILURES);
        search->thresholds[choice] = (int)(SCORE_ONE * (THRESHOLDS[choice] + wider) * raised);
    }
}

void upolar_unit_search_blame(unit_search *search, const unit_candidate *candidate)
{
    for (size_t choice = 0; choice < REPEAT_CHOICES; choice++)
        search->failures[choice] += upolar_burst_repeats[choice] == candidate->units;
}

void upolar_unit_search_forgive(unit_search *search)
{
    memset(search->failures, 0, sizeof search->failures);
}

bool upolar_unit_search_init(unit_search *search, const unit_shape *unit, double rolloff,
                             double max_offset, unsigned oversampling)
{
    const correlator_shape shape = {SEARCH_BLOCK, oversampling, 2 * SEARCH_BLOCK, rolloff};
    iq word[SYNC_LENGTH];
    upolar_sync_word(word);
    search->max_offset = max_offset;
    search->unit_length = unit->length;
    search->offsets = 2 * (size_t)lround(max_offset * SEARCH_BLOCK / OFFSET_LINES) + 1;
    search->history = (upolar_longest_head(unit) / SEARCH_HOP + 2) * HOP_SCORES;
    const size_t scores = search->offsets * (search->history + HOP_SCORES);
    search->scores = upolar_arena_take(&search->memory, scores, sizeof(int16_t));
    search->lines = upolar_arena_take(&search->memory, SEARCH_BLOCK * oversampling, sizeof(float));
    if (!upolar_correlator_init(&search->sync, &shape, word, SYNC_LENGTH, &search->memory))
        return false;
    memset(search->scores, 0, scores * sizeof(int16_t));
    return true;
}

void upolar_unit_search_release(unit_search *search)
{
    upolar_correlator_release(&search->sync);
    upolar_arena_free(&search->memory);
}

/* The scores from half symbol `time` on, which may be negative. */
static int16_t *scores_at(const unit_search *search, size_t offset, int64_t time)
{
    const int64_t history = (int64_t)search->history;
    return search->scores + offset * (search->history + HOP_SCORES) + (time + history) % history;
}

/* Evens out the block's level, and returns the share of it that is not silence. */
static float level_block(const iq *samples, size_t cell, iq *out)
{
    float powers[LEVEL_CELLS + 2];
    for (size_t c = 0; c < LEVEL_CELLS; c++) {
        lv_32fc_t power;
        const lv_32fc_t *values = (const lv_32fc_t *)(samples + c * cell);
        volk_32fc_x2_conjugate_dot_prod_32fc(&power, values, values, (unsigned)cell);
        powers[c + 1] = lv_creal(power);
    }
    powers[0] = powers[2];
    powers[LEVEL_CELLS + 1] = powers[LEVEL_CELLS - 1];
    float live = 0;
    for (size_t c = 0; c < LEVEL_CELLS; c++) {
        const float power = powers[c] + powers[c + 1] + powers[c + 2];
        const float gain = power > 1e-30F ? 1 / sqrtf(power) : 0;
        for (size_t i = c * cell; i < (c + 1) * cell; i++)
            out[i] = iq_scale(samples[i], gain);
        live += gain > 0;
    }
    return live * LEVEL_CELL / SEARCH_BLOCK;
}

static ptrdiff_t lines_of(const unit_search *search, size_t offset)
{
    return ((ptrdiff_t)offset - (ptrdiff_t)search->offsets / 2) * OFFSET_LINES;
}

static void store_scores(unit_search *search, size_t offset, const float *powers, float scale)
{
    int16_t *scores = scores_at(search, offset, 2 * search->next);
    for (size_t i = 0; i < HOP_SCORES; i++) {
        const float score = powers[i] * scale + 0.5F;
        scores[i] = (int16_t)(score < MAX_SCORE ? score : MAX_SCORE);
    }
    if (scores == scores_at(search, offset, 0))
        memcpy(scores + search->history, scores, HOP_SCORES * sizeof *scores);
}

void upolar_unit_search_step(unit_search *search, const iq *samples)
{
    correlator *sync = &search->sync;
    const float live =
        level_block(samples, LEVEL_CELL * sync->shape.oversampling, sync->forward->in);
    upolar_fft_run(sync->forward);
    upolar_excise(sync->forward->out, sync->shape.oversampling, search->max_offset);
    upolar_correlator_load(sync);
    const size_t width = SEARCH_BLOCK + (search->offsets - 1) * OFFSET_LINES;
    volk_32fc_magnitude_squared_32f(
        search->lines, (const lv_32fc_t *)upolar_correlator_band(sync, 0, width), (unsigned)width);
    for (size_t offset = 0; offset < search->offsets; offset++) {
        float powers[2 * SEARCH_LEAD + HOP_SCORES];
        float band;
        volk_32f_accumulator_s32f(&band, search->lines + offset * OFFSET_LINES, SEARCH_BLOCK);
        upolar_correlator_run(sync, lines_of(search, offset), powers, 2 * SEARCH_LEAD + HOP_SCORES);
        store_scores(search, offset, powers + 2 * SEARCH_LEAD,
                     band > 1e-20F ? SCORE_ONE * SEARCH_BLOCK * live / band : 0);
    }
    for (size_t choice = 0; choice < REPEAT_CHOICES; choice++)
        search->failures[choice] -= search->failures[choice] / FAILURE_HOPS;
    set_thresholds(search);
    search->next += SEARCH_HOP;
}

/* The best so far for one number of units at one period. */
typedef struct {
    int score;
    size_t offset;
    int64_t time;
} peak;

/* Returns the largest sum. */
static int add_scores(int16_t *restrict sums, const int16_t *restrict scores)
{
    int16_t most = 0;
    for (size_t i = 0; i < PART_SCORES; i++) {
        sums[i] = (int16_t)(sums[i] + scores[i]);
        most = (int16_t)(sums[i] > most ? sums[i] : most);
    }
    return most;
}

static void raise_peak(peak *best, const int16_t *sums, int most, size_t offset, int64_t first)
{
    for (size_t i = 0; most > best->score; i++)
        if (sums[i] == most)
            *best = (peak){most, offset, first + (int64_t)i};
}

/* Fills a peak for each of the first `choices` of repeats. It may stay below its threshold. */
static void find_peaks(const unit_search *search, int64_t first, size_t period, size_t choices,
                       peak *peaks)
{
    for (size_t choice = 0; choice < choices; choice++)
        peaks[choice] = (peak){search->thresholds[choice] - 1, 0, 0};
    for (size_t offset = 0; offset < search->offsets; offset++) {
        int16_t sums[PART_SCORES] = {0};
        for (size_t choice = 0, units = 0; choice < choices; choice++) {
            int most = 0;
            for (; units < upolar_burst_repeats[choice]; units++)
                most = add_scores(sums,
                                  scores_at(search, offset, first - (int64_t)(2 * units * period)));
            raise_peak(peaks + choice, sums, most, offset, first);
        }
    }
}

static bool rests_on_one_unit(const unit_search *search, const peak *found, size_t choice)
{
    int most = 0;
    for (size_t unit = 0; unit < upolar_burst_repeats[choice]; unit++) {
        const int term = *scores_at(search, found->offset,
                                    found->time - (int64_t)(2 * unit * search->unit_length));
        most = term > most ? term : most;
    }
    return found->score - most + LONE_SHARE * SCORE_ONE < search->thresholds[choice];
}

static unit_candidate candidate_at(const unit_search *search, const peak *found, size_t units,
                                   size_t period)
{
    return (unit_candidate){(double)found->time / 2,
                            (double)lines_of(search, found->offset) / SEARCH_BLOCK, units, period};
}

static size_t find_adjacent(const unit_search *search, int64_t first, unit_candidate *candidates)
{
    peak peaks[REPEAT_CHOICES];
    size_t count = 0;
    find_peaks(search, first, search->unit_length, REPEAT_CHOICES, peaks);
    for (size_t choice = 0; choice < REPEAT_CHOICES; choice++) {
        const size_t units = upolar_burst_repeats[choice];
        if (peaks[choice].score >= search->thresholds[choice] &&
            (units <= MAX_SPREAD_REPEATS || !rests_on_one_unit(search, peaks + choice, choice)))
            candidates[count++] = candidate_at(search, peaks + choice, units, search->unit_length);
    }
    return count;
}

/* The first choices of repeats are 1, 2, 3 and 4. */
static size_t find_spread(const unit_search *search, int64_t first, unit_candidate *candidates)
{
    peak peaks[MAX_SPREAD_REPEATS];
    peak lone = {0, 0, 0};
    size_t count = 0;
    find_peaks(search, first, SPREAD_PERIOD, MAX_SPREAD_REPEATS, peaks);
    for (size_t back = 0; back < MAX_SPREAD_REPEATS; back++) {
        peak one;
        find_peaks(search, first - (int64_t)(2 * back * SPREAD_PERIOD), 0, 1, &one);
        if (one.score > lone.score)
            lone = (peak){one.score, one.offset, one.time + (int64_t)(2 * back * SPREAD_PERIOD)};
        const bool summed = peaks[back].score >= search->thresholds[back];
        if (back > 0 && (summed || lone.score >= search->thresholds[0] + LONE_MARGIN * SCORE_ONE))
            candidates[count++] =
                candidate_at(search, summed ? peaks + back : &lone, back + 1, SPREAD_PERIOD);
    }
    return count;
}

size_t upolar_unit_search_candidates(const unit_search *search, size_t part,
                                     unit_candidate *candidates)
{
    const int64_t first = 2 * (search->next - SEARCH_HOP) + (int64_t)part * PART_SCORES;
    const size_t count = find_adjacent(search, first, candidates);
    return count + find_spread(search, first, candidates + count);
}

void upolar_unit_search_forget(unit_search *search, double sync)
{
    const int64_t reach = 2 * (TAP_REACH + SEARCH_LEAD);
    const int64_t history = (int64_t)search->history;
    for (int64_t time = llround(2 * sync) - reach; time <= llround(2 * sync) + reach; time++) {
        if (time >= 2 * search->next || time < 2 * search->next - history)
            continue;
        const bool repeated = (time + history) % history < HOP_SCORES;
        for (size_t offset = 0; offset < search->offsets; offset++) {
            int16_t *score = scores_at(search, offset, time);
            score[0] = score[repeated ? history : 0] = 0;
        }
    }
}
