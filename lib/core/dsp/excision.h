/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_EXCISION_H
#define UPOLAR_MODEM_EXCISION_H

/*
 * Turns down the parts of a spectrum that stand far above the wanted signal's band: another
 * station's signal, or what the notches leave of a carrier. The equaliser makes up for the hole.
 */

#include "kernels/kernels.h"

#define EXCISION_GROUPS 32 /* of lines that share a gain, in a symbol rate */

/* In a transform's order. */
typedef struct {
    iq *lines;
    size_t symbols;        /* in the transform, and so lines in a symbol rate: a multiple of 256 */
    unsigned oversampling; /* the symbol rates that it spans */
    float *energies;       /* room for each group's */
} grouped_spectrum;

/*
 * The signal's centre may be up to `max_offset` from 0. Leaves the groups' energies as they then
 * are, and returns whether anything changed.
 */
bool upolar_excise(const kernel_table *kernels, const grouped_spectrum *spectrum,
                   double max_offset);

#endif
