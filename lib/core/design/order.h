/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DESIGN_ORDER_H
#define UPOLAR_DESIGN_ORDER_H

#include <stddef.h>

typedef struct {
    double value;
    size_t phase;
} ranked_phase;

/* Lowest value first. Of equals the later phase comes first, since it has more to go on. */
void upolar_sort_phases(ranked_phase *phases, size_t count);

/* The same for phases 0 to count - 1 with these values. */
void upolar_rank_phases(const double *values, size_t count, ranked_phase *order);

#endif
