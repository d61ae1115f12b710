/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decode/cea.h"

#include <string.h>

static cea_object retain_object(cea_object object)
{
    return (cea_object){{pool_retain(object.branch[0]), pool_retain(object.branch[1])}};
}

static void release_object(cea_object object)
{
    pool_release(object.branch[0]);
    pool_release(object.branch[1]);
}

static void release_array(cea_object *objects, unsigned tau)
{
    if (objects && pool_header_of(objects)->references == 1)
        for (size_t i = 0; i < (size_t)1 << tau; i++)
            release_object(objects[i]);
    pool_release(objects);
}

void upolar_cea_family_init(cea_family *family, arena *memory, unsigned order, size_t copies)
{
    family->order = order;
    for (unsigned tau = 0; tau <= order; tau++)
        pool_init(&family->arrays[tau], memory, copies + 1, sizeof(cea_object) << tau, 16);
}

void upolar_cea_family_reset(cea_family *family)
{
    for (unsigned tau = 0; tau <= family->order; tau++)
        pool_reset(&family->arrays[tau]);
}

void upolar_cea_init(const cea_family *family, cea *array)
{
    memset(array, 0, cea_bytes(family));
}

void upolar_cea_copy(const cea_family *family, const cea *array, cea *copy)
{
    copy->last_index = array->last_index;
    copy->last_value = retain_object(array->last_value);
    for (unsigned tau = 0; tau <= family->order; tau++)
        copy->arrays[tau] = pool_retain(array->arrays[tau]);
}

void upolar_cea_clear(const cea_family *family, cea *array)
{
    release_object(array->last_value);
    for (unsigned tau = 0; tau <= family->order; tau++)
        release_array(array->arrays[tau], tau);
    upolar_cea_init(family, array);
}

cea_object upolar_cea_read(const cea_family *family, const cea *array, size_t index)
{
    if (index == array->last_index)
        return array->last_value;
    if (index > array->last_index) {
        const cea_object *previous_cycle = array->arrays[family->order];
        return previous_cycle ? previous_cycle[index] : (cea_object){{NULL, NULL}};
    }
    const unsigned tau = 63U - (unsigned)__builtin_clzll(index ^ array->last_index);
    return array->arrays[tau][index & (((size_t)1 << tau) - 1)];
}

void upolar_cea_write(cea_family *family, cea *array, size_t index, cea_object object)
{
    if (index != array->last_index) {
        /* The last 2^tau objects written move into one new array; other copies keep the old. */
        const unsigned tau = index ? (unsigned)__builtin_ctzll(index) : family->order;
        const size_t count = (size_t)1 << tau;
        cea_object *gathered = pool_take(&family->arrays[tau]);
        for (size_t i = 0; i < count; i++)
            gathered[i] =
                retain_object(upolar_cea_read(family, array, array->last_index + 1 - count + i));
        release_array(array->arrays[tau], tau);
        array->arrays[tau] = gathered;
        array->last_index = index;
    }
    release_object(array->last_value);
    array->last_value = object;
}
