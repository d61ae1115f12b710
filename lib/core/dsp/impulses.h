/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DSP_IMPULSES_H
#define UPOLAR_DSP_IMPULSES_H

/*
 * Weighs samples by their local noise, as excision weighs lines: whatever is far louder than the
 * symbols on both sides of it is turned down. A step in the level, as at a burst's end, stays.
 */

#include "base/arena.h"
#include "kernels/kernels.h"

typedef struct {
    const kernel_table *kernels;
    unsigned oversampling;
    bool found; /* in the last samples */
    iq *weighed;
    float *weights; /* of each symbol's samples: above 0, and 1 at most */
    float *scratch;
    size_t capacity; /* symbols */
    arena memory;
} impulse_filter;

/* The filter must start zeroed. Growing loses its content. */
bool upolar_impulses_reserve(impulse_filter *filter, unsigned oversampling, size_t symbols);
void upolar_impulses_release(impulse_filter *filter);

/* Returns whether there are impulses, and only then fills `weighed` and `weights`. */
bool upolar_impulses_weigh(impulse_filter *filter, const iq *samples, size_t symbols);
/* Fills them with the samples as they are. */
void upolar_impulses_pass(impulse_filter *filter, const iq *samples, size_t symbols);

/* About a time, in symbols from the first of those samples. */
static inline float impulse_weight(const impulse_filter *filter, double time, size_t symbols)
{
    const size_t after = (size_t)fmin(fmax(time + 0.5, 1), (double)symbols - 1);
    return (filter->weights[after - 1] + filter->weights[after]) / 2;
}

#endif
