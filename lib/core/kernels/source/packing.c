/* SPDX-License-Identifier: GPL-3.0-or-later */
/* From decided phases to payload bytes. */
#include "kernels/source/set.h"

#include "base/bits.h"

void KERNEL(butterfly)(uint64_t *bits, size_t words, size_t size)
{
    if (size >= 64)
        bits_butterfly(bits, words, size); /* without tests on the size, this vectorises */
    else
        for (size_t i = 0; i < words; i++)
            bits[i] = bits_butterfly_word(bits[i], size);
}

INLINE uint64_t extract_word(uint64_t bits, uint64_t mask)
{
#ifdef __BMI2__
    return _pext_u64(bits, mask);
#else
    uint64_t packed = 0;
    unsigned filled = 0;
    while (mask) {
        const uint64_t rest = mask & (mask + (mask & -mask)); /* without its lowest run of ones */
        const uint64_t run = mask ^ rest;
        packed |= (bits & run) >> __builtin_ctzll(run) << filled;
        filled += (unsigned)__builtin_popcountll(run);
        mask = rest;
    }
    return packed;
#endif
}

void KERNEL(extract)(const uint64_t *bits, const uint64_t *mask, size_t words, uint64_t *out)
{
    uint64_t pending = 0;
    unsigned filled = 0;
    for (size_t i = 0; i < words; i++) {
        const uint64_t packed = extract_word(bits[i], mask[i]);
        const unsigned total = filled + (unsigned)__builtin_popcountll(mask[i]);
        pending |= packed << filled;
        *out = pending;
        out += total / 64;
        pending = total < 64 ? pending : packed >> 1 >> (63 - filled);
        filled = total % 64;
    }
    *out = pending;
}

void KERNEL(unpack)(const uint64_t *bits, size_t count, uint8_t *bytes)
{
    size_t i = 0;
#ifdef __AVX512BW__
    for (; i + 64 <= count; i += 64)
        _mm512_storeu_si512(bytes + i, _mm512_maskz_set1_epi8(bits[i / 64], 1));
#endif
    const uint64_t ones = UINT64_C(0x0101010101010101);
    for (; i + 8 <= count; i += 8) {
        const uint64_t apart = ((const uint8_t *)bits)[i / 8] * ones & UINT64_C(0x8040201008040201);
        const uint64_t eight = (apart + 0x7F * ones) >> 7 & ones;
        memcpy(bytes + i, &eight, sizeof eight);
    }
    for (; i < count; i++)
        bytes[i] = bits[i / 64] >> (i % 64) & 1U;
}
