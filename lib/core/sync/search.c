/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/search.h"

#include <string.h>
#include <volk/volk.h>

#include "dsp/excision.h"

#define SCORE_ONE 16 /* scores are kept in sixteenths, and cut so that the longest sum fits */
#define BAND_GROUPS (2 * EXCISION_GROUPS) /* in the inverse transform */

/* NOLINTNEXTLINE(misc-redundant-expression): the two are equal only for now */
_Static_assert(2 * SEARCH_CELL % SCORE_LANES == 0, "runs of scores are whole vectors");

/* The root-raised-cosine pulse's spectrum, at a frequency in symbol rates. */
static float pulse_gain(double frequency, double rolloff)
{
    if (rolloff == 0)
        return 1;
    const double past = (fabs(frequency) - (1 - rolloff) / 2) / rolloff;
    return (float)cos(TWO_PI / 4 * fmax(0, fmin(1, past)));
}

/* Where the band about line `centre` begins, a symbol rate below it. */
static size_t band_at(const word_search *search, ptrdiff_t centre)
{
    const ptrdiff_t size = (ptrdiff_t)search->forward->size;
    const ptrdiff_t first = centre - (ptrdiff_t)search->shape.block + size;
    return (size_t)(first < size ? first : first - size);
}

static void make_pattern(word_search *search)
{
    const search_shape *shape = &search->shape;
    const fft *forward = search->forward;
    const size_t lines = search->backward->size;
    for (size_t i = 0; i < shape->length; i++)
        forward->in[i * shape->oversampling] = shape->word[i];
    upolar_fft_run(forward);
    memset(forward->in, 0, forward->size * sizeof(iq));
    memset(search->shares, 0, BAND_GROUPS * sizeof(float));
    double power = 0;
    for (size_t i = 0; i < lines; i++) {
        const float gain = pulse_gain((double)i / (double)shape->block - 1, shape->rolloff);
        const iq line = forward->out[(band_at(search, 0) + i) % forward->size];
        search->pattern[i] = iq_scale(iq_conj(line), gain);
        search->shares[i * BAND_GROUPS / lines] += iq_power(search->pattern[i]);
        power += iq_power(search->pattern[i]);
    }
    for (size_t i = 0; i < lines; i++)
        search->pattern[i] = iq_scale(search->pattern[i], (float)(1 / sqrt(power)));
    for (size_t g = 0; g < BAND_GROUPS; g++)
        search->shares[g] *= (float)(BAND_GROUPS / (power * (double)lines));
}

static size_t row_length(const word_search *search)
{
    return search->history + (search->shape.span ? 2 * search->shape.hop : 0);
}

bool upolar_search_init(word_search *search, const search_shape *shape)
{
    arena *memory = &search->memory;
    const size_t size = shape->block * shape->oversampling;
    const double steps = shape->max_offset * (double)shape->block / (double)shape->offset_lines;
    search->shape = *shape;
    search->kernels = kernels_or_plain();
    search->offsets = 2 * (size_t)lround(steps) + 1;
    search->history = (shape->span ? shape->span / shape->hop + 2 : 1) * 2 * shape->hop;
    search->forward = upolar_fft_create(size, 1, FFT_FORWARD);
    search->backward = upolar_fft_create(2 * shape->block, 1, FFT_BACKWARD);
    search->spectrum = upolar_arena_take(memory, 2 * size, sizeof(iq));
    search->energies = upolar_arena_take(memory, shape->oversampling, sizeof(float[BAND_GROUPS]));
    search->pattern = upolar_arena_take(memory, 2 * shape->block, sizeof(iq));
    search->shares = upolar_arena_take(memory, BAND_GROUPS, sizeof(float));
    search->levels = upolar_arena_take(memory, shape->block / SEARCH_CELL + 2, sizeof(float));
    const size_t scores = search->offsets * row_length(search);
    search->scores = upolar_arena_take(memory, scores, sizeof(int16_t));
    if (!search->forward || !search->backward || memory->failed ||
        !upolar_impulses_reserve(&search->impulses, shape->oversampling, shape->block))
        return false;
    memset(search->scores, 0, scores * sizeof(int16_t));
    make_pattern(search);
    search->shape.word = NULL;
    return true;
}

void upolar_search_release(word_search *search)
{
    upolar_fft_destroy(search->forward);
    upolar_fft_destroy(search->backward);
    upolar_impulses_release(&search->impulses);
    upolar_arena_free(&search->memory);
}

/* Evens out the level into the transform, and returns the share of it that is not silence. */
static float level_block(word_search *search, const iq *samples)
{
    const size_t cell = SEARCH_CELL * search->shape.oversampling;
    const size_t cells = search_reads(search) / SEARCH_CELL;
    float *powers = search->levels;
    iq *out = search->forward->in;
    search->kernels->energies(samples, cell, cells, powers + 1);
    powers[0] = powers[2];
    powers[cells + 1] = powers[cells - 1];
    float live = 0;
    for (size_t c = 0; c < cells; c++) {
        const float power = powers[c] + powers[c + 1] + powers[c + 2];
        const float gain = power > 1e-30F ? 1 / sqrtf(power) : 0;
        for (size_t i = c * cell; i < (c + 1) * cell; i++)
            out[i] = iq_scale(samples[i], gain);
        live += gain > 0;
    }
    return live * SEARCH_CELL / (float)search->shape.block;
}

