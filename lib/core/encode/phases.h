/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_ENCODE_PHASES_H
#define UPOLAR_ENCODE_PHASES_H

/* From a payload to packed phases, a word at a time. */

#include "code/code.h"

typedef struct upolar_phase_writer upolar_phase_writer;

/* `code` must outlive the writer. NULL if memory runs out. */
upolar_phase_writer *upolar_phase_writer_create(const upolar_code *code);
void upolar_phase_writer_destroy(upolar_phase_writer *writer);

/* Writes a segment's payload and CRC to the data phases, and 0 to all others. */
void upolar_write_data(upolar_phase_writer *writer, const uint8_t *payload, uint64_t *u);
/* Then adds checks and the coset. Not for a code with shaping phases, which checks depend on. */
void upolar_write_frozen(const upolar_phase_writer *writer, uint64_t *u);

#endif
