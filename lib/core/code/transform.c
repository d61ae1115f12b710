/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <upolar/transform.h>

#include <stdlib.h>

#include "base/error.h"
#include "code/rows.h"

static upolar_status apply(const upolar_transform *transform, bool forward, const uint8_t *in,
                           uint8_t *out, upolar_error *error)
{
    const size_t words = rows_words(transform);
    uint64_t *rows = calloc(2 * words, sizeof *rows);
    uint32_t *slots = malloc(transform->length * sizeof *slots);
    const bool allocated = rows && slots;
    if (allocated) {
        upolar_slots_of_symbols(transform, slots);
        for (size_t i = 0; i < transform->length; i++)
            bits_xor(rows, forward ? slots[i] : rows_slot_of_phase(transform, i), in[i] & 1U);
        const uint64_t *result = forward ? upolar_rows_forward(transform, rows, rows + words)
                                         : upolar_rows_inverse(transform, rows, rows + words);
        for (size_t i = 0; i < transform->length; i++)
            out[i] =
                (uint8_t)bits_get(result, forward ? rows_slot_of_phase(transform, i) : slots[i]);
    }
    free(rows);
    free(slots);
    return allocated ? UPOLAR_OK : upolar_fail_memory(error);
}

upolar_status upolar_transform_forward(const upolar_transform *transform, const uint8_t *x,
                                       uint8_t *u, upolar_error *error)
{
    return apply(transform, true, x, u, error);
}

upolar_status upolar_transform_inverse(const upolar_transform *transform, const uint8_t *u,
                                       uint8_t *x, upolar_error *error)
{
    return apply(transform, false, u, x, error);
}
