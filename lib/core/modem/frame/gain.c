/* SPDX-License-Identifier: GPL-3.0-or-later */

/*
 * The complex gain along a frame: fading, phase noise and what is left of the carrier offset. It is
 * smoothed from the known symbols on both sides of each cell, over the width that predicts the
 * pilots best. Soft decisions on the data then sharpen it.
 */

#include <string.h>

#include "modem/frame/frame.h"

#define WIDEST 32.0F      /* cells */
#define WIDTHS 6          /* each half the last */
#define WIDTH_MARGIN 2.0F /* log-likelihood by which a narrower width must win */
#define DECISION_PASSES 3
#define MIN_POWER 1e-6F

static gain_evidence add_scaled(gain_evidence a, gain_evidence b, float factor)
{
    return (gain_evidence){iq_add(a.sum, iq_scale(b.sum, factor)), a.weight + b.weight * factor};
}

/* Adds the cells on one side of each, under the kernel (1 + d / width) exp(-d / width). */
static void smooth_side(received_frame *frame, const gain_evidence *evidence, float width,
                        bool backward)
{
    const float decay = expf(-1 / width);
    const gain_evidence none = {{0, 0}, 0};
    /* Keeps a long dropout from decaying into denormals, which are slow. */
    const gain_evidence trace = {{1e-12F, 1e-12F}, 1e-12F};
    gain_evidence plain = none;
    gain_evidence ramp = none;
    for (size_t i = 0; i < frame->cells; i++) {
        const size_t cell = backward ? frame->cells - 1 - i : i;
        frame->smoothed[cell] =
            add_scaled(frame->smoothed[cell], add_scaled(plain, ramp, 1 / width), 1);
        plain = add_scaled(trace, add_scaled(plain, evidence[cell], 1), decay);
        ramp = add_scaled(plain, ramp, decay);
    }
}

/* `own` is the weight of each cell's own evidence: 0 makes its gain a prediction. */
static void smooth(received_frame *frame, const gain_evidence *evidence, float width, float own)
{
    memset(frame->smoothed, 0, frame->cells * sizeof *frame->smoothed);
    smooth_side(frame, evidence, width, false);
    smooth_side(frame, evidence, width, true);
    for (size_t cell = 0; cell < frame->cells; cell++) {
        const gain_evidence total = add_scaled(frame->smoothed[cell], evidence[cell], own);
        frame->gains[cell] = iq_scale(total.sum, 1 / total.weight);
    }
}

static void gather_known(received_frame *frame)
{
    const frame_layout *layout = &frame->layout;
    memset(frame->known_evidence, 0, frame->cells * sizeof *frame->known_evidence);
    for (size_t i = 0; i < layout->known_count; i++) {
        const size_t at = layout->known_at[i];
        gain_evidence *cell = frame->known_evidence + at / CELL;
        const iq product = iq_mul_conj(frame->clipped[ECHO_REACH + at], layout->known[i]);
        *cell = add_scaled(*cell, (gain_evidence){product, 1}, 1);
    }
}

/* The mean squared error of the gains on the known symbols from `first` on. */
static float known_error(const received_frame *frame, size_t first)
{
    const frame_layout *layout = &frame->layout;
    float sum = 0;
    for (size_t i = first; i < layout->known_count; i++) {
        const size_t at = layout->known_at[i];
        sum += iq_power(iq_sub(frame->clipped[ECHO_REACH + at],
                               iq_mul(frame->gains[at / CELL], layout->known[i])));
    }
    return fmaxf(MIN_POWER, sum / (float)(layout->known_count - first));
}

static float choose_width(received_frame *frame)
{
    const size_t preamble = frame->layout.format.preamble;
    const float pilots = (float)(frame->layout.known_count - preamble);
    float best = INFINITY;
    float best_width = WIDEST;
    for (int i = 0; i < WIDTHS; i++) {
        const float width = ldexpf(WIDEST, -i);
        smooth(frame, frame->known_evidence, width, 0);
        const float cost = pilots * logf(known_error(frame, preamble)) + WIDTH_MARGIN * (float)i;
        if (cost < best) {
            best = cost;
            best_width = width;
        }
    }
    return best_width;
}

static void gather_decisions(received_frame *frame)
{
    const frame_layout *layout = &frame->layout;
    for (size_t i = 0, cell = 0; cell < frame->cells; cell++) {
        gain_evidence total = frame->known_evidence[cell];
        for (; i < layout->data_count && layout->data_at[i] / CELL == cell; i++) {
            const iq symbol = frame->clipped[ECHO_REACH + layout->data_at[i]];
            const iq belief = frame_belief(frame, iq_mul_conj(symbol, frame->gains[cell]));
            total = add_scaled(total, (gain_evidence){iq_mul_conj(symbol, belief), 1}, 1);
        }
        frame->evidence[cell] = total;
    }
}

void upolar_frame_track_gain(received_frame *frame)
{
    gather_known(frame);
    const float width = choose_width(frame);
    smooth(frame, frame->known_evidence, width, 1);
    for (int pass = 0; pass < DECISION_PASSES; pass++) {
        frame->noise = known_error(frame, 0);
        gather_decisions(frame);
        smooth(frame, frame->evidence, width / 2, 1);
    }
    frame->noise = known_error(frame, 0);

    float power = 0;
    for (size_t cell = 0; cell < frame->cells; cell++)
        power += iq_power(frame->gains[cell]);
    frame->signal = fmaxf(MIN_POWER, power / (float)frame->cells);
    for (size_t i = 0; i < frame->layout.data_count; i++) {
        const size_t at = frame->layout.data_at[i];
        frame->matched[i] = iq_mul_conj(frame->symbols[ECHO_REACH + at], frame->gains[at / CELL]);
    }
}
