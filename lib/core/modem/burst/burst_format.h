/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_BURST_FORMAT_H
#define UPOLAR_MODEM_BURST_FORMAT_H

/*
 * Where a burst's symbols lie, and what its header's bits mean. Each copy of the header is sent
 * with the sync word in its middle. The body's symbols fill the gaps between copies, and follow
 * them.
 */

#include <upolar/encoder.h>

#include "detect/multipath.h"
#include "modem/burst/burst.h"

#define SYNC_LENGTH 48
#define HEADER_FIELD_BITS 20
#define HEADER_GROUP 8 /* symbols of the header for each of its pilots */
#define MAX_HEADER_BITS (HEADER_FIELD_BITS + BURST_MAX_USER_BITS)
#define MAX_HEADER_CODE_BITS 528
#define MAX_REPEATS 24
#define REPEAT_CHOICES 8
/* Up to so many copies lie this far apart, if the body fills the gaps: they then fade apart. */
#define MAX_SPREAD_REPEATS 4
#define SPREAD_PERIOD 768

extern const unsigned upolar_burst_repeats[REPEAT_CHOICES];

/* What follows from the number of user bits. */
typedef struct {
    unsigned user_bits;
    unsigned crc_bits;
    size_t groups;
    size_t code_bits;
    size_t sync_at; /* in a copy */
    size_t length;
} header_shape;

header_shape upolar_header_shape(unsigned user_bits);
/* The most symbols from the first copy's start to the last one's end. */
size_t upolar_longest_head(const header_shape *copy);
/* From one copy's start to the next one's. */
size_t upolar_burst_period(const burst_header *header, const header_shape *copy);

upolar_status upolar_header_check(const burst_header *header, upolar_error *error);
/* A header is HEADER_FIELD_BITS + user_bits bits. Parsing fails on what no sender writes. */
void upolar_header_write(const burst_header *header, unsigned user_bits, uint8_t *bits);
bool upolar_header_parse(const uint8_t *bits, unsigned user_bits, burst_header *header);

/* The header's code, and the codeword last made. */
typedef struct {
    header_shape copy;
    upolar_code *code;
    upolar_encoder *encoder;
    uint8_t codeword[MAX_HEADER_CODE_BITS];
} header_coder;

/* The coder must start zeroed, and be released after a failure too. */
upolar_status upolar_header_coder_init(header_coder *coder, unsigned user_bits,
                                       upolar_error *error);
void upolar_header_coder_release(header_coder *coder);

void upolar_sync_word(iq *symbols);
/*
 * Both write kinds and references as a multipath detector takes them. The first lays out copies
 * whose header is the data, and returns their length. The second lays out a whole burst.
 */
size_t upolar_lay_out_copies(const header_shape *copy, size_t copies, size_t period, uint8_t *kinds,
                             iq *references);
void upolar_lay_out_burst(header_coder *coder, const burst_header *header, uint8_t *kinds,
                          iq *references);

#endif
