/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_EXCISION_H
#define UPOLAR_MODEM_EXCISION_H

/*
 * Turns down the parts of a spectrum that stand far above the wanted signal's band: another
 * station's signal, or what the notches leave of a carrier. The equaliser makes up for the hole.
 */

#include <stdbool.h>
#include <stddef.h>

#include "base/iq.h"

#define EXCISION_SYMBOLS 256 /* in a transform, and so lines in a symbol rate */

/*
 * The spectrum has `oversampling` symbol rates, in a transform's order. The signal's centre may be
 * up to `max_offset` from 0. Returns whether anything changed.
 */
bool upolar_excise(iq *spectrum, unsigned oversampling, double max_offset);

#endif
