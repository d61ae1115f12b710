/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/frame/frame.h"

#include <stdlib.h>

#include "base/error.h"

#define HALF_BAND 0.34 /* cycles a sample that the matched filter leaves */

upolar_status upolar_frame_init(received_frame *frame, const upolar_frame_format *format,
                                upolar_error *error)
{
    const upolar_status status = upolar_layout_init(&frame->layout, format, error);
    if (status != UPOLAR_OK)
        return status;
    const size_t length = frame->layout.length;
    frame->cells = (length + CELL - 1) / CELL;
    frame->clock_lines = calloc(length / TIMING_BLOCK + 1, sizeof(iq));
    frame->symbols = calloc(length + 2 * ECHO_REACH, sizeof(iq));
    frame->clipped = calloc(length + 2 * ECHO_REACH, sizeof(iq));
    frame->beliefs = calloc(frame->layout.data_count, sizeof(iq));
    frame->matched = calloc(frame->layout.data_count, sizeof(iq));
    frame->known_evidence = calloc(frame->cells, sizeof(gain_evidence));
    frame->evidence = calloc(frame->cells, sizeof(gain_evidence));
    frame->smoothed = calloc(frame->cells, sizeof(gain_evidence));
    frame->gains = calloc(frame->cells, sizeof(iq));
    frame->interpolator = upolar_filter_lowpass(&frame->memory, HALF_BAND, 1 - HALF_BAND);
    if (frame->memory.failed || !frame->clock_lines || !frame->symbols || !frame->clipped ||
        !frame->beliefs || !frame->matched || !frame->known_evidence || !frame->evidence ||
        !frame->smoothed || !frame->gains)
        return upolar_fail_memory(error);
    return UPOLAR_OK;
}

void upolar_frame_release(received_frame *frame)
{
    upolar_layout_release(&frame->layout);
    upolar_arena_free(&frame->memory);
    free(frame->clock_lines);
    free(frame->symbols);
    free(frame->clipped);
    free(frame->beliefs);
    free(frame->matched);
    free(frame->known_evidence);
    free(frame->evidence);
    free(frame->smoothed);
    free(frame->gains);
}

void upolar_frame_demodulate(received_frame *frame, float *soft)
{
    upolar_frame_resample(frame);
    upolar_frame_refine_carrier(frame);
    upolar_frame_track_gain(frame);
    upolar_frame_cancel_echoes(frame);

    const frame_layout *layout = &frame->layout;
    const bool bpsk = layout->format.bits_per_symbol == 1;
    const float scale = 1 / (frame->signal * (bpsk ? 1 : SQRT_HALF));
    const float *parts = (const float *)frame->matched;
    for (size_t i = 0; i < layout->format.n; i++)
        soft[i] = parts[bpsk ? 2 * i : i] * scale * layout->scrambler[i];
}
