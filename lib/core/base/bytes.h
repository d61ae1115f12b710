/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BASE_BYTES_H
#define UPOLAR_BASE_BYTES_H

/* Between bytes, most significant bit first, and bits that take a byte each. */

#include <string.h>

#include "base/bits.h"

/* A product with this moves eight bits to or from eight bytes, without carries. */
#define BYTES_SPREAD UINT64_C(0x8040201008040201)
#define BYTES_ONES UINT64_C(0x0101010101010101)

static inline void bytes_unpack(const uint8_t *bytes, size_t count, uint8_t *bits)
{
    for (size_t i = 0; i < count / 8; i++) {
        const uint64_t eight = (bytes[i] * BYTES_SPREAD >> 7) & BYTES_ONES;
        memcpy(bits + 8 * i, &eight, sizeof eight);
    }
    for (size_t i = count - count % 8; i < count; i++)
        bits[i] = (bytes[i / 8] >> (7 - i % 8)) & 1U;
}

/* Packs 8 * size bits. */
static inline void bytes_pack(const uint8_t *bits, size_t size, uint8_t *bytes)
{
    for (size_t i = 0; i < size; i++) {
        uint64_t eight;
        memcpy(&eight, bits + 8 * i, sizeof eight);
        bytes[i] = (uint8_t)((eight & BYTES_ONES) * BYTES_SPREAD >> 56);
    }
}

#endif
