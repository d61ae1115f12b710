/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BASE_BITS_H
#define UPOLAR_BASE_BITS_H

#include <stddef.h>
#include <stdint.h>

/* Packed bit arrays: bit i is bit i % 64 of word i / 64. Kernels also read them as bytes. */
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a little-endian CPU is required");

static inline size_t bits_words(size_t count)
{
    return (count + 63) / 64;
}

static inline unsigned bits_get(const uint64_t *bits, size_t index)
{
    return (unsigned)(bits[index / 64] >> (index % 64)) & 1U;
}

static inline void bits_xor(uint64_t *bits, size_t index, unsigned bit)
{
    bits[index / 64] ^= (uint64_t)bit << (index % 64);
}

/* Packs bit 0 of each byte. */
static inline void bits_pack(const uint8_t *bytes, size_t count, uint64_t *bits)
{
    for (size_t first = 0; first < count; first += 64) {
        uint64_t word = 0;
        for (size_t i = 0; i < 64 && first + i < count; i++)
            word |= (uint64_t)(bytes[first + i] & 1U) << i;
        bits[first / 64] = word;
    }
}

/* The low `depth` bits of `value`, reversed. */
static inline size_t bits_reverse(size_t value, unsigned depth)
{
    size_t reversed = 0;
    for (unsigned i = 0; i < depth; i++)
        reversed |= ((value >> i) & 1U) << (depth - 1 - i);
    return reversed;
}

/* The fast transform, in lane order, of each run of `size` bits: a power of two up to 64. */
static inline uint64_t bits_butterfly_word(uint64_t word, size_t size)
{
    if (size > 1)
        word ^= (word >> 1) & UINT64_C(0x5555555555555555);
    if (size > 2)
        word ^= (word >> 2) & UINT64_C(0x3333333333333333);
    if (size > 4)
        word ^= (word >> 4) & UINT64_C(0x0F0F0F0F0F0F0F0F);
    if (size > 8)
        word ^= (word >> 8) & UINT64_C(0x00FF00FF00FF00FF);
    if (size > 16)
        word ^= (word >> 16) & UINT64_C(0x0000FFFF0000FFFF);
    if (size > 32)
        word ^= word >> 32;
    return word;
}

/* The same for any power of two, over `words` words. It is its own inverse. */
static inline void bits_butterfly(uint64_t *bits, size_t words, size_t size)
{
    for (size_t i = 0; i < words; i++)
        bits[i] = bits_butterfly_word(bits[i], size);
    for (size_t half = 1; half < size / 64; half *= 2)
        for (size_t first = 0; first < words; first += 2 * half)
            for (size_t i = first; i < first + half; i++)
                bits[i] ^= bits[i + half];
}

#endif
