/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_KERNELS_NATIVE_AVX512_H
#define UPOLAR_KERNELS_NATIVE_AVX512_H

#include <immintrin.h>
#include <stdbool.h>
#include <stdint.h>

#define WIDTH 16
#define INLINE static inline __attribute__((always_inline))

typedef __m512 nf;
typedef uint32_t ni __attribute__((vector_size(64)));
typedef __mmask16 nm;

INLINE nf n_set(float x)
{
    return _mm512_set1_ps(x);
}
INLINE nf n_min(nf a, nf b)
{
    return _mm512_min_ps(a, b);
}
INLINE nf n_max(nf a, nf b)
{
    return _mm512_max_ps(a, b);
}
#define HAS_MAGNITUDE_ORDER
INLINE nf n_least_magnitude(nf a, nf b)
{
    return _mm512_range_ps(a, b, 10);
}
INLINE nf n_most_magnitude(nf a, nf b)
{
    return _mm512_range_ps(a, b, 11);
}
INLINE nf n_sqrt(nf a)
{
    return _mm512_sqrt_ps(a);
}
INLINE ni n_least(ni a, ni b)
{
    return (ni)_mm512_min_epu32((__m512i)a, (__m512i)b);
}
INLINE nm n_less(nf a, nf b)
{
    return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
}
INLINE nm n_equal(nf a, nf b)
{
    return _mm512_cmp_ps_mask(a, b, _CMP_EQ_OQ);
}
INLINE nm n_same(ni a, ni b)
{
    return _mm512_cmpeq_epi32_mask((__m512i)a, (__m512i)b);
}
INLINE nm n_negative(ni a)
{
    return _mm512_movepi32_mask((__m512i)a);
}
INLINE nf n_select(nm mask, nf yes, nf no)
{
    return _mm512_mask_blend_ps(mask, no, yes);
}
INLINE unsigned n_mask_bits(nm mask)
{
    return mask;
}
INLINE nm n_mask_of(unsigned bits, unsigned first)
{
    return (nm)(bits >> first);
}

INLINE nf n_swap(nf a, unsigned distance)
{
    if (distance <= 2)
        return distance == 1 ? _mm512_permute_ps(a, 0xB1) : _mm512_permute_ps(a, 0x4E);
    return distance == 4 ? _mm512_shuffle_f32x4(a, a, 0xB1) : _mm512_shuffle_f32x4(a, a, 0x4E);
}

INLINE nf n_half(nf a, unsigned distance, bool upper)
{
    if (distance == 1)
        return upper ? _mm512_movehdup_ps(a) : _mm512_moveldup_ps(a);
    if (distance == 2)
        return upper ? _mm512_permute_ps(a, 0xEE) : _mm512_permute_ps(a, 0x44);
    if (distance == 4)
        return upper ? _mm512_shuffle_f32x4(a, a, 0xF5) : _mm512_shuffle_f32x4(a, a, 0xA0);
    return upper ? _mm512_shuffle_f32x4(a, a, 0xEE) : _mm512_shuffle_f32x4(a, a, 0x44);
}

INLINE nf n_gather(const float *table, ni index)
{
    return _mm512_i32gather_ps((__m512i)index, table, 4);
}

INLINE nf n_lookup(const float *table, ni index)
{
    return _mm512_permutexvar_ps((__m512i)index, _mm512_loadu_ps(table));
}

#ifdef WIDE_ROWS
typedef int8_t nb __attribute__((vector_size(64)));

INLINE nb n_byte_add(nb a, nb b)
{
    return (nb)_mm512_adds_epi8((__m512i)a, (__m512i)b);
}
INLINE nb n_byte_min(nb a, nb b)
{
    return (nb)_mm512_min_epi8((__m512i)a, (__m512i)b);
}
INLINE nb n_byte_max(nb a, nb b)
{
    return (nb)_mm512_max_epi8((__m512i)a, (__m512i)b);
}
INLINE nb n_byte_lookup(const int8_t table[16], nb index)
{
    const __m512i place = _mm512_min_epu8(_mm512_abs_epi8((__m512i)index), _mm512_set1_epi8(15));
    return (nb)_mm512_shuffle_epi8(_mm512_broadcast_i32x4(_mm_loadu_si128((const void *)table)),
                                   place);
}
INLINE uint64_t n_byte_signs(nb a)
{
    return _mm512_movepi8_mask((__m512i)a);
}
INLINE nb n_byte_mask(uint64_t bits)
{
    return (nb)_mm512_movm_epi8(bits);
}
#else
#include "kernels/native/avx2_bytes.h"
#endif

#endif
