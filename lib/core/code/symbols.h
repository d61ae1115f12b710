/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CODE_SYMBOLS_H
#define UPOLAR_CODE_SYMBOLS_H

#include <upolar/code.h>

#include "code/stages.h"

#define NO_SYMBOL (-1)

/* A code's symbol_of_slot, from its length, spread and seed. NULL if memory runs out. */
int32_t *upolar_place_symbols(const upolar_transform *transform, const upolar_code_spec *spec);

#endif
