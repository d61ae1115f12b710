/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_KERNELS_NATIVE_NEON_H
#define UPOLAR_KERNELS_NATIVE_NEON_H

/* 64-bit ARM. */

#include <arm_neon.h>
#include <stdbool.h>
#include <stdint.h>

#define WIDTH 4
#define INLINE static inline __attribute__((always_inline))

typedef float32x4_t nf;
typedef uint32x4_t ni;
typedef uint32x4_t nm;

INLINE nf n_set(float x)
{
    return vdupq_n_f32(x);
}
INLINE nf n_min(nf a, nf b)
{
    return vminq_f32(a, b);
}
INLINE nf n_max(nf a, nf b)
{
    return vmaxq_f32(a, b);
}
INLINE ni n_least(ni a, ni b)
{
    return vminq_u32(a, b);
}
INLINE nm n_less(nf a, nf b)
{
    return vcltq_f32(a, b);
}
INLINE nm n_equal(nf a, nf b)
{
    return vceqq_f32(a, b);
}
INLINE nm n_same(ni a, ni b)
{
    return vceqq_u32(a, b);
}
INLINE nm n_negative(ni a)
{
    return vcltzq_s32(vreinterpretq_s32_u32(a));
}
INLINE nf n_select(nm mask, nf yes, nf no)
{
    return vbslq_f32(mask, yes, no);
}
INLINE unsigned n_mask_bits(nm mask)
{
    return vaddvq_u32(mask & (ni){1, 2, 4, 8});
}

INLINE nm n_mask_of(unsigned bits, unsigned first)
{
    return vtstq_u32(vdupq_n_u32(bits), (ni){1, 2, 4, 8} << first);
}

INLINE nf n_swap(nf a, unsigned distance)
{
    return distance == 1 ? vrev64q_f32(a) : vextq_f32(a, a, 2);
}

INLINE nf n_half(nf a, unsigned distance, bool upper)
{
    if (distance == 1)
        return upper ? vtrn2q_f32(a, a) : vtrn1q_f32(a, a);
    const float32x2_t half = upper ? vget_high_f32(a) : vget_low_f32(a);
    return vcombine_f32(half, half);
}

INLINE nf n_gather(const float *table, ni index)
{
    return (nf){table[index[0]], table[index[1]], table[index[2]], table[index[3]]};
}

INLINE nf n_lookup(const float *table, ni index)
{
    const ni bytes = (index & 15U) * 0x04040404U + 0x03020100U;
    return vreinterpretq_f32_u8(
        vqtbl4q_u8(vld1q_u8_x4((const uint8_t *)table), vreinterpretq_u8_u32(bytes)));
}

#endif
