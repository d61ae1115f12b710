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

/* A table is linear, so only the bytes of one bit need the register. */
static void fill_tables(crc_table *crc)
{
    uint32_t state = 1;
    for (unsigned later = 0; later < 8; later++) {
        uint32_t *table = crc->table[later];
        for (unsigned bit = 0x80; bit; bit /= 2)
            table[bit] = state = shift(state, crc->polynomial);
        table[0] = 0;
        for (unsigned bit = 2; bit < 256; bit *= 2)
            for (unsigned low = 1; low < bit; low++)
                table[bit + low] = table[bit] ^ table[low];
    }
}

void upolar_crc_define(crc_table *crc, unsigned bits, uint32_t generator)
{
    crc->bits = bits;
    crc->polynomial = (uint32_t)bits_reverse(generator, bits);
    crc->start = crc->mask = crc->padding = 0;
    fill_tables(crc);
}

upolar_status upolar_crc_init(crc_table *crc, unsigned bits, upolar_error *error)
{
    for (size_t i = 0; i < sizeof GENERATORS / sizeof *GENERATORS; i++)
        if (GENERATORS[i].bits == bits) {
            upolar_crc_define(crc, bits, GENERATORS[i].generator);
            crc->start = (uint32_t)((UINT64_C(1) << bits) - 1);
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
    uint32_t state = crc->start;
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
    for (unsigned i = 0; i < crc->padding; i++)
        state = shift(state, crc->polynomial);
    return state ^ crc->mask;
}
