/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CODE_CRC_H
#define UPOLAR_CODE_CRC_H

#include <upolar/common.h>

typedef struct {
    unsigned bits;
    uint32_t polynomial;    /* reflected */
    uint32_t table[8][256]; /* for eight bytes at a time */
} crc_table;

upolar_status upolar_crc_init(crc_table *crc, unsigned bits, upolar_error *error);

/*
 * The CRC of the first `count` packed bits; bit i of the result is the i-th CRC bit sent. The
 * register starts at all ones, so the all-zero word never passes. 0 if there is no CRC.
 */
uint32_t upolar_crc_compute(const crc_table *crc, const uint64_t *bits, size_t count);

#endif
