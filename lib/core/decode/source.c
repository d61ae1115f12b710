/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decode/source.h"

/* reversed_symbols transposes 16 by 16 symbols at a time. */
#define LEAST_REVERSED_DEPTH 8

static void expect_repeats(source *frame, arena *memory)
{
    if (frame->code->sends > 1 && !frame->repeated)
        frame->repeated = upolar_arena_take(memory, code_slots(frame->code), sizeof(float));
}

void upolar_source_expect_symbols(source *frame, arena *memory, size_t laws)
{
    frame->planes = upolar_arena_take(memory, laws * LANES, sizeof(float));
    expect_repeats(frame, memory);
}

void upolar_source_expect_detector(source *frame, arena *memory, size_t window)
{
    const upolar_code *code = frame->code;
    const size_t slots = code_symbols(code, code->segments, 0);
    expect_repeats(frame, memory);
    frame->places = detector_places(window, code->n);
    frame->first_llrs = upolar_arena_take(memory, frame->places, sizeof(float));
    frame->refreshed_llrs = upolar_arena_take(memory, frame->places, sizeof(float));
    frame->place_of_slot = upolar_arena_take(memory, slots, sizeof(int32_t));
    for (size_t slot = 0; !memory->failed && slot < slots; slot++) {
        const int32_t symbol = code->symbol_of_slot[slot];
        frame->place_of_slot[slot] =
            symbol == NO_SYMBOL ? NO_SYMBOL : (int32_t)detector_place(window, (size_t)symbol);
    }
}

void upolar_source_load_symbols(source *frame, const trellis *channel, const float *input)
{
    frame->channel = channel;
    frame->input = input;
    frame->is_fetched = false;
    frame->detector = NULL;
    frame->form.states = channel->states;
}

void upolar_source_load_detector(source *frame, const detector *channel)
{
    frame->detector = channel;
    frame->is_fetched = false;
    frame->form.states = 1;
    frame->first_log_likelihood = channel->detect(channel->state, NULL, frame->first_llrs);
    frame->llrs = frame->first_llrs;
}

static bool is_bit_reversal(const source *frame, size_t blocks)
{
    const upolar_code *code = frame->code;
    return code_is_in_order(code) && code->transform->fast_depth >= LEAST_REVERSED_DEPTH &&
           code->transform->slow_count == 0 && code->n == code->transform->length &&
           blocks * LANES == code->n;
}

static void fold_in_start(const trellis *channel, float *datum)
{
    const size_t states = channel->states;
    for (size_t cell = 0; cell < 2 * states * states; cell++)
        datum[cell * LANES] *= channel->start[cell / states % states];
}

/* `first` counts slots through all the tables of the code's symbol_of_slot. */
static void fetch_sent(const source *frame, size_t first, size_t blocks, float *datums)
{
    const kernel_table *kernels = frame->kernels;
    const trellis *channel = frame->channel;
    if (frame->detector) {
        kernels->gather_llrs(frame->llrs, frame->place_of_slot + first, blocks, CERTAIN, datums);
    } else if (channel->linear && is_bit_reversal(frame, blocks)) {
        kernels->reversed_symbols(channel, frame->input, frame->code->transform->fast_depth,
                                  datums);
    } else {
        kernels->symbols(channel, frame->input, frame->code->symbol_of_slot + first, blocks,
                         frame->planes, datums);
        if (first == 0 && channel->states > 1)
            fold_in_start(channel, datums);
    }
}

void upolar_source_fetch(const source *frame, size_t first_block, size_t blocks, float *datums)
{
    const upolar_code *code = frame->code;
    const size_t count = blocks * LANES;
    size_t first = code_symbols(code, frame->segment, 0) + first_block * LANES;
    fetch_sent(frame, first, blocks, datums);
    const int32_t *symbols = code->symbol_of_slot + first;
    if (code->punctured)
        for (size_t i = 0; i < count; i++)
            datums[i] = symbols[i] == NO_SYMBOL ? 0 : datums[i];
    for (unsigned send = 1; send < code->sends; send++) {
        first += code_slots(code);
        symbols = code->symbol_of_slot + first;
        fetch_sent(frame, first, blocks, frame->repeated);
        for (size_t i = 0; i < count; i++) {
            const float llr = frame->repeated[i];
            datums[i] += symbols[i] == NO_SYMBOL ? 0 : llr;
        }
    }
}

void upolar_source_decide(const source *frame, size_t first_block, size_t blocks,
                          const lane_bits *bits, float *priors)
{
    static const float known[] = {-CERTAIN, CERTAIN};
    const int32_t *places = frame->place_of_slot + first_block * LANES;
    for (size_t b = 0; b < blocks; b++, places += LANES) {
        const unsigned block = bits[b];
#pragma GCC unroll 16
        for (unsigned lane = 0; lane < LANES; lane++)
            if (places[lane] != NO_SYMBOL)
                priors[places[lane]] = known[block >> lane & 1U];
    }
}

double upolar_source_refresh(source *frame, const float *priors)
{
    frame->llrs = priors ? frame->refreshed_llrs : frame->first_llrs;
    if (!priors)
        return frame->first_log_likelihood;
    return frame->detector->detect(frame->detector->state, priors, frame->refreshed_llrs);
}