static ptrdiff_t lines_of(const word_search *search, size_t offset)
{
    return ((ptrdiff_t)offset - (ptrdiff_t)search->offsets / 2) *
           (ptrdiff_t)search->shape.offset_lines;
}

/* Starting from the band's lowest line turns the correlation, and leaves its power as it is. */
static void score_offset(word_search *search, size_t offset, float live)
{
    const fft *backward = search->backward;
    const size_t count = 2 * search->shape.hop;
    const size_t band = band_at(search, lines_of(search, offset));
    const size_t group = search->shape.block / EXCISION_GROUPS;
    int16_t *scores = search->scores + offset * row_length(search) + search->place;
    float noise;
    volk_32f_x2_dot_prod_32f(&noise, search->energies + (band + group / 2) / group, search->shares,
                             BAND_GROUPS);
    volk_32fc_x2_multiply_32fc((lv_32fc_t *)backward->in,
                               (const lv_32fc_t *)(search->spectrum + band),
                               (const lv_32fc_t *)search->pattern, (unsigned)backward->size);
    upolar_fft_run(backward);
    search->kernels->scores(backward->out + 2 * SEARCH_LEAD, count,
                            noise > 1e-22F ? SCORE_ONE * live / noise : 0,
                            INT16_MAX / (float)search->shape.repeats, scores);
    if (search->place == 0 && search->shape.span)
        memcpy(scores + search->history, scores, count * sizeof *scores);
}

void upolar_search_step(word_search *search, const iq *samples)
{
    const search_shape *shape = &search->shape;
    const fft *forward = search->forward;
    const size_t groups = EXCISION_GROUPS * shape->oversampling;
    const bool weighed = upolar_impulses_weigh(&search->impulses, samples, search_reads(search));
    const float live = level_block(search, weighed ? search->impulses.weighed : samples);
    upolar_fft_run(forward);
    upolar_excise(
        search->kernels,
        &(grouped_spectrum){forward->out, shape->block, shape->oversampling, search->energies},
        shape->max_offset);
    memcpy(search->energies + groups, search->energies, groups * sizeof(float));
    memcpy(search->spectrum, forward->out, forward->size * sizeof(iq));
    memcpy(search->spectrum + forward->size, forward->out, forward->size * sizeof(iq));
    for (size_t offset = 0; offset < search->offsets; offset++)
        score_offset(search, offset, live);
    search->place = (search->place + 2 * shape->hop) % search->history;
    search->next += (int64_t)shape->hop;
}

/* Where a half symbol's score lies in the rings. It is less than their length before `next`. */
static uint32_t place_of(const word_search *search, int64_t half_symbol)
{
    const int64_t place = (int64_t)search->place + half_symbol - 2 * search->next;
    return (uint32_t)(place < 0 ? place + (int64_t)search->history : place);
}

/* Finds where one sum takes its largest value: first the row, then the run, and then the place. */
static search_peak locate(const word_search *search, score_sums job, int largest, int64_t first)
{
    size_t offset = 0;
    job.rows = job.sums = 1;
    for (int most;; offset++, job.scores += job.stride) {
        search->kernels->largest_sums(&job, &most);
        if (most == largest)
            break;
    }
    size_t at = 0;
    job.width = SCORE_LANES;
    for (int most;; at += SCORE_LANES, job.scores += SCORE_LANES) {
        search->kernels->largest_sums(&job, &most);
        if (most == largest)
            break;
    }
    for (;; at++, job.scores++) {
        int sum = 0;
        int best_term = 0;
        for (size_t i = 0; i < *job.terms; i++) {
            const int term = job.scores[job.starts[i]];
            sum += term;
            best_term = term > best_term ? term : best_term;
        }
        if (sum == largest)
            return (search_peak){(float)sum / SCORE_ONE, (float)best_term / SCORE_ONE,
                                 (double)first + (double)at / 2,
                                 (double)lines_of(search, offset) / (double)search->shape.block};
    }
}

void upolar_search_peaks(const word_search *search, int64_t first, size_t width,
                         const search_sums *sums, search_peak *peaks)
{
    uint32_t starts[SEARCH_MAX_REPEATS];
    int largest[MAX_SUMS];
    for (size_t i = 0; i < sums->repeats[sums->count - 1]; i++)
        starts[i] = place_of(search, 2 * (first - (int64_t)(i * sums->period)));
    score_sums job = {search->scores, search->offsets, row_length(search), 2 * width,
                      starts,         sums->repeats,   sums->count};
    search->kernels->largest_sums(&job, largest);
    for (size_t i = 0; i < sums->count; i++, job.terms++)
        peaks[i] = (float)largest[i] >= SCORE_ONE * sums->least[i]
                       ? locate(search, job, largest[i], first)
                       : (search_peak){0};
}

void upolar_search_forget(word_search *search, double start, int64_t reach)
{
    const int64_t middle = llround(2 * start);
    for (int64_t time = middle - 2 * reach; time <= middle + 2 * reach; time++) {
        if (time >= 2 * search->next || time < 2 * search->next - (int64_t)search->history)
            continue;
        const size_t place = place_of(search, time);
        const size_t again = place + search->history < row_length(search) ? search->history : 0;
        int16_t *score = search->scores + place;
        for (size_t offset = 0; offset < search->offsets; offset++, score += row_length(search))
            score[0] = score[again] = 0;
    }
}
