/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DETECT_AGC_H
#define UPOLAR_DETECT_AGC_H

/*
 * After a crash of static a radio's AGC holds signal and noise down together, for most of a second.
 * The detector would take that for a fade, and waste symbols that are as clear as any.
 */

#include "detect/multipath.h"

/*
 * After an estimate from samples that were not weighed. If their level dips as no fade's does,
 * under the noise or suddenly with no turn of phase, lifts them there, estimates again, and returns
 * true.
 */
bool upolar_agc_undo(multipath *channel);

#endif
