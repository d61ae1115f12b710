/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CODE_CODE_H
#define UPOLAR_CODE_CODE_H

#include <upolar/code.h>

#include "code/crc.h"
#include "code/symbols.h"

#define MAX_CODE_FILE ((size_t)64 << 20)
#define MAX_NOTE ((size_t)1 << 16)

struct upolar_code {
    upolar_code_spec spec; /* its pointers lead into this object; its length is never 0 */
    upolar_transform *transform;
    size_t n;
    size_t k;
    bool parity_aware; /* designed for a decoder that feeds parities back, and poor without one */
    uint8_t *roles;
    uint64_t *data_mask; /* packed: the phases that hold payload or CRC */
    uint64_t *coset;     /* packed: added last, for frozen ones and scrambling; or NULL */
    size_t check_count;
    size_t shaping_count;
    bool systematic; /* payload and CRC are the lanes that data_mask marks, and not the phases */
    /*
     * For each slot (see stages.h), its place in the frame as sent, after spreading and
     * shortening. NO_SYMBOL marks a padding lane or a shortened symbol, which is always 0.
     * There is one such table for each copy of each segment: see code_symbols.
     */
    int32_t *symbol_of_slot;
    crc_table crc;
    upolar_input_law law;
    char *note;

    /* A frame is one codeword, or in 5G NR up to two, each with its own CRC. */
    unsigned segments;
    size_t covered; /* the payload bits under one CRC; a zero leads the first if k is odd */
    unsigned sends; /* the most times that a slot is sent */

    /* The rest is set for 5G NR alone. */
    char standard[48];        /* its name */
    bool punctured;           /* NO_SYMBOL marks a symbol that is unknown, and not one that is 0 */
    bool open_rnti;           /* the payload ends with the RNTI, which the CRC's last bits give */
    uint8_t *message_of_data; /* the bit of payload and CRC in each data phase; NULL if in order */
    uint32_t *check_masks;    /* of each phase; NULL for those of the seed */
};

#define RNTI_BITS 16
#define INTERLEAVED_WORDS 3 /* hold any message that has a message_of_data */

static inline size_t code_slots(const upolar_code *code)
{
    return code->transform->hyperphases * code->transform->lanes;
}

/* The table of symbol_of_slot for one sending of one segment. */
static inline size_t code_symbols(const upolar_code *code, unsigned segment, unsigned send)
{
    return ((size_t)segment * code->sends + send) * code_slots(code);
}

static inline uint32_t code_check_mask(const upolar_code *code, size_t phase)
{
    return check_mask_in(code->check_masks, code->spec.seed, phase);
}

/* Whether the channel meets the symbols in the order of the transform, as the exact method needs.
 */
static inline bool code_is_in_order(const upolar_code *code)
{
    return !code->spec.spread && !code->standard[0];
}

/* Parities tell of bits that are far apart on the channel only in a fast stage that is
 * sent out of order. */
static inline bool code_takes_feedback(const upolar_code *code)
{
    return !code_is_in_order(code) && code->transform->slow_count == 0;
}

#endif
