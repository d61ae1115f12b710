/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CODE_ROWS_H
#define UPOLAR_CODE_ROWS_H

/*
 * The joint transform on packed bits, one per slot (see stages.h). On the side of the phases, row
 * h is hyperphase h and its lanes are that hyperphase's phases in order.
 */

#include "base/bits.h"
#include "code/stages.h"

/* The words of a packed frame. */
static inline size_t rows_words(const upolar_transform *transform)
{
    return bits_words(transform->hyperphases * transform->lanes);
}

static inline size_t rows_slot_of_phase(const upolar_transform *transform, size_t phase)
{
    return (phase >> transform->fast_depth) * transform->lanes + (phase & (transform->copies - 1));
}

/* The row of the symbol at `position` within its copy. */
size_t upolar_row_of_position(const upolar_transform *transform, size_t position);

/* Writes the slot of each symbol, in the order before spreading and shortening. */
void upolar_slots_of_symbols(const upolar_transform *transform, uint32_t *slots);

/* Each of these overwrites both frames, and returns the one that holds the result. */
uint64_t *upolar_rows_forward(const upolar_transform *transform, uint64_t *x, uint64_t *spare);
uint64_t *upolar_rows_inverse(const upolar_transform *transform, uint64_t *u, uint64_t *spare);
/* From marked symbols to the outputs of the slow stages that those symbols are computed from. */
uint64_t *upolar_rows_sources(const upolar_transform *transform, uint64_t *marks, uint64_t *spare);

#endif
