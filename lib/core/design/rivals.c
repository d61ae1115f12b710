/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "design/rivals.h"

#include <math.h>

#define MANY 1e30
#define NEGLIGIBLE 1e-60

/* Keeps clear of overflow, and of slow denormals. */
static double bounded(double value)
{
    return value < NEGLIGIBLE ? 0 : fmin(value, MANY);
}

static double after_data(double rivals, double z)
{
    return rivals + z * (1 + rivals);
}

static double surviving_share(double z)
{
    return (1 + z) / 2;
}

double upolar_rivals_strain(const rival_model *model)
{
    double rivals = 0;
    double strain = 0;
    for (size_t phase = 0; phase < model->phases; phase++) {
        model->rivals[phase] = rivals;
        if (model->roles[phase] == UPOLAR_DATA) {
            const double more = after_data(rivals, model->z[phase]);
            strain += (more - rivals) * (more + rivals);
            rivals = bounded(more);
        } else {
            rivals = bounded(rivals * surviving_share(model->z[phase]));
        }
    }
    return strain;
}

/* Each step is affine in A, so the strain still to come is linear A + square A^2 + a constant. */
void upolar_rivals_to_costs(const rival_model *model)
{
    double linear = 0;
    double square = 0;
    for (size_t phase = model->phases; phase-- > 0;) {
        const double z = model->z[phase];
        const double share = surviving_share(z);
        const double rivals = model->rivals[phase];
        const double more = after_data(rivals, z);
        const double fewer = rivals * share;
        model->rivals[phase] =
            (more - rivals) * (more + rivals) + (more - fewer) * (linear + square * (more + fewer));
        if (model->roles[phase] == UPOLAR_DATA) {
            linear = bounded((1 + z) * (linear + 2 * z * (square + 1)));
            square = bounded(square + z * (2 + z) * (square + 1));
        } else {
            linear = bounded(linear * share);
            square = bounded(square * share * share);
        }
    }
}
