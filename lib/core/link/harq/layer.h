/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_LAYER_H
#define UPOLAR_LINK_LAYER_H

/* One polar code of a block, some of whose data bits a later layer may hold copies of. */

#include "detect/detector.h"

#include <upolar/code.h>

typedef struct {
    size_t n;
    size_t count; /* of data bits, the CRC's included; 0 if the codeword is all zeros */
    size_t kept;  /* those of them that no later layer holds */
    unsigned crc_bits;
    upolar_code *code; /* NULL if `count` is 0 */
    uint8_t *data;     /* [count] */
    uint8_t *holder;   /* [count]: the number of the layer that has a copy, or 0 */
} code_layer;

/* A layer for `k` bits and their CRC, or for nothing. Free it even if this fails. */
upolar_status upolar_layer_init(code_layer *layer, size_t n, size_t k, unsigned crc_bits,
                                upolar_error *error);
void upolar_layer_free(code_layer *layer);

/* Gives layer `holder` the bits that the code for `keep` data bits would not have had. */
upolar_status upolar_layer_shed(code_layer *layer, size_t keep, unsigned holder,
                                upolar_error *error);
/* Undoes that. */
void upolar_layer_take_back(code_layer *layer, unsigned holder);

/* Adds the CRC to the data, and writes the codeword. */
upolar_status upolar_layer_encode(code_layer *layer, uint8_t *codeword, upolar_error *error);
/* Finds the data of a layer that has shed none, but not their CRC. */
upolar_status upolar_layer_decode_whole(code_layer *layer, const detector *channel,
                                        unsigned list_size, bool *ok, upolar_error *error);
/* Finds the data that it kept, given the others. `ok` tells whether the CRC passed. */
upolar_status upolar_layer_decode(code_layer *layer, const float *llrs, unsigned list_size,
                                  bool *ok, upolar_error *error);

#endif
