/* SPDX-License-Identifier: GPL-3.0-or-later */

/*
 * A short frame has too few pilots to fix the carrier offset, and now and then its end turns into
 * the wrong quadrant. Its data help: with m points in the constellation, a data symbol's
 * log-likelihood is close to a weight times cos(m * phase error).
 */

#include "modem/frame/frame.h"

#define ENOUGH_PILOTS 64
#define MAX_CELLS ((MAX_PREAMBLE + MAX_PILOT_SPACING * ENOUGH_PILOTS) / CELL)
#define TRIALS_PER_CYCLE 64 /* over the frame; half a cycle is tried on either side */
#define MIN_NOISE 0.01F     /* of the signal's power */
/* Back-to-back frames have about the same offset, unless they come from two senders. */
#define CHANGE_SIGMA 0.05 /* cycles over the frame */
#define MAX_SURPRISE 5.0  /* log-likelihood */

/* Log-likelihood terms at phase 0: of the known symbols, and of the data's m-th powers. */
typedef struct {
    iq known;
    iq data;
} cell_terms;

static float log_cosh(float x)
{
    return x + logf(0.5F + 0.5F * expf(-2 * x));
}

/* A unit value to the m-th power. */
static iq fold(const frame_layout *layout, iq unit)
{
    const iq square = iq_mul(unit, unit);
    return layout->format.bits_per_symbol == 1 ? square : iq_mul(square, square);
}

/* Twice the amplitude over the noise power, from the preamble. */
static float measure_slope(const received_frame *frame)
{
    const size_t preamble = frame->layout.format.preamble;
    iq sum = {0, 0};
    float power = 0;
    for (size_t i = 0; i < preamble; i++) {
        sum = iq_add(sum, iq_mul_conj(frame->clipped[ECHO_REACH + i], frame->layout.known[i]));
        power += iq_power(frame->clipped[ECHO_REACH + i]) / (float)preamble;
    }
    const float signal = iq_power(iq_scale(sum, 1 / (float)preamble));
    return signal > 1e-12F ? 2 * sqrtf(signal) / fmaxf(power - signal, MIN_NOISE * signal) : 0;
}

static void gather_terms(const received_frame *frame, float slope, cell_terms *cells)
{
    const frame_layout *layout = &frame->layout;
    for (size_t i = 0; i < layout->known_count; i++) {
        const size_t at = layout->known_at[i];
        const iq product = iq_mul_conj(frame->clipped[ECHO_REACH + at], layout->known[i]);
        cells[at / CELL].known = iq_add(cells[at / CELL].known, iq_scale(product, slope));
    }
    for (size_t i = 0; i < layout->data_count; i++) {
        const size_t at = layout->data_at[i];
        const iq symbol = frame->clipped[ECHO_REACH + at];
        const float x = slope * sqrtf(iq_power(symbol));
        /* Half the log-likelihood on the real axis, less half that midway between two axes. */
        const float weight = layout->format.bits_per_symbol == 1
                                 ? log_cosh(x) / 2
                                 : log_cosh(SQRT_HALF * x) / 2 - log_cosh(x / 2);
        cells[at / CELL].data =
            iq_add(cells[at / CELL].data, iq_scale(fold(layout, iq_unit(symbol)), weight));
    }
}

/* With the phase that the known symbols give at this offset. */
static float log_likelihood(const received_frame *frame, const cell_terms *cells, double offset)
{
    const iq turn = iq_turn(-offset * CELL);
    const iq data_turn = fold(&frame->layout, turn);
    cell_terms sum = {{0, 0}, {0, 0}};
    for (size_t cell = frame->cells; cell-- > 0;) {
        sum.known = iq_add(iq_mul(sum.known, turn), cells[cell].known);
        sum.data = iq_add(iq_mul(sum.data, data_turn), cells[cell].data);
    }
    return sqrtf(iq_power(sum.known)) +
           iq_mul_conj(sum.data, fold(&frame->layout, iq_unit(sum.known))).re;
}

static float surprise(const received_frame *frame, double offset)
{
    if (!frame->follows)
        return 0;
    const double change =
        (frame->offset + offset - frame->last_offset) * (double)frame->layout.length / CHANGE_SIGMA;
    return (float)fmin(change * change / 2, MAX_SURPRISE);
}

static void take_out_offset(received_frame *frame, double offset)
{
    const iq turn = iq_turn(-offset);
    iq carrier = {1, 0};
    for (size_t i = 0; i < frame->layout.length + 2 * ECHO_REACH; i++) {
        frame->symbols[i] = iq_mul(frame->symbols[i], carrier);
        frame->clipped[i] = iq_mul(frame->clipped[i], carrier);
        carrier = iq_mul(carrier, turn);
    }
    frame->offset += offset;
}

void upolar_frame_refine_carrier(received_frame *frame)
{
    const frame_layout *layout = &frame->layout;
    if (layout->known_count - layout->format.preamble >= ENOUGH_PILOTS)
        return;
    const float slope = measure_slope(frame);
    if (slope == 0)
        return;
    cell_terms cells[MAX_CELLS] = {0};
    gather_terms(frame, slope, cells);

    float best = -INFINITY;
    double best_offset = 0;
    for (int trial = -TRIALS_PER_CYCLE / 2; trial <= TRIALS_PER_CYCLE / 2; trial++) {
        const double offset = trial / (TRIALS_PER_CYCLE * (double)layout->length);
        const float likelihood = log_likelihood(frame, cells, offset) - surprise(frame, offset);
        if (likelihood > best) {
            best = likelihood;
            best_offset = offset;
        }
    }
    take_out_offset(frame, best_offset);
}
