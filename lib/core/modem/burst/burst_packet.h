/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_BURST_PACKET_H
#define UPOLAR_MODEM_BURST_PACKET_H

/* How a packet lies in a burst. Recordings depend on all of this. */

#include "modem/burst/burst.h"

#define PACKET_USER_BITS 32
#define PACKET_CRC_BITS 32
#define MAX_CODEWORD ((size_t)1 << 17) /* bits: a longer body is cut into equal codewords */
/* Each codeword may have a bit of padding. */
#define MAX_PAYLOAD_BITS (8 * UPOLAR_WAVEFORM_MAX_BYTES + 8 * BURST_MAX_BODY / MAX_CODEWORD)

/* The header's user bits. */
typedef struct {
    size_t size;
    unsigned sender;
    unsigned sequence;
} packet_label;

static inline void packet_label_write(const packet_label *label, uint8_t *user)
{
    user[0] = (uint8_t)label->sender;
    user[1] = (uint8_t)label->sequence;
    user[2] = (uint8_t)(label->size >> 8);
    user[3] = (uint8_t)label->size;
}

static inline packet_label packet_label_read(const uint8_t *user)
{
    return (packet_label){(size_t)user[2] << 8 | user[3], user[0], user[1]};
}

/* Bit i of codeword w is bit i * words + w of the body. Spare bits at its end are zeros. */
typedef struct {
    size_t words;
    size_t n;
    size_t k; /* the packet's bits are padded with zeros to words * k */
} packet_code;

static inline packet_code packet_code_of(const burst_header *header, size_t size)
{
    const size_t bits = header->body * header->bits_per_symbol;
    const size_t words = bits ? (bits - 1) / MAX_CODEWORD + 1 : 1;
    return (packet_code){words, bits / words, size ? (8 * size - 1) / words + 1 : 1};
}

static inline bool packet_code_exists(const packet_code *code)
{
    return code->k + PACKET_CRC_BITS <= code->n;
}

#endif
