/* SPDX-License-Identifier: GPL-3.0-or-later */

/*
 * A sample times the conjugate of the one some pilots later has lost the carrier. Those products
 * are correlated with the pilots' own at every shift, by transforms. One lag finds a clear signal,
 * and the powers of more are added for a weak one.
 */

#include "modem/symbols/search.h"

#include <string.h>

#define LAGS 16
#define LAG_GROWTH 4
#define MOST_PARTS 4

bool upolar_pilot_search_init(pilot_search *search, arena *memory, pilot_meter *meter,
                              size_t longest)
{
    const size_t pilots = meter->layout->pilots;
    const size_t size = fft_size_for(2 * pilots);
    search->meter = meter;
    search->forward = upolar_fft_create(size, 1, FFT_FORWARD);
    search->backward = upolar_fft_create(size, 2, FFT_BACKWARD);
    search->references = upolar_arena_take(memory, LAGS * size, sizeof(iq));
    search->levelled = upolar_arena_take(memory, longest, sizeof(iq));
    search->scores = upolar_arena_take(memory, 2 * meter->layout->cycle, sizeof(float));
    if (!search->forward || !search->backward || memory->failed)
        return false;
    for (size_t lag = 1; lag <= LAGS; lag++) {
        for (size_t i = 0; i < 2 * pilots; i++)
            search->forward->in[i] =
                iq_scale(iq_mul_conj(meter->pilots[i % pilots], meter->pilots[(i + lag) % pilots]),
                         1 / (float)size);
        upolar_fft_run(search->forward);
        memcpy(search->references + (lag - 1) * size, search->forward->out, size * sizeof(iq));
    }
    memset(search->forward->in, 0, size * sizeof(iq));
    return true;
}

void upolar_pilot_search_release(pilot_search *search)
{
    upolar_fft_destroy(search->forward);
    upolar_fft_destroy(search->backward);
}

/* For the alignments whose first pilot is sample `first` of `count`. Cycles are summed. */
static void add_lag(pilot_search *search, size_t count, size_t first, size_t lag)
{
    const size_t pilots = search->meter->layout->pilots;
    const size_t size = search->forward->size;
    const size_t later = lag * PILOT_SPACING;
    iq *restrict products = search->forward->in;
    memset(products, 0, pilots * sizeof(iq));
    for (size_t t = first, i = 0; t + later < count; t += PILOT_SPACING) {
        products[i] =
            iq_add(products[i], iq_mul_conj(search->levelled[t], search->levelled[t + later]));
        i = i + 1 < pilots ? i + 1 : 0;
    }
    upolar_fft_run(search->forward);
    const iq *restrict spectrum = search->forward->out;
    const iq *restrict reference = search->references + (lag - 1) * size;
    iq *restrict both = search->backward->in;
    for (size_t f = 0; f < size; f++)
        both[f] = iq_mul_conj(reference[f], spectrum[f]);
    both[size] = iq_mul(reference[0], spectrum[0]);
    for (size_t f = 1; f < size; f++)
        both[size + f] = iq_mul(reference[f], spectrum[size - f]);
    upolar_fft_run(search->backward);
    for (size_t way = 0; way < 2; way++) {
        float *restrict scores = search->scores + (2 * first + way) * pilots;
        const iq *restrict sums = search->backward->out + way * size;
        for (size_t i = 0; i < pilots; i++)
            scores[i] += iq_power(sums[i]);
    }
}

/* A real constellation is the same both ways round, and rounding must not call it swapped. */
static alignment likeliest(const pilot_search *search, int64_t from)
{
    const size_t pilots = search->meter->layout->pilots;
    const float *scores = search->scores;
    size_t best = 0;
    for (size_t i = 1; i < 2 * search->meter->layout->cycle; i++)
        best = scores[i] > scores[best] ? i : best;
    return (alignment){from + (int64_t)(best / pilots / 2) -
                           (int64_t)(best % pilots * PILOT_SPACING),
                       best / pilots % 2 && scores[best] > 1.01F * scores[best - pilots]};
}

double upolar_pilot_search_score(pilot_search *search, stretch heard, alignment at)
{
    const int64_t length = heard.to - heard.from;
    double best = 0;
    for (int64_t parts = 1; parts <= MOST_PARTS && best < LOCK_SCORE; parts *= 2)
        for (int64_t half = 0; half + 2 <= 2 * parts; half++) {
            stretch part = heard;
            part.from = heard.from + length * half / (2 * parts);
            part.to = heard.from + length * (half + 2) / (2 * parts);
            best = fmax(best, upolar_pilots_fit(search->meter, part, at).score);
        }
    return best;
}

search_result upolar_pilot_search_run(pilot_search *search, stretch heard)
{
    const size_t count = (size_t)(heard.to - heard.from);
    for (size_t t = 0; t < count; t++)
        search->levelled[t] = levelled_at(&heard, heard.from + (int64_t)t);
    memset(search->scores, 0, 2 * search->meter->layout->cycle * sizeof(float));
    search_result best = {.score = -1};
    for (size_t lag = 1, last = 1; last <= LAGS && best.score < LOCK_SCORE; last *= LAG_GROWTH) {
        for (; lag <= last; lag++)
            for (size_t first = 0; first < PILOT_SPACING; first++)
                add_lag(search, count, first, lag);
        const alignment at = likeliest(search, heard.from);
        const double score = upolar_pilot_search_score(search, heard, at);
        if (score > best.score)
            best = (search_result){at, score};
    }
    return best;
}
