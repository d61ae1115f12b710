/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_ENCODE_SHAPER_H
#define UPOLAR_ENCODE_SHAPER_H

/* Sets a code's shaping phases by SC with no channel output. */

#include "code/code.h"

typedef struct upolar_shaper upolar_shaper;

/* `code` has an input law, and must outlive the shaper. NULL if memory runs out. */
upolar_shaper *upolar_shaper_create(const upolar_code *code);
void upolar_shaper_destroy(upolar_shaper *shaper);

/* Completes packed phases in which the data phases are set and all others are 0. */
void upolar_shaper_run(upolar_shaper *shaper, uint64_t *u);

#endif
