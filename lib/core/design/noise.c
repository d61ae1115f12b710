/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "design/noise.h"

#include <math.h>

#include "channel/model.h"

/* False, with no change, if the law rules an output out. */
static bool temper(double *masses, size_t count, double power)
{
    double largest = 0;
    for (size_t i = 0; i < count; i++) {
        if (masses[i] == 0)
            return false;
        largest = fmax(largest, masses[i]);
    }
    double total = 0;
    for (size_t i = 0; i < count; i++) {
        masses[i] = pow(masses[i] / largest, power);
        total += masses[i];
    }
    for (size_t i = 0; i < count; i++)
        masses[i] /= total;
    return true;
}

upolar_channel *upolar_channel_with_noise(const upolar_channel *channel, double noise,
                                          double *erasures, upolar_error *error)
{
    const double power = 1 / (noise * noise);
    upolar_channel *copy = upolar_channel_copy(channel, error);
    *erasures = 0;
    for (size_t i = 0; copy && noise != 1 && i < copy->law_count; i++) {
        output_law *law = &copy->laws[i];
        if (!law->discrete)
            law->sigma *= noise;
        else if (!temper(law->masses, copy->alphabet_size, power))
            *erasures = fmax(0, 1 - power);
    }
    return copy;
}
