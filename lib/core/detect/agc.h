/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DETECT_AGC_H
#define UPOLAR_DETECT_AGC_H

/*
 * After a crash of static a radio's AGC holds signal and noise down together, for most of a second.
 * The detector would take that for a fade, and waste symbols that are as clear as any.
 */

#include "detect/multipath.h"

/*
 * After an estimate from samples that were not weighed. If their level dips under the noise, as no
 * fade's can, lifts them where they are low, estimates again, and returns true.
 */
bool upolar_agc_undo(multipath *channel);

#endif
