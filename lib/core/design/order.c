/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "design/order.h"

#include <stdlib.h>

static int compare(const void *left, const void *right)
{
    const ranked_phase *a = left;
    const ranked_phase *b = right;
    if (a->value != b->value)
        return a->value < b->value ? -1 : 1;
    return (a->phase < b->phase) - (a->phase > b->phase);
}

void upolar_sort_phases(ranked_phase *phases, size_t count)
{
    qsort(phases, count, sizeof *phases, compare);
}

void upolar_rank_phases(const double *values, size_t count, ranked_phase *order)
{
    for (size_t phase = 0; phase < count; phase++)
        order[phase] = (ranked_phase){values[phase], phase};
    upolar_sort_phases(order, count);
}
