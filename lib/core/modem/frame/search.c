/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/frame/search.h"

#include <float.h>
#include <string.h>
#include <volk/volk.h>

#include "dsp/filter.h"

/*
 * A block is 6 preambles long. The coarse grid has 4 starts in 3 symbols, and offsets 5 lines
 * apart. A peak loses 1.5 dB to that on average, and 4.9 dB at worst.
 */
#define BLOCK_PREAMBLES 6
#define COARSE_STEP 1.5 /* samples */
#define COARSE_LINES 5
/* So a preamble that is sure to be confirmed passes this even then. */
#define COARSE_SCORE 9.5F
#define SHORTEST_HOP 1 /* symbols */
#define FINE_OFFSETS 3 /* about each coarse one */

bool upolar_search_init(preamble_search *search, const frame_layout *layout, double max_offset)
{
    const size_t preamble = layout->format.preamble;
    const size_t block = BLOCK_PREAMBLES * preamble;
    const correlator_shape shape = {block, 2, block * 4 / 3, 0};
    search->known = layout->known;
    search->preamble = preamble;
    /* A peak is weighed against the next few starts, so a run must end that far within a frame. */
    const size_t within = layout->length > preamble + 2 * PEAK_WINDOW
                              ? layout->length - PEAK_WINDOW / 2
                              : preamble + SHORTEST_HOP;
    search->reads = 2 * (block < within ? block : within);
    search->hop = search->reads - 2 * preamble + 1;
    search->max_offset = max_offset;
    search->powers = upolar_arena_take(&search->memory, shape.starts, sizeof(float));
    search->turned = upolar_arena_take(&search->memory, preamble, sizeof(iq));
    search->picked = upolar_arena_take(&search->memory, preamble, sizeof(iq));
    search->scores = upolar_arena_take(&search->memory, search->hop, sizeof(start_score));
    return upolar_correlator_init(&search->coarse, &shape, layout->known, preamble,
                                  &search->memory);
}

void upolar_search_release(preamble_search *search)
{
    upolar_correlator_release(&search->coarse);
    upolar_arena_free(&search->memory);
}

static void score_exactly(preamble_search *search, size_t start, double offset)
{
    const iq *phases = search->coarse.forward->in + start;
    lv_32fc_t sum;
    for (size_t i = 0; i < search->preamble; i++)
        search->picked[i] = phases[2 * i];
    volk_32fc_x2_conjugate_dot_prod_32fc(&sum, (const lv_32fc_t *)search->picked,
                                         (const lv_32fc_t *)search->turned,
                                         (unsigned)search->preamble);
    const float score = iq_power((iq){lv_creal(sum), lv_cimag(sum)}) / (float)search->preamble;
    if (score > search->scores[start].score)
        search->scores[start] = (start_score){score, (float)offset};
}

static void look_closely(preamble_search *search, size_t point, ptrdiff_t lines)
{
    const double at = (double)point * COARSE_STEP;
    const size_t first = point ? (size_t)ceil(at) - 1 : 0;
    for (int i = -FINE_OFFSETS / 2; i <= FINE_OFFSETS / 2; i++) {
        const double offset = ((double)lines + (double)i * COARSE_LINES / FINE_OFFSETS) /
                              (double)search->coarse.shape.symbols;
        upolar_mix(search->known, search->preamble, 0, offset, search->turned);
        for (size_t start = first; start <= (size_t)at + 1 && start < search->hop; start++)
            score_exactly(search, start, offset);
    }
}

static bool any_above(const float *powers, size_t count, float level)
{
    int above = 0;
    for (size_t i = 0; i < count; i++)
        above |= powers[i] > level;
    return above;
}

/* As iq_unit, in floats: a sample is scaled by its parts' sizes first, so that its square fits. */
static void take_phases(const iq *restrict samples, size_t count, iq *restrict phases)
{
    for (size_t i = 0; i < count; i++) {
        const iq scaled =
            iq_scale(samples[i], 1 / (fabsf(samples[i].re) + fabsf(samples[i].im) + FLT_MIN));
        phases[i] = iq_scale(scaled, 1 / sqrtf(iq_power(scaled) + FLT_MIN));
    }
}

void upolar_search_run(preamble_search *search, const iq *samples)
{
    const correlator_shape *shape = &search->coarse.shape;
    iq *phases = search->coarse.forward->in;
    take_phases(samples, search->reads, phases);
    upolar_fft_run(search->coarse.forward);
    upolar_correlator_load(&search->coarse);
    memset(search->scores, 0, search->hop * sizeof *search->scores);

    const size_t points = (size_t)((double)search->hop / COARSE_STEP) + 1;
    const float level =
        COARSE_SCORE * 4 * (float)(shape->symbols * shape->symbols) / (float)shape->starts;
    const ptrdiff_t reach =
        COARSE_LINES * lround(search->max_offset * (double)shape->symbols / COARSE_LINES);
    for (ptrdiff_t lines = -reach; lines <= reach; lines += COARSE_LINES) {
        upolar_correlator_run(&search->coarse, lines, search->powers, points);
        if (!any_above(search->powers, points, level))
            continue;
        for (size_t point = 0; point < points; point++)
            if (search->powers[point] > level)
                look_closely(search, point, lines);
    }
}
