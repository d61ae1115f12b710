/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_PACKING_H
#define UPOLAR_BLOCKS_PACKING_H

#include <cstddef>
#include <cstdint>
#include <cstring>

/* Between bytes, MSB first, and bits held one per byte. A multiplication moves all eight. */
namespace gr::upolar
{

constexpr uint64_t EVERY_NINTH_BIT = 0x8040201008040201;
constexpr uint64_t LOW_BITS = 0x0101010101010101;

inline void unpack_bytes(const uint8_t *bytes, size_t count, uint8_t *bits)
{
    for (size_t i = 0; i < count; i++) {
        const uint64_t word = (bytes[i] * EVERY_NINTH_BIT) >> 7 & LOW_BITS;
        std::memcpy(bits + 8 * i, &word, 8);
    }
}

inline void pack_bytes(const uint8_t *bits, size_t count, uint8_t *bytes)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t word;
        std::memcpy(&word, bits + 8 * i, 8);
        bytes[i] = static_cast<uint8_t>(((word & LOW_BITS) * EVERY_NINTH_BIT) >> 56);
    }
}

} // namespace gr::upolar

#endif
