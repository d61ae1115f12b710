/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "design/margin.h"

#include <math.h>
#include <stdlib.h>

#include "base/error.h"
#include "code/code.h"

#define ONE_PERCENT_QUANTILE 2.33
/* The normal approximation means little once bursts are nearly as long as the frame. */
#define MOST_INFORMATION_LOST 0.25

bool upolar_margin_applies(const sample_source *source)
{
    const upolar_transform *transform = source->code->transform;
    for (unsigned stage = 0; stage < transform->slow_count; stage++)
        if (transform->slow[stage].depth)
            return false;
    return source->code->spec.spread;
}

/* Evolves the node as it is in a bad frame. `of_frame` is the variance that all lanes share. */
static void evolve_bad_frame(const density_grid *grid, node_inputs node, double of_frame,
                             double *out)
{
    const upolar_information own = upolar_density_information(grid, &node.early);
    const double of_lanes = own.dispersion / (double)node.split;
    const double of_erasures = own.rate * (1 - own.rate) / (double)node.split;
    const double loss = sqrt(of_lanes) - sqrt(of_erasures) +
                        ONE_PERCENT_QUANTILE * (sqrt(of_lanes + of_frame) - sqrt(of_lanes));
    upolar_density_temper(grid, &node.early,
                          own.rate - fmin(loss, MOST_INFORMATION_LOST * own.rate));
    upolar_evolve(grid, &node, MEASURE_LOG_ODDS, out);
}

static upolar_status allow_for_unseen(const density_grid *grid, const node_inputs *nodes,
                                      size_t count, double rate, double *profile,
                                      upolar_error *error)
{
    const size_t size = nodes->size;
    double *unseen = malloc(2 * size * sizeof *unseen);
    if (!unseen)
        return upolar_fail_memory(error);
    double *worst = unseen + size;
    for (size_t h = 0; h < count; h++) {
        node_inputs node = nodes[h];
        upolar_density_temper(grid, &node.early, rate);
        evolve_bad_frame(grid, node, 0, unseen);
        for (size_t i = 0; i < size; i++)
            worst[i] = h ? fmax(worst[i], unseen[i]) : unseen[i];
    }
    for (size_t phase = 0; phase < count * size; phase++)
        profile[phase] = fmax(profile[phase], worst[phase % size]);
    free(unseen);
    return UPOLAR_OK;
}

upolar_status upolar_evolve_with_margin(const sample_source *source, const density_grid *grid,
                                        const node_inputs *nodes, design_margin margin,
                                        double *profile, upolar_error *error)
{
    const upolar_code *code = source->code;
    const size_t count = code->transform->hyperphases;
    upolar_information channel;
    const upolar_status status = upolar_channel_information(source->channel, NULL, &channel, error);
    if (status)
        return status;
    for (size_t h = 0; h < count; h++) {
        const double of_lanes = upolar_density_information(grid, &nodes[h].early).dispersion;
        evolve_bad_frame(grid, nodes[h], fmax(channel.dispersion - of_lanes, 0) / (double)code->n,
                         profile + h * nodes->size);
    }
    if (margin != MARGIN_UNSEEN_TOO || upolar_channel_states(source->channel) == 1)
        return UPOLAR_OK;
    return allow_for_unseen(grid, nodes, count, channel.rate * (1 - source->erasures), profile,
                            error);
}
