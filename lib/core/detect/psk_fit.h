/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DETECT_PSK_FIT_H
#define UPOLAR_DETECT_PSK_FIT_H

/*
 * The multipath detector for a caller with no decoder to feed back. Where there are echoes, each
 * symbol in turn is gathered from all taps, less the soft decisions on its neighbours. That wins
 * about 0.3 dB over the linear equaliser alone.
 */

#include "detect/multipath.h"

/*
 * As upolar_multipath_fit, for BPSK or QPSK, but it fills only `symbols` and `symbol_precisions`.
 * Returns all taps' power over the noise without interference.
 */
double upolar_psk_fit(multipath *channel, unsigned bits, double least_noise);

#endif
