/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Which symbols are sent, and in what order. Stored codes depend on both rules. */
#include "code/symbols.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/random.h"
#include "code/rows.h"

/* Marks the unsent slots: lanes from the last down, and within a lane from the last symbol down. */
static void mark_unsent(const upolar_transform *transform, size_t length, uint64_t *marks)
{
    if (length == transform->length)
        return;
    const size_t whole_lanes = length / transform->hyperphases;
    const size_t sent_of_next = length % transform->hyperphases;
    for (size_t position = 0; position < transform->hyperphases; position++) {
        const size_t row = upolar_row_of_position(transform, position);
        for (size_t lane = whole_lanes + (position < sent_of_next); lane < transform->copies;
             lane++)
            bits_xor(marks, row * transform->lanes + lane, 1);
    }
}

upolar_status upolar_transform_shortened_phases(const upolar_transform *transform, size_t length,
                                                uint8_t *must_freeze, upolar_error *error)
{
    if (length == 0 || length > transform->length)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "length %zu is not from 1 to %zu, the length of stages '%s'", length,
                           transform->length, transform->text);
    const size_t words = rows_words(transform);
    uint64_t *marks = calloc(2 * words, sizeof *marks);
    if (!marks)
        return upolar_fail_memory(error);
    mark_unsent(transform, length, marks);
    /* The fast stage adds nothing: a lane depends only on later phases, and those are marked. */
    const uint64_t *sources = upolar_rows_sources(transform, marks, marks + words);
    for (size_t phase = 0; phase < transform->length; phase++)
        must_freeze[phase] = (uint8_t)bits_get(sources, rows_slot_of_phase(transform, phase));
    free(marks);
    return UPOLAR_OK;
}

/* A Fisher-Yates shuffle of whole base blocks. */
static void spread(const upolar_transform *transform, uint32_t seed, uint32_t *slots)
{
    const size_t block = transform_base_block(transform);
    uint64_t state = seed;
    for (size_t count = transform->length / block; count > 1; count--) {
        uint32_t *last = slots + (count - 1) * block;
        uint32_t *other = slots + (size_t)(random_next(&state) % count) * block;
        for (size_t i = 0; i < block; i++) {
            const uint32_t slot = last[i];
            last[i] = other[i];
            other[i] = slot;
        }
    }
}

int32_t *upolar_place_symbols(const upolar_transform *transform, const upolar_code_spec *spec)
{
    const size_t slot_count = transform->hyperphases * transform->lanes;
    uint32_t *slots = malloc(transform->length * sizeof *slots);
    uint64_t *unsent = calloc(rows_words(transform), sizeof *unsent);
    int32_t *symbol_of_slot = slots && unsent ? malloc(slot_count * sizeof *symbol_of_slot) : NULL;
    if (symbol_of_slot) {
        upolar_slots_of_symbols(transform, slots);
        if (spec->spread)
            spread(transform, spec->seed, slots);
        mark_unsent(transform, spec->length, unsent);
        for (size_t slot = 0; slot < slot_count; slot++)
            symbol_of_slot[slot] = NO_SYMBOL;
        int32_t symbol = 0;
        for (size_t i = 0; i < transform->length; i++)
            if (!bits_get(unsent, slots[i]))
                symbol_of_slot[slots[i]] = symbol++;
    }
    free(slots);
    free(unsent);
    return symbol_of_slot;
}
