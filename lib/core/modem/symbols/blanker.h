/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_SYMBOLS_BLANKER_H
#define UPOLAR_MODEM_SYMBOLS_BLANKER_H

/*
 * Finds, to the symbol, the impulses that drown the signal. The multipath detector follows the
 * noise only cell by cell, and so would give up the good symbols around each.
 */

#include <stdbool.h>
#include <stddef.h>

#include "base/iq.h"

/*
 * The samples have a geometric mean power of 1. Writes each one's chance of lying in an impulse,
 * and returns the others' mean power; or returns 0 if too few are loud. `scratch` is as long.
 */
float upolar_find_impulses(const iq *samples, size_t count, float *chances, float *scratch);

#endif
