/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DSP_LEVEL_H
#define UPOLAR_DSP_LEVEL_H

/* For samples of any scale, NaN among them. A sample's size is the larger of its parts. */

#include <stddef.h>

#include "base/iq.h"

/* The geometric mean of the sizes, which impulses hardly move. Erasures are left out. */
float upolar_level(const iq *samples, size_t count);
/* Scales the samples, and makes zeros of those whose size is not `largest` or less. */
void upolar_blank(const iq *in, size_t count, float largest, float gain, iq *out);

/* A power that only impulses pass: 3.5 times the mean of Gaussian samples. */
static inline double clipping_power(const iq *samples, size_t count)
{
    return 8 * pow(upolar_level(samples, count), 2);
}

#endif
