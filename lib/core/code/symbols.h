/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CODE_SYMBOLS_H
#define UPOLAR_CODE_SYMBOLS_H

#include "code/code.h"

/* Fills the code's symbol_of_slot from its transform, length, spread and seed. */
upolar_status upolar_place_symbols(upolar_code *code, upolar_error *error);

#endif
