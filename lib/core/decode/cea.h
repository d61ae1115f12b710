/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DECODE_CEA_H
#define UPOLAR_DECODE_CEA_H

/*
 * The cyclic exponential array of Shuval and Tal: 2^order objects that are written in cyclic
 * order, and that list paths can share. A copy costs O(order), and a cycle of writes
 * O(order 2^order), because a write replaces at most one of its arrays, and seldom a large one.
 */

#include "decode/pool.h"

#define CEA_MAX_ORDER 23

/* One branc: for each of its two branches, a pool buffer that covers all the lockstep copies. */
typedef struct {
    void *branch[2];
} cea_object;

/* What all copies of one array have in common. */
typedef struct {
    unsigned order;
    pool arrays[CEA_MAX_ORDER + 1]; /* of 2^tau objects */
} cea_family;

typedef struct {
    size_t last_index;
    cea_object last_value;
    /* currentCycleArray_tau for tau < order, then previousCycleArray; NULL until first filled */
    cea_object *arrays[];
} cea;

void upolar_cea_family_init(cea_family *family, arena *memory, unsigned order, size_t copies);
void upolar_cea_family_reset(cea_family *family);

static inline size_t cea_bytes(const cea_family *family)
{
    return sizeof(cea) + (family->order + 1) * sizeof(cea_object *);
}

/* The most objects that one copy keeps alive, overwritten ones included. */
static inline size_t cea_most_objects(const cea_family *family)
{
    return family->order ? (size_t)2 << family->order : 1;
}

/* `array` and `copy` are uninitialised memory. */
void upolar_cea_init(const cea_family *family, cea *array);
void upolar_cea_copy(const cea_family *family, const cea *array, cea *copy);
/* Releases all that it holds, and leaves it as new. */
void upolar_cea_clear(const cea_family *family, cea *array);

/* The object last written at `index`, or NULL pointers if there is none. */
cea_object upolar_cea_read(const cea_family *family, const cea *array, size_t index);

/*
 * `index` is that of the last write or the next in cyclic order, and at first 0. The array takes
 * over the caller's references to the object's buffers.
 */
void upolar_cea_write(cea_family *family, cea *array, size_t index, cea_object object);

#endif
