/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fuzz.h"

#include "base/bytes.h"
#include "modem/burst/burst_format.h"
#include "modem/burst/burst_packet.h"

#define LONGEST_LAYOUT 20000

static void check_layout(const burst_header *header, size_t length)
{
    static header_coder coder;
    if (!coder.encoder)
        REQUIRE(upolar_header_coder_init(&coder, PACKET_USER_BITS, NULL) == UPOLAR_OK);
    uint8_t *kinds = malloc(length);
    iq *references = malloc(length * sizeof *references);
    REQUIRE(kinds && references);
    upolar_lay_out_burst(&coder, header, kinds, references);
    size_t data = 0;
    for (size_t k = 0; k < length; k++)
        data += kinds[k] == SYMBOL_DATA;
    REQUIRE(data == header->body && !memchr(kinds, SYMBOL_OTHER, length));
    free(kinds);
    free(references);
}

/* A header that parses is one that a sender writes, and names a burst that holds its packet. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const size_t count = HEADER_FIELD_BITS + PACKET_USER_BITS;
    uint8_t bits[MAX_HEADER_BITS], again[MAX_HEADER_BITS];
    burst_header header;
    if (8 * size < count)
        return 0;
    bytes_unpack(data, count, bits);
    if (!upolar_header_parse(bits, PACKET_USER_BITS, &header))
        return 0;
    REQUIRE(upolar_header_check(&header, NULL) == UPOLAR_OK && header.body <= BURST_MAX_BODY);
    upolar_header_write(&header, PACKET_USER_BITS, again);
    REQUIRE(memcmp(bits, again, count) == 0);

    const packet_label label = packet_label_read(header.user);
    const packet_code code = packet_code_of(&header, label.size);
    REQUIRE(code.n <= MAX_CODEWORD && code.words * code.n <= header.body * header.bits_per_symbol);
    REQUIRE(code.words * code.k >= 8 * label.size && code.words * code.k <= MAX_PAYLOAD_BITS);
    const size_t length = upolar_burst_length(&header, PACKET_USER_BITS);
    if (length <= LONGEST_LAYOUT)
        check_layout(&header, length);
    return 0;
}
