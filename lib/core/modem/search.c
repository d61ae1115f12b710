/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/search.h"

#include <stdlib.h>
#include <string.h>

#include "base/bits.h"

#define PLANES 4
#define MAX_SEGMENT 32
/* Cycles that the largest offset may turn within a segment. It then loses 2.4 dB. */
#define MAX_SEGMENT_TURN 0.4

bool upolar_search_init(preamble_search *search, size_t preamble, double max_offset,
                        size_t capacity)
{
    search->preamble = preamble;
    search->capacity = capacity;
    search->segment = MAX_SEGMENT;
    while ((double)search->segment * max_offset > MAX_SEGMENT_TURN)
        search->segment /= 2;
    search->bins = 2 * preamble / search->segment;
    search->max_bin = (int)lround(max_offset * 2 * (double)preamble);
    search->planes = calloc(PLANES * capacity, sizeof *search->planes);
    search->row_of_segment = calloc(search->bins / 2, sizeof *search->row_of_segment);
    search->twiddles = calloc(search->bins / 2, sizeof *search->twiddles);
    search->rows = calloc(search->bins, sizeof *search->rows);
    if (!search->planes || !search->row_of_segment || !search->twiddles || !search->rows)
        return false;

    for (size_t i = 0; i < search->bins / 2; i++) {
        search->row_of_segment[i] = bits_reverse(i, (unsigned)__builtin_ctzl(search->bins));
        search->twiddles[i] = iq_turn(-(double)i / (double)search->bins);
    }
    /* Dividing by a power of j only picks other planes. */
    for (size_t i = 0; i < preamble; i++)
        for (unsigned part = 0; part < 2; part++)
            search->taps[i][part] = (known_quadrant(i) + part) % PLANES * capacity + 2 * i;
    return true;
}

void upolar_search_release(preamble_search *search)
{
    free(search->planes);
    free(search->row_of_segment);
    free(search->twiddles);
    free(search->rows);
}

void upolar_search_store(preamble_search *search, size_t at, const iq *samples, size_t count)
{
    float *planes = search->planes + at;
    for (size_t i = 0; i < count; i++) {
        const iq unit = iq_unit(samples[i]);
        planes[i] = unit.re;
        planes[search->capacity + i] = unit.im;
        planes[2 * search->capacity + i] = -unit.re;
        planes[3 * search->capacity + i] = -unit.im;
    }
}

void upolar_search_shift(preamble_search *search, size_t from, size_t count)
{
    for (size_t plane = 0; plane < PLANES; plane++) {
        float *front = search->planes + plane * search->capacity;
        memmove(front, front + from, count * sizeof *front);
    }
}

/* Four lanes, at any alignment: what every CPU that we build for has in one register. */
typedef float quad __attribute__((vector_size(16), aligned(4), may_alias));
#define QUADS (SEARCH_LANES / 4)

static void correlate(const preamble_search *search, const float *planes, size_t segment,
                      unsigned part, float *out)
{
    quad sum[QUADS] = {{0}};
    for (size_t i = segment * search->segment; i < (segment + 1) * search->segment; i++) {
        const quad *in = (const quad *)(planes + search->taps[i][part]);
        for (size_t q = 0; q < QUADS; q++)
            sum[q] += in[q];
    }
    for (size_t q = 0; q < QUADS; q++)
        ((quad *)out)[q] = sum[q];
}

/* Writes a + twiddle * b to `sum` and a - twiddle * b to `difference`, which may be a and b. */
static inline void butterfly(const search_row *a, const search_row *b, iq twiddle, search_row *sum,
                             search_row *difference)
{
    for (size_t q = 0; q < QUADS; q++) {
        const quad a_re = ((const quad *)a->re)[q];
        const quad a_im = ((const quad *)a->im)[q];
        const quad b_re = ((const quad *)b->re)[q];
        const quad b_im = ((const quad *)b->im)[q];
        const quad re = b_re * twiddle.re - b_im * twiddle.im;
        const quad im = b_re * twiddle.im + b_im * twiddle.re;
        ((quad *)sum->re)[q] = a_re + re;
        ((quad *)sum->im)[q] = a_im + im;
        ((quad *)difference->re)[q] = a_re - re;
        ((quad *)difference->im)[q] = a_im - im;
    }
}

/* The input is in the even rows, in bit-reversed order. The odd rows stand for the zero padding. */
static void transform(preamble_search *search)
{
    search_row *rows = search->rows;
    for (search_row *row = rows; row < rows + search->bins; row += 4) {
        butterfly(row, row + 2, (iq){0, -1}, row + 1, row + 3);
        butterfly(row, row + 2, (iq){1, 0}, row, row + 2);
    }
    for (size_t half = 4; half < search->bins; half *= 2) {
        const size_t stride = search->bins / (2 * half);
        for (size_t first = 0; first < search->bins; first += 2 * half)
            for (size_t i = 0; i < half; i++) {
                search_row *row = rows + first + i;
                butterfly(row, row + half, search->twiddles[i * stride], row, row + half);
            }
    }
}

static const search_row *row_of_bin(const preamble_search *search, int bin)
{
    return search->rows + ((size_t)bin & (search->bins - 1));
}

void upolar_search_run(preamble_search *search, size_t first)
{
    for (size_t segment = 0; segment < search->bins / 2; segment++) {
        search_row *row = search->rows + search->row_of_segment[segment];
        correlate(search, search->planes + first, segment, 0, row->re);
        correlate(search, search->planes + first, segment, 1, row->im);
    }
    transform(search);

    float best[SEARCH_LANES] = {0};
    for (int bin = -search->max_bin; bin <= search->max_bin; bin++) {
        const search_row *row = row_of_bin(search, bin);
        for (size_t lane = 0; lane < SEARCH_LANES; lane++) {
            const float power = iq_power((iq){row->re[lane], row->im[lane]});
            best[lane] = power > best[lane] ? power : best[lane];
        }
    }
    for (size_t lane = 0; lane < SEARCH_LANES; lane++)
        search->scores[lane] = best[lane] / (float)search->preamble;
}

double upolar_search_offset(const preamble_search *search, size_t lane)
{
    int best_bin = 0;
    float best = 0;
    for (int bin = -search->max_bin; bin <= search->max_bin; bin++) {
        const search_row *row = row_of_bin(search, bin);
        const float power = iq_power((iq){row->re[lane], row->im[lane]});
        if (power > best) {
            best = power;
            best_bin = bin;
        }
    }
    return best_bin / (2 * (double)search->preamble);
}
