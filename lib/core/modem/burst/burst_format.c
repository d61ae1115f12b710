/* SPDX-License-Identifier: GPL-3.0-or-later */

/* Recordings depend on every line of this. */

#include "modem/burst/burst_format.h"

#include <string.h>

#include "base/bytes.h"
#include "base/error.h"
#include "base/random.h"
#include "code/fitted.h"

#define SYNC_WORD UINT64_C(0x5A3F4D98EBEB) /* low sidelobes, also off tune */
#define TURN_SEED 2
#define VERSION 1
#define BODY_MANTISSA 64
#define SHORT_USER_BITS 32 /* past these a header is a message itself, and gets a longer CRC */
#define ONE_COPY_DB 0.3    /* the Es/N0 at which one copy is lost a few times in 100 */
#define DB_PER_DOUBLING 2.7

enum { VERSION_BITS = 2, MODULATION_BITS = 3, SPACING_BITS = 2, REPEAT_BITS = 3, BODY_BITS = 10 };

const unsigned upolar_burst_repeats[REPEAT_CHOICES] = {1, 2, 3, 4, 6, 10, 16, MAX_REPEATS};
static const unsigned PILOT_SPACINGS[1 << SPACING_BITS] = {8, 12, 24, 64};

static size_t body_of_field(size_t field)
{
    const size_t exponent = field / BODY_MANTISSA;
    return exponent ? (BODY_MANTISSA + field % BODY_MANTISSA) << (exponent - 1) : field;
}

static size_t field_of_body(size_t symbols)
{
    size_t field = 0;
    for (size_t step = 1U << (BODY_BITS - 1); step; step /= 2)
        field += body_of_field(field + step - 1) < symbols ? step : 0;
    return field;
}

size_t upolar_burst_round_body(size_t symbols)
{
    return body_of_field(field_of_body(symbols));
}

unsigned upolar_burst_repeats_for(double esn0_db)
{
    for (size_t i = 0; i < REPEAT_CHOICES; i++)
        if (esn0_db >= ONE_COPY_DB - DB_PER_DOUBLING * log2(upolar_burst_repeats[i]))
            return upolar_burst_repeats[i];
    return MAX_REPEATS;
}

header_shape upolar_header_shape(unsigned user_bits)
{
    header_shape copy = {.user_bits = user_bits, .crc_bits = user_bits > SHORT_USER_BITS ? 24 : 16};
    const size_t group_bits = 2 * HEADER_GROUP;
    copy.groups = (3 * (HEADER_FIELD_BITS + user_bits + copy.crc_bits) - 1) / group_bits + 1;
    copy.code_bits = copy.groups * group_bits;
    copy.sync_at = copy.groups / 2 * (HEADER_GROUP + 1);
    copy.length = copy.groups * (HEADER_GROUP + 1) + SYNC_LENGTH;
    return copy;
}

size_t upolar_longest_head(const header_shape *copy)
{
    const size_t together = MAX_REPEATS * copy->length;
    const size_t spread = (MAX_SPREAD_REPEATS - 1) * SPREAD_PERIOD + copy->length;
    return together > spread ? together : spread;
}

static size_t body_with_pilots(const burst_header *header)
{
    return header->body + (header->body + header->pilot_spacing - 2) / (header->pilot_spacing - 1);
}

size_t upolar_burst_period(const burst_header *header, const header_shape *copy)
{
    const size_t gaps = (header->repeats - 1) * (SPREAD_PERIOD - copy->length);
    return header->repeats <= MAX_SPREAD_REPEATS && body_with_pilots(header) >= gaps ? SPREAD_PERIOD
                                                                                     : copy->length;
}

size_t upolar_burst_length(const burst_header *header, unsigned user_bits)
{
    return header->repeats * upolar_header_shape(user_bits).length + body_with_pilots(header);
}

/* `count` if the value is not among the choices. */
static size_t choice_of(unsigned value, const unsigned *choices, size_t count)
{
    size_t i = 0;
    while (i < count && choices[i] != value)
        i++;
    return i;
}

upolar_status upolar_header_check(const burst_header *header, upolar_error *error)
{
    if (!constellation_exists(header->bits_per_symbol))
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "a symbol has 1, 2, 4, 6 or 8 bits, not %u",
                           header->bits_per_symbol);
    if (choice_of(header->pilot_spacing, PILOT_SPACINGS, 1 << SPACING_BITS) == 1 << SPACING_BITS)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the pilot spacing must be 8, 12, 24 or 64, not %u",
                           header->pilot_spacing);
    if (choice_of(header->repeats, upolar_burst_repeats, REPEAT_CHOICES) == REPEAT_CHOICES)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "a header is sent 1, 2, 3, 4, 6, 10, 16 or 24 times, not %u",
                           header->repeats);
    if (header->body != upolar_burst_round_body(header->body))
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "no header names a body of %zu symbols",
                           header->body);
    return UPOLAR_OK;
}

void upolar_header_write(const burst_header *header, unsigned user_bits, uint8_t *bits)
{
    size_t fields = VERSION;
    fields = fields << MODULATION_BITS | header->bits_per_symbol / 2;
    fields = fields << SPACING_BITS |
             choice_of(header->pilot_spacing, PILOT_SPACINGS, 1 << SPACING_BITS);
    fields =
        fields << REPEAT_BITS | choice_of(header->repeats, upolar_burst_repeats, REPEAT_CHOICES);
    fields = fields << BODY_BITS | field_of_body(header->body);
    for (size_t i = 0; i < HEADER_FIELD_BITS; i++)
        bits[i] = fields >> (HEADER_FIELD_BITS - 1 - i) & 1U;
    bytes_unpack(header->user, user_bits, bits + HEADER_FIELD_BITS);
}

