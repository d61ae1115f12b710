/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_SYMBOLS_BIT_MAP_H
#define UPOLAR_MODEM_SYMBOLS_BIT_MAP_H

/*
 * The layout as the demapper sees it. A constellation that is Gray-coded BPSK or square QAM, but
 * for a turn and the order and sense of its bits, is demapped as that, which is far cheaper.
 */

#include "modem/symbols/layout.h"

typedef struct {
    constellation shape;
    iq turn;             /* from that to the layout's points, at a power of 1 */
    uint32_t *code_bits; /* for each of a frame's demapped bits; n for one that fills a symbol */
    float *signs;        /* for each of a cycle's: -1 where it is the code bit's opposite */
} bit_map;

/* The caller checks `memory`. */
void upolar_bit_map_init(bit_map *map, arena *memory, const symbol_layout *layout);

#endif
