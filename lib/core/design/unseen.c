/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "design/unseen.h"

#include <math.h>
#include <stdlib.h>

#include "base/error.h"
#include "code/code.h"
#include "design/order.h"

/* In bits per symbol. A ranking says little about a channel further from it than this. */
#define MAX_SHIFT 0.15

static bool applies(const sample_source *source)
{
    const upolar_transform *transform = source->code->transform;
    for (unsigned stage = 0; stage < transform->slow_count; stage++)
        if (transform->slow[stage].depth)
            return false;
    return source->code->spec.spread && transform->hyperphases > 1 &&
           upolar_channel_states(source->channel) > 1;
}

/* Raises each phase's floor to the value of the phase that ranks `shift` places before it. */
static void raise_floors(const ranked_phase *order, size_t count, double shift, double *floors)
{
    for (size_t rank = 0; rank < count; rank++) {
        const double from = fmin(fmax((double)rank - shift, 0), (double)count - 1);
        floors[order[rank].phase] = fmax(floors[order[rank].phase], order[(size_t)from].value);
    }
}

upolar_status upolar_allow_for_unseen(const sample_source *source, const density_grid *grid,
                                      const node_inputs *nodes, double *profile,
                                      upolar_error *error)
{
    upolar_information information;
    if (!applies(source))
        return UPOLAR_OK;
    const upolar_status status =
        upolar_channel_information(source->channel, NULL, &information, error);
    if (status)
        return status;
    const double rate = information.rate * (1 - source->erasures);
    const size_t copies = nodes->size;
    const size_t phases = source->code->spec.phases;
    ranked_phase *order = malloc(copies * sizeof *order);
    double *floors = malloc(copies * sizeof *floors);
    const bool allocated = order && floors;
    for (size_t i = 0; allocated && i < copies; i++)
        floors[i] = -INFINITY;
    for (size_t h = 0; allocated && h < phases / copies; h++) {
        const double shift = rate - upolar_density_information(grid, &nodes[h].early);
        if (fabs(shift) > MAX_SHIFT)
            continue;
        upolar_rank_phases(profile + h * copies, copies, order);
        raise_floors(order, copies, round(shift * (double)nodes[h].split), floors);
    }
    for (size_t phase = 0; allocated && phase < phases; phase++)
        profile[phase] = fmax(profile[phase], floors[phase % copies]);
    free(order);
    free(floors);
    return allocated ? UPOLAR_OK : upolar_fail_memory(error);
}
