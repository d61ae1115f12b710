/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DECODE_SOURCE_H
#define UPOLAR_DECODE_SOURCE_H

/*
 * The received frame, as datums in slot order (see code/stages.h). For the exact decoder they are
 * the symbols' own, computed when asked for, since storing them would double the memory of a short
 * list. With a detector they are the LLRs of its latest call.
 */

#include "base/arena.h"
#include "code/code.h"
#include "detect/detector.h"

typedef struct {
    const kernel_table *kernels;
    const upolar_code *code;
    datum_form form;
    unsigned segment; /* the one that is fetched */
    bool is_fetched;  /* the list decoder holds this frame's first datums */

    const trellis *channel;
    const float *input;
    float *planes;   /* one block of them */
    float *repeated; /* the LLRs of one more sending of a segment */

    const detector *detector; /* NULL while the datums are the symbols' own */
    size_t places;            /* in the detector's arrays; 0 if there will never be one */
    int32_t *place_of_slot;   /* laid out as the code's symbol_of_slot */
    float *first_llrs;        /* with no priors: every pass over the frame starts from these */
    double first_log_likelihood;
    float *refreshed_llrs;
    const float *llrs; /* one of the two */
} source;

/* Makes room for the symbols' own datums, on a trellis of up to `laws` laws. */
void upolar_source_expect_symbols(source *frame, arena *memory, size_t laws);
/* Makes room for detectors whose arrays have this window; see detector_place. */
void upolar_source_expect_detector(source *frame, arena *memory, size_t window);

/* Each takes a frame. Their arguments must stay in place until the next. */
void upolar_source_load_symbols(source *frame, const trellis *channel, const float *input);
void upolar_source_load_detector(source *frame, const detector *channel);

void upolar_source_fetch(const source *frame, size_t first_block, size_t blocks, float *datums);

/* Whether telling the detector about bits can improve the datums. */
static inline bool source_takes_priors(const source *frame)
{
    return frame->detector && frame->detector->cost != DETECTOR_MEMORYLESS;
}

/* Writes decided symbols into an array of priors. */
void upolar_source_decide(const source *frame, size_t first_block, size_t blocks,
                          const lane_bits *bits, float *priors);

/* Detects again for later fetches, and returns the log-likelihood. NULL stands for no priors. */
double upolar_source_refresh(source *frame, const float *priors);

#endif
