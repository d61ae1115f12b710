/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_TESTS_EMULATED_IMMINTRIN_H
#define UPOLAR_TESTS_EMULATED_IMMINTRIN_H

/* Stands before the compiler's header, and gives the intrinsics in portable C, from SIMDe. */

#define SIMDE_ENABLE_NATIVE_ALIASES
#define SIMDE_NO_NATIVE
#include <simde/x86/avx512.h>

/* What SIMDe 0.7 lacks. Each shuffle is a permutation of the 16 lanes. */

typedef simde__mmask16 __mmask16;
typedef simde__mmask64 __mmask64;

static inline simde__m512 emulated_permute(simde__m512 a, unsigned order)
{
    for (unsigned i = 0; i < 16; i += 4) {
        const simde__m512 old = a;
        for (unsigned j = 0; j < 4; j++)
            a[i + j] = old[i + (order >> 2 * j & 3)];
    }
    return a;
}

static inline simde__m512 emulated_shuffle_quarters(simde__m512 a, simde__m512 b, unsigned order)
{
    simde__m512 result = a;
    for (unsigned i = 0; i < 16; i++)
        result[i] = (i < 8 ? a : b)[4 * (order >> i / 4 * 2 & 3) + i % 4];
    return result;
}

static inline simde__m512 emulated_gather(simde__m512i index, const void *table, int scale)
{
    int32_t at[16];
    simde_mm512_storeu_si512(at, index);
    simde__m512 result = {0};
    for (unsigned i = 0; i < 16; i++)
        result[i] = *(const float *)((const char *)table + (ptrdiff_t)at[i] * scale);
    return result;
}

#undef _mm512_permute_ps
#undef _mm512_movehdup_ps
#undef _mm512_moveldup_ps
#undef _mm512_shuffle_f32x4
#undef _mm512_i32gather_ps
#define _mm512_permute_ps emulated_permute
#define _mm512_movehdup_ps(a) emulated_permute(a, 0xF5)
#define _mm512_moveldup_ps(a) emulated_permute(a, 0xA0)
#define _mm512_shuffle_f32x4 emulated_shuffle_quarters
#define _mm512_i32gather_ps emulated_gather

#endif
