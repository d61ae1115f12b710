/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The reliability of each phase: sampled near the channel, and evolved from there. */
#include <math.h>
#include <stdlib.h>

#include "base/error.h"
#include "code/code.h"
#include "design/noise.h"
#include "design/profile.h"
#include "design/shape.h"

#define MAX_NOISE 1e6

upolar_status upolar_measure_phases(const sample_source *source, phase_measure measure,
                                    design_margin margin, double *out, upolar_error *error)
{
    density_grid *grid = malloc(sizeof *grid);
    if (!grid)
        return upolar_fail_memory(error);
    upolar_density_grid_init(grid);
    node_inputs *nodes = upolar_sample_nodes(source, grid, error);
    upolar_status status = nodes ? UPOLAR_OK : error->status;
    if (nodes && margin == MARGIN_UNSEEN_TOO)
        upolar_allow_for_memory(source, grid, nodes);
    if (nodes && margin != MARGIN_NONE && source->code->parity_aware)
        status = upolar_evolve_for_feedback(source, grid, nodes, margin, out, error);
    else if (nodes && margin != MARGIN_NONE && upolar_margin_applies(source))
        status = upolar_evolve_with_margin(source, grid, nodes, margin, out, error);
    else
        for (size_t phase = 0; nodes && phase < source->code->spec.phases; phase += nodes->size)
            upolar_evolve(grid, &nodes[phase / nodes->size], measure, out + phase);
    free(nodes);
    free(grid);
    return status;
}

static upolar_status measure_shape(const upolar_shape *shape, bool parity_aware,
                                   sample_source source, phase_measure measure,
                                   design_margin margin, double *out, upolar_error *error)
{
    upolar_code *filled = upolar_shape_fill(shape, parity_aware, error);
    if (!filled)
        return error->status;
    source.code = filled;
    const upolar_status status = upolar_measure_phases(&source, measure, margin, out, error);
    /* A shortened phase is never wrong, and can carry nothing. */
    for (size_t phase = 0; phase < filled->spec.phases; phase++)
        if (filled->roles[phase] != UPOLAR_DATA)
            out[phase] = measure == MEASURE_ERROR ? 0 : INFINITY;
    upolar_code_destroy(filled);
    return status;
}

upolar_status upolar_phase_errors(const upolar_code *code, const upolar_channel *channel,
                                  upolar_method method, uint64_t seed, double *errors,
                                  upolar_error *error)
{
    upolar_error ignored;
    error = error ? error : &ignored;
    const sample_source source = {code, channel, 0, method, seed, 1, upolar_margins_default()};
    if (code->standard[0])
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the phases of a standard's code, such as %s, cannot be measured",
                           code->standard);
    /* Only a shaped code's own codewords follow its input law. */
    if (code->spec.law)
        return upolar_measure_phases(&source, MEASURE_ERROR, MARGIN_NONE, errors, error);
    const upolar_shape shape = {code->spec.stages, code->n, code->spec.spread, code->spec.seed};
    return measure_shape(&shape, code->parity_aware, source, MEASURE_ERROR, MARGIN_NONE, errors,
                         error);
}

upolar_status upolar_design_run(const upolar_design_task *task, upolar_error *error)
{
    const double noise = task->noise;
    upolar_error ignored;
    error = error ? error : &ignored;
    if (!(noise >= 1 / MAX_NOISE && noise <= MAX_NOISE))
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "noise must be from %g to %g, not %g",
                           1 / MAX_NOISE, MAX_NOISE, noise);
    double erasures = 0;
    upolar_channel *noisy = upolar_channel_with_noise(task->channel, noise, &erasures, error);
    if (!noisy)
        return error->status;
    const sample_source source = {NULL,
                                  noisy,
                                  erasures,
                                  UPOLAR_METHOD_DEFAULT,
                                  task->seed,
                                  noise,
                                  task->margins ? *task->margins : upolar_margins_default()};
    const upolar_status status =
        measure_shape(&task->shape, task->parity_aware, source, MEASURE_LOG_ODDS,
                      task->robust ? MARGIN_UNSEEN_TOO : MARGIN_BAD_FRAMES, task->profile, error);
    upolar_channel_destroy(noisy);
    return status;
}

upolar_status upolar_design_profile(const upolar_shape *shape, const upolar_channel *channel,
                                    double noise, bool robust, uint64_t seed, double *profile,
                                    upolar_error *error)
{
    return upolar_design_run(
        &(upolar_design_task){*shape, false, channel, noise, robust, seed, NULL, 0, profile},
        error);
}
