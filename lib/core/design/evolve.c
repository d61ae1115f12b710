/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Density evolution down the fast stage. */
#include "design/evolve.h"

#include <math.h>
#include <stdbool.h>

/* A node is settled when even its worst phase is this reliable, or its best this useless. */
#define SETTLED_RELIABLE 1e-6
#define SETTLED_USELESS 1e-2
#define LEAST 1e-300

/*
 * Below a settled node, Z (or 1 - Z, if it is useless) doubles on one side and is squared on the
 * other. Following its logarithm ranks phases that no density could tell apart.
 */
typedef struct {
    bool reliable;
    double error_per_z;
    phase_measure measure;
} settled_node;

static void extrapolate(const settled_node *node, double log_small, size_t size, double *out)
{
    if (size > 1) {
        const double doubled = log_small + log(2);
        const double squared = 2 * log_small;
        extrapolate(node, node->reliable ? doubled : squared, size / 2, out);
        extrapolate(node, node->reliable ? squared : doubled, size / 2, out + size / 2);
    } else if (node->measure == MEASURE_LOG_ODDS) {
        *out = node->reliable ? log_small : -log_small;
    } else {
        *out = node->reliable ? node->error_per_z * exp(log_small) : (1 - exp(log_small)) / 2;
    }
}

/* The mean over the node's lanes. */
static density_summary summarise(const density_grid *grid, const node_inputs *node)
{
    const density_summary early = upolar_density_summarise(grid, &node->early);
    if (node->split == node->size)
        return early;
    const density_summary late = upolar_density_summarise(grid, &node->late);
    const double a = (double)node->split / (double)node->size;
    const double b = 1 - a;
    return (density_summary){a * early.z + b * late.z, a * early.rest + b * late.rest,
                             a * early.error + b * late.error};
}

static void descend(const density_grid *grid, const node_inputs *node, node_inputs *minus,
                    node_inputs *plus)
{
    const size_t half = node->size / 2;
    const bool past_half = node->split > half;
    minus->size = plus->size = half;
    minus->split = plus->split = past_half ? node->split - half : node->split;
    upolar_density_combine(grid, &node->early, past_half ? &node->early : &node->late,
                           &minus->early, &plus->early);
    if (minus->split < half)
        upolar_density_combine(grid, past_half ? &node->early : &node->late, &node->late,
                               &minus->late, &plus->late);
}

void upolar_evolve(const density_grid *grid, const node_inputs *node, phase_measure measure,
                   double *out)
{
    const density_summary mean = summarise(grid, node);
    const double z = fmax(mean.z, LEAST);
    const double rest = fmax(mean.rest, LEAST);
    const bool reliable = z * (double)node->size < SETTLED_RELIABLE;
    if (node->size == 1) {
        *out = measure == MEASURE_ERROR ? mean.error : log(z / rest);
    } else if (reliable || rest * (double)node->size < SETTLED_USELESS) {
        const settled_node settled = {reliable, mean.error / z, measure};
        extrapolate(&settled, log(reliable ? z : rest), node->size, out);
    } else {
        node_inputs minus;
        node_inputs plus;
        descend(grid, node, &minus, &plus);
        upolar_evolve(grid, &minus, measure, out);
        upolar_evolve(grid, &plus, measure, out + minus.size);
    }
}
