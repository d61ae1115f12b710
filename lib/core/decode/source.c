/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decode/source.h"

#define LEAST_REVERSED_DEPTH 8

static void map_cells(source *frame, size_t slots)
{
    const size_t steps = frame->smoothing.steps;
    for (size_t cell = 0; cell < steps * LANES; cell++) {
        const size_t symbol = cell % LANES * steps + cell / LANES;
        frame->symbol_of_cell[cell] = symbol < frame->code->n ? (int32_t)symbol : NO_SYMBOL;
    }
    for (size_t slot = 0; slot < slots; slot++) {
        const int32_t symbol = frame->code->symbol_of_slot[slot];
        frame->cell_of_slot[slot] =
            symbol == NO_SYMBOL
                ? NO_SYMBOL
                : (int32_t)((size_t)symbol % steps * LANES + (size_t)symbol / steps);
    }
}

void upolar_source_init(source *frame, arena *memory, unsigned states, size_t laws)
{
    if (!frame->multistage || states == 1) {
        frame->planes = upolar_arena_take(memory, laws * LANES, sizeof(float));
        return;
    }
    const upolar_transform *transform = frame->code->transform;
    const size_t slots = transform->hyperphases * transform->lanes;
    const size_t steps = ((frame->code->n + LANES - 1) / LANES + 1) / 2 * 2;
    frame->planes = upolar_arena_take(memory, steps * LANES, laws * sizeof(float));
    frame->smoothing = (smoothing_job){
        .channel = frame->channel,
        .steps = steps,
        .planes = frame->planes,
        .messages = upolar_arena_take(memory, steps * LANES, states * sizeof(float)),
        .odds = upolar_arena_take(memory, steps * LANES, sizeof(float)),
    };
    frame->symbol_of_cell = upolar_arena_take(memory, steps * LANES, sizeof(int32_t));
    frame->cell_of_slot = upolar_arena_take(memory, slots, sizeof(int32_t));
    if (!memory->failed)
        map_cells(frame, slots);
}

void upolar_source_load(source *frame, const float *input)
{
    frame->input = input;
    frame->smoothed = frame->multistage && frame->channel->states > 1;
    frame->form.states = frame->smoothed ? 1 : frame->channel->states;
    if (!frame->smoothed)
        return;
    frame->smoothing.overlap = frame->form.precise ? SIZE_MAX : frame->channel->forgets_after;
    frame->kernels->planes(frame->channel, input, frame->symbol_of_cell, frame->smoothing.steps,
                           frame->planes);
}

static bool is_bit_reversal(const source *frame, size_t blocks)
{
    const upolar_code *code = frame->code;
    return !code->spec.spread && code->transform->fast_depth >= LEAST_REVERSED_DEPTH &&
           code->transform->slow_count == 0 && code->n == code->transform->length &&
           blocks * LANES == code->n;
}

static void fold_in_start(const trellis *channel, float *datum)
{
    const size_t states = channel->states;
    for (size_t cell = 0; cell < 2 * states * states; cell++)
        datum[cell * LANES] *= channel->start[cell / states % states];
}

void upolar_source_fetch(const source *frame, size_t first_block, size_t blocks, float *datums)
{
    const kernel_table *kernels = frame->kernels;
    const trellis *channel = frame->channel;
    if (frame->smoothed) {
        kernels->log_odds(frame->smoothing.odds, frame->cell_of_slot + first_block * LANES, blocks,
                          datums);
    } else if (channel->linear && is_bit_reversal(frame, blocks)) {
        kernels->reversed_symbols(channel, frame->input, frame->code->transform->fast_depth,
                                  datums);
    } else {
        kernels->symbols(channel, frame->input, frame->code->symbol_of_slot + first_block * LANES,
                         blocks, frame->planes, datums);
        if (first_block == 0 && channel->states > 1)
            fold_in_start(channel, datums);
    }
}

void upolar_source_learn(const source *frame, size_t first_block, size_t blocks,
                         const lane_bits *bits, lane_bits *known)
{
    const int32_t *cells = frame->cell_of_slot + first_block * LANES;
    for (size_t b = 0; b < blocks; b++, cells += LANES) {
        unsigned barred = ~(unsigned)bits[b];
        for (unsigned lane = 0; lane < LANES; lane++, barred >>= 1) {
            const uint32_t cell = (uint32_t)cells[lane];
            if (cells[lane] != NO_SYMBOL)
                known[cell / LANES * 2 + barred % 2] |= (lane_bits)(1U << cell % LANES);
        }
    }
}

double upolar_source_refresh(source *frame, const lane_bits *known)
{
    frame->smoothing.barred = known;
    return frame->kernels->smooth(&frame->smoothing);
}
