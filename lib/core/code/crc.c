/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "code/crc.h"

#include "base/bits.h"
#include "base/error.h"

/* Generators without their leading term, highest power first. */
static const struct {
    unsigned bits;
    uint32_t generator;
} GENERATORS[] = {{0, 0}, {8, 0x9B}, {11, 0x621}, {16, 0x1021}, {24, 0xB2B117}, {32, 0x04C11DB7}};

static uint32_t shift(uint32_t state, uint32_t polynomial)
{
    return (state >> 1) ^ (state & 1U ? polynomial : 0);
}

static void fill_tables(crc_table *crc)
{
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t state = byte;
        for (unsigned i = 0; i < 8; i++)
            state = shift(state, crc->polynomial);
        crc->table[0][byte] = state;
    }
    for (unsigned later = 1; later < 8; later++)
        for (unsigned byte = 0; byte < 256; byte++) {
            const uint32_t state = crc->table[later - 1][byte];
            crc->table[later][byte] = (state >> 8) ^ crc->table[0][state & 0xFF];
        }
}

upolar_status upolar_crc_init(crc_table *crc, unsigned bits, upolar_error *error)
{
    for (size_t i = 0; i < sizeof GENERATORS / sizeof *GENERATORS; i++)
        if (GENERATORS[i].bits == bits) {
            crc->bits = bits;
            crc->polynomial = (uint32_t)bits_reverse(GENERATORS[i].generator, bits);
            fill_tables(crc);
            return UPOLAR_OK;
        }
    return upolar_fail(error, UPOLAR_ERROR_INVALID, "a CRC has 0, 8, 11, 16, 24 or 32 bits, not %u",
                       bits);
}

static uint32_t four_bytes(const uint32_t (*table)[256], uint32_t word)
{
    return (table[3][word & 0xFF] ^ table[2][(word >> 8) & 0xFF]) ^
           (table[1][(word >> 16) & 0xFF] ^ table[0][word >> 24]);
}

uint32_t upolar_crc_compute(const crc_table *crc, const uint64_t *bits, size_t count)
{
    if (!crc->bits)
        return 0;
    uint32_t state = UINT32_MAX >> (32 - crc->bits);
    for (size_t i = 0; i < count / 64; i++) {
        /* The upper half does not wait for the word before. */
        const uint32_t upper = four_bytes(crc->table, (uint32_t)(bits[i] >> 32));
        state = upper ^ four_bytes(crc->table + 4, (uint32_t)bits[i] ^ state);
    }
    size_t left = count % 64;
    uint64_t tail = left ? bits[count / 64] : 0;
    for (; left >= 8; left -= 8, tail >>= 8)
        state = (state >> 8) ^ crc->table[0][(state ^ tail) & 0xFF];
    for (; left; left--, tail >>= 1)
        state = shift(state ^ (uint32_t)(tail & 1U), crc->polynomial);
    return state;
}
