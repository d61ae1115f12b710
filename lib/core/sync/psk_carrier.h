/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_SYNC_PSK_CARRIER_H
#define UPOLAR_SYNC_PSK_CARRIER_H

/*
 * Few pilots leave the carrier offset so loose that a burst's end may turn into the wrong quadrant.
 * PSK data help: with m points, a symbol's log-likelihood is nearly a weight times cos(m phase).
 */

#include "detect/multipath.h"

/*
 * Takes out of the channel's samples the offset that is left in them, up to half a cycle over their
 * length, and returns it. Symbols have 1 or 2 bits. `expected` is a likely offset, or NAN.
 */
double upolar_psk_carrier_refine(multipath *channel, unsigned bits, double expected);

#endif
