/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CODE_CRC_H
#define UPOLAR_CODE_CRC_H

#include <upolar/common.h>

typedef struct {
    unsigned bits;
    uint32_t polynomial;    /* reflected */
    uint32_t start;         /* the register before the first bit */
    unsigned padding;       /* zeros that follow the last */
    uint32_t mask;          /* added to the result */
    uint32_t table[8][256]; /* for eight bytes at a time */
} crc_table;

/* `generator` is without its leading term, highest power first. The register starts at 0. */
void upolar_crc_define(crc_table *crc, unsigned bits, uint32_t generator);
/* The CRC of a code file. Its register starts at all ones, so the all-zero word never passes. */
upolar_status upolar_crc_init(crc_table *crc, unsigned bits, upolar_error *error);

/*
 * The CRC of the first `count` packed bits; bit i of the result is the i-th CRC bit sent. 0 if
 * there is no CRC.
 */
uint32_t upolar_crc_compute(const crc_table *crc, const uint64_t *bits, size_t count);

#endif
