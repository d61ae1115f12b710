/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_KERNELS_NATIVE_AVX2_BYTES_H
#define UPOLAR_KERNELS_NATIVE_AVX2_BYTES_H

/* A row of a batch fills one AVX2 register, so AVX-512 uses these too, but for wide ones. */

typedef int8_t nb __attribute__((vector_size(32)));

INLINE nb n_byte_add(nb a, nb b)
{
    return (nb)_mm256_adds_epi8((__m256i)a, (__m256i)b);
}
INLINE nb n_byte_min(nb a, nb b)
{
    return (nb)_mm256_min_epi8((__m256i)a, (__m256i)b);
}
INLINE nb n_byte_max(nb a, nb b)
{
    return (nb)_mm256_max_epi8((__m256i)a, (__m256i)b);
}
INLINE nb n_byte_lookup(const int8_t table[16], nb index)
{
    const __m256i place = _mm256_min_epu8(_mm256_abs_epi8((__m256i)index), _mm256_set1_epi8(15));
    return (nb)_mm256_shuffle_epi8(
        _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)table)), place);
}
INLINE uint32_t n_byte_signs(nb a)
{
    return (uint32_t)_mm256_movemask_epi8((__m256i)a);
}
INLINE nb n_byte_mask(uint32_t bits)
{
    const __m256i byte_of_bit =
        _mm256_set_epi64x(0x0303030303030303, 0x0202020202020202, 0x0101010101010101, 0);
    const nb bit = (nb)_mm256_set1_epi64x((long long)0x8040201008040201);
    return ((nb)_mm256_shuffle_epi8(_mm256_set1_epi32((int)bits), byte_of_bit) & bit) == bit;
}

#endif