static unsigned take_field(const uint8_t **bits, unsigned count)
{
    unsigned field = 0;
    while (count--)
        field = field << 1 | (*(*bits)++ & 1U);
    return field;
}

bool upolar_header_parse(const uint8_t *bits, unsigned user_bits, burst_header *header)
{
    const unsigned version = take_field(&bits, VERSION_BITS);
    const unsigned modulation = take_field(&bits, MODULATION_BITS);
    *header = (burst_header){.bits_per_symbol = modulation ? 2 * modulation : 1};
    header->pilot_spacing = PILOT_SPACINGS[take_field(&bits, SPACING_BITS)];
    header->repeats = upolar_burst_repeats[take_field(&bits, REPEAT_BITS)];
    header->body = body_of_field(take_field(&bits, BODY_BITS));
    for (unsigned i = 0; i < user_bits; i++)
        header->user[i / 8] |= (uint8_t)(take_field(&bits, 1) << (7 - i % 8));
    return version == VERSION && constellation_exists(header->bits_per_symbol);
}

upolar_status upolar_header_coder_init(header_coder *coder, unsigned user_bits, upolar_error *error)
{
    if (user_bits > BURST_MAX_USER_BITS)
        return upolar_fail(error, UPOLAR_ERROR_LIMIT, "%u user bits are past the limit of %d",
                           user_bits, BURST_MAX_USER_BITS);
    coder->copy = upolar_header_shape(user_bits);
    coder->code = upolar_code_fitted(coder->copy.code_bits, HEADER_FIELD_BITS + user_bits,
                                     coder->copy.crc_bits, error);
    coder->encoder = coder->code ? upolar_encoder_create(coder->code, error) : NULL;
    return coder->encoder ? UPOLAR_OK : error ? error->status : UPOLAR_ERROR_MEMORY;
}

void upolar_header_coder_release(header_coder *coder)
{
    upolar_encoder_destroy(coder->encoder);
    upolar_code_destroy(coder->code);
}

void upolar_sync_word(iq *symbols)
{
    for (size_t i = 0; i < SYNC_LENGTH; i++)
        symbols[i] = (iq){SYNC_WORD >> (SYNC_LENGTH - 1 - i) & 1U ? 1.0F : -1.0F, 0};
}

/* Quarter turns keep BPSK's peaks low, and the random sign keeps lines out of the spectrum. */
static void write_turns(iq *references, size_t count)
{
    static const iq TURNS[4] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    uint64_t signs = 0;
    for (size_t k = 0; k < count; k++, signs >>= 1) {
        if (k % 64 == 0)
            signs = random_at(TURN_SEED, k / 64);
        references[k] = TURNS[(k + 2 * (signs & 1U)) % 4];
    }
}

/* Each pilot is on the side of its group that is away from the sync word. */
static void lay_out_copy(const header_shape *copy, uint8_t *kinds, iq *references)
{
    memset(kinds, SYMBOL_DATA, copy->length);
    memset(kinds + copy->sync_at, SYMBOL_KNOWN, SYNC_LENGTH);
    upolar_sync_word(references + copy->sync_at);
    for (size_t k = 0; k < copy->sync_at; k += HEADER_GROUP + 1)
        kinds[k] = SYMBOL_KNOWN;
    for (size_t k = copy->sync_at + SYNC_LENGTH + HEADER_GROUP; k < copy->length;
         k += HEADER_GROUP + 1)
        kinds[k] = SYMBOL_KNOWN;
}

size_t upolar_lay_out_copies(const header_shape *copy, size_t copies, size_t period, uint8_t *kinds,
                             iq *references)
{
    const size_t length = (copies - 1) * period + copy->length;
    write_turns(references, length);
    memset(kinds, SYMBOL_OTHER, length);
    for (size_t at = 0; at < length; at += period)
        lay_out_copy(copy, kinds + at, references + at);
    return length;
}

static void write_header(const header_coder *coder, uint8_t *kinds, iq *references)
{
    const constellation qpsk = upolar_constellation(2);
    const uint8_t *bits = coder->codeword;
    for (size_t k = 0; k < coder->copy.length; k++)
        if (kinds[k] == SYMBOL_DATA) {
            references[k] = iq_mul(references[k], upolar_constellation_map(&qpsk, bits));
            kinds[k] = SYMBOL_KNOWN;
            bits += 2;
        }
}

void upolar_lay_out_burst(header_coder *coder, const burst_header *header, uint8_t *kinds,
                          iq *references)
{
    const header_shape *copy = &coder->copy;
    const size_t length = upolar_burst_length(header, copy->user_bits);
    const size_t period = upolar_burst_period(header, copy);
    uint8_t bits[MAX_HEADER_BITS];
    upolar_header_write(header, copy->user_bits, bits);
    upolar_encode(coder->encoder, bits, coder->codeword);
    write_turns(references, length);
    memset(kinds, SYMBOL_OTHER, length);
    for (size_t at = 0; at < header->repeats * period; at += period) {
        lay_out_copy(copy, kinds + at, references + at);
        write_header(coder, kinds + at, references + at);
    }
    size_t left = header->body;
    for (size_t k = 0, run = 0; k < length; k++)
        if (kinds[k] == SYMBOL_OTHER) {
            const bool is_data = left > 0 && run + 1 < header->pilot_spacing;
            kinds[k] = is_data ? SYMBOL_DATA : SYMBOL_KNOWN;
            run = is_data ? run + 1 : 0;
            left -= is_data;
        }
}
