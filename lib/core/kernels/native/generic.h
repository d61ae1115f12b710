/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_KERNELS_NATIVE_GENERIC_H
#define UPOLAR_KERNELS_NATIVE_GENERIC_H

/* Plain C: a register is one number. vector.h lists what each of these headers provides. */

#include <stdbool.h>
#include <stdint.h>

#define WIDTH 1
#define INLINE static inline

typedef float nf;
typedef uint32_t ni;
typedef uint32_t nm;

INLINE nf n_set(float x)
{
    return x;
}
INLINE nf n_min(nf a, nf b)
{
    return a < b ? a : b;
}
INLINE nf n_max(nf a, nf b)
{
    return a > b ? a : b;
}
INLINE ni n_least(ni a, ni b)
{
    return a < b ? a : b;
}
INLINE nm n_less(nf a, nf b)
{
    return a < b;
}
INLINE nm n_equal(nf a, nf b)
{
    return a == b;
}
INLINE nm n_same(ni a, ni b)
{
    return a == b;
}
INLINE nm n_negative(ni a)
{
    return a >> 31;
}
INLINE nf n_select(nm mask, nf yes, nf no)
{
    return mask ? yes : no;
}
INLINE unsigned n_mask_bits(nm mask)
{
    return mask;
}
INLINE nm n_mask_of(unsigned bits, unsigned first)
{
    return (bits >> first) & 1U;
}
INLINE nf n_swap(nf a, unsigned distance)
{
    (void)distance;
    return a;
}
INLINE nf n_half(nf a, unsigned distance, bool upper)
{
    (void)distance;
    (void)upper;
    return a;
}
INLINE nf n_gather(const float *table, ni index)
{
    return table[index];
}
INLINE nf n_lookup(const float *table, ni index)
{
    return table[index % 16];
}

#endif
