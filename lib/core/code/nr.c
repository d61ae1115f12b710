/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Clause numbers are those of 3GPP TS 38.212. */
#include "code/nr.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/bits.h"
#include "base/error.h"
#include "code/code.h"
#include "code/nr_tables.h"

#define REFUSE(error, ...) (upolar_fail(error, UPOLAR_ERROR_INVALID, __VA_ARGS__), NULL)

/* 5.1 */
#define CRC6 0x21
#define CRC11 0x621
#define CRC24C 0xB2B117

#define MAX_SENT 8192
#define LEAST_PAYLOAD 12
#define MAX_UCI 1706
#define MAX_UCI_WITH_CHECKS 19
#define MAX_DCI 140
#define PARITY_CHECKS 3
#define CHECK_PERIOD 5

/* One code block. */
typedef struct {
    size_t k;         /* payload bits */
    unsigned padding; /* zeros after them, which are frozen phases here */
    unsigned crc_bits;
    uint32_t generator;
    size_t checks; /* n_PC */
    size_t sent;   /* E */
    bool uplink;   /* has the channel interleaver; the downlink has the input interleaver */
    unsigned depth;
} block;

/* K */
static size_t input_bits(const block *b)
{
    return b->k + b->padding + b->crc_bits;
}

static unsigned ceil_log2(size_t value)
{
    unsigned depth = 0;
    while ((size_t)1 << depth < value)
        depth++;
    return depth;
}

/* 5.3.1 */
static unsigned mother_depth(const block *b)
{
    const unsigned by_rate = ceil_log2(8 * input_bits(b)), most = b->uplink ? 10 : 9;
    unsigned depth = ceil_log2(b->sent);
    if (16 * b->sent <= (size_t)9 << depth && 16 * input_bits(b) < 9 * b->sent)
        depth--;
    depth = depth < by_rate ? depth : by_rate;
    return depth < 5 ? 5 : depth < most ? depth : most;
}

static bool is_punctured(const block *b)
{
    return b->sent < (size_t)1 << b->depth && 16 * input_bits(b) <= 7 * b->sent;
}

/* 5.4.1.1: the slot at a place of the circular buffer. */
static size_t slot_in_buffer(const block *b, size_t place)
{
    const unsigned within = b->depth - 5;
    return (size_t)NR_SUB_BLOCK_ORDER[place >> within] << within | (place & ((1U << within) - 1));
}

/* 5.4.1.2: the place of the first bit sent. */
static size_t first_sent(const block *b)
{
    return is_punctured(b) ? ((size_t)1 << b->depth) - b->sent : 0;
}

/* 5.4.1.1: marks the phases that rate matching rules out. */
static void bar_phases(const block *b, bool *barred)
{
    const size_t size = (size_t)1 << b->depth, first = first_sent(b);
    for (size_t place = 0; place < size; place++)
        barred[slot_in_buffer(b, place)] = place < first || place >= first + b->sent;
    if (is_punctured(b))
        memset(barred, true,
               4 * b->sent >= 3 * size ? 3 * size / 4 - b->sent / 2 : 9 * size / 16 - b->sent / 4);
}

/* 5.3.1.2 */
static void choose_roles(const block *b, uint8_t *roles)
{
    const size_t size = (size_t)1 << b->depth, data = input_bits(b), wanted = data + b->checks;
    bool barred[NR_MAX_PHASES] = {false};
    uint16_t chosen[NR_MAX_PHASES] = {0}; /* from the most reliable down */
    size_t count = 0;
    bar_phases(b, barred);
    for (size_t rank = NR_MAX_PHASES; rank-- > 0 && count < wanted;) {
        const uint16_t phase = NR_SEQUENCE[rank];
        if (phase < size && !barred[phase]) {
            roles[phase] = count < data ? UPOLAR_DATA : UPOLAR_CHECK;
            chosen[count++] = phase;
        }
    }
    /* 6.3.1.3.1: at low rates, one check moves to the most reliable row of least weight. */
    if (count > data && b->sent + PARITY_CHECKS > data + 192) {
        uint16_t lightest = chosen[0];
        for (size_t i = 1; i < data; i++)
            if (__builtin_popcount(chosen[i]) < __builtin_popcount(lightest))
                lightest = chosen[i];
        roles[lightest] = UPOLAR_CHECK;
        roles[chosen[data]] = UPOLAR_DATA;
    }
}

/* 5.3.1.1: writes the message bit of each data phase, and freezes those that hold padding. */
static void interleave_input(const block *b, uint8_t *roles, uint8_t *message_of_data)
{
    const size_t skipped = NR_MAX_INTERLEAVED - input_bits(b);
    for (size_t i = 0, phase = 0; i < NR_MAX_INTERLEAVED; i++) {
        if (NR_INPUT_ORDER[i] < skipped)
            continue;
        const size_t bit = NR_INPUT_ORDER[i] - skipped;
        while (roles[phase] != UPOLAR_DATA)
            phase++;
        if (bit >= b->k && bit < b->k + b->padding)
            roles[phase] = UPOLAR_FROZEN_ZERO;
        else
            *message_of_data++ = (uint8_t)(bit < b->k ? bit : bit - b->padding);
        phase++;
    }
}

/* 5.4.1.2 and 5.4.1.3. The channel interleaver writes a triangle by rows and reads its columns. */
static void place_block(const block *b, size_t first_symbol, int32_t *symbol_of_slot)
{
    const size_t size = (size_t)1 << b->depth, first = first_sent(b);
    size_t side = b->uplink ? 1 : b->sent;
    while (side * (side + 1) / 2 < b->sent)
        side++;
    int32_t symbol = (int32_t)first_symbol;
    for (size_t column = 0; column < side; column++)
        for (size_t bit = column, row = 0; bit < b->sent && row < side - column;
             bit += side - row++) {
            const size_t place = (first + bit) & (size - 1);
            symbol_of_slot[first + bit - place + slot_in_buffer(b, place)] = symbol++;
        }
}

/* The mask under which each of `digests` has the parity in its bit 32. There must be one. */
static uint32_t solve_mask(const uint64_t *digests, size_t count)
{
    uint64_t pivots[CHECK_WORD] = {0};
    for (size_t i = 0; i < count; i++) {
        uint64_t row = digests[i];
        while ((uint32_t)row && pivots[__builtin_ctzll(row)])
            row ^= pivots[__builtin_ctzll(row)];
        if ((uint32_t)row)
            pivots[__builtin_ctzll(row)] = row;
    }
    uint64_t mask = UINT64_C(1) << CHECK_WORD;
    for (unsigned bit = CHECK_WORD; bit-- > 0;)
        mask |= (uint64_t)__builtin_parityll(pivots[bit] & mask) << bit;
    return (uint32_t)mask;
}

/*
 * 5.3.1.2: a check is the parity of the data phases 5, 10, 15 ... before it. The digest of
 * base/checks.h is linear in the 25 data phases at most, and tells those parities at every size, as
 * a test shows. So each is a mask of it, and the one mechanism for checks serves here too.
 */
static void find_check_masks(const uint8_t *roles, size_t size, uint32_t *masks)
{
    uint64_t digests[CHECK_WORD]; /* of each data phase alone */
    size_t phases[CHECK_WORD], count = 0;
    for (size_t phase = 0; phase < size; phase++) {
        const unsigned place = phase % CHECK_WORD;
        for (size_t i = 0; place == 0 && i < count; i++)
            digests[i] = check_stir((uint32_t)digests[i]);
        if (roles[phase] == UPOLAR_DATA) {
            digests[count] = UINT64_C(1) << place;
            phases[count++] = phase;
        } else if (roles[phase] == UPOLAR_CHECK) {
            for (size_t i = 0; i < count; i++)
                digests[i] |= (uint64_t)((phase - phases[i]) % CHECK_PERIOD == 0) << CHECK_WORD;
            masks[phase] = solve_mask(digests, count);
            for (size_t i = 0; i < count; i++)
                digests[i] = (uint32_t)(digests[i] ^ digests[i] >> CHECK_WORD << place);
        }
    }
}

/* Turns a mother code, all of whose data phases are payload, into the standard's. */
static bool match_rate(upolar_code *code, const block *b, const uint8_t *message_of_data)
{
    const size_t size = code->spec.phases, data = b->k + b->crc_bits;
    code->covered = b->k;
    code->spec.crc_bits = b->crc_bits;
    upolar_crc_define(&code->crc, b->crc_bits, b->generator);
    code->punctured = is_punctured(b);
    code->sends = (unsigned)((b->sent + size - 1) / size);
    const size_t bytes = code_symbols(code, code->segments, 0) * sizeof(int32_t);
    free(code->symbol_of_slot);
    code->symbol_of_slot = malloc(bytes);
    code->message_of_data = b->uplink ? NULL : malloc(data);
    code->check_masks = b->checks ? calloc(size, sizeof(uint32_t)) : NULL;
    if (!code->symbol_of_slot || (!b->uplink && !code->message_of_data) ||
        (b->checks && !code->check_masks))
        return false;
    memset(code->symbol_of_slot, NO_SYMBOL, bytes);
    for (unsigned s = 0; s < code->segments; s++)
        place_block(b, s * b->sent, code->symbol_of_slot + code_symbols(code, s, 0));
    if (!b->uplink)
        memcpy(code->message_of_data, message_of_data, data);
    if (b->checks)
        find_check_masks(code->roles, size, code->check_masks);
    return true;
}

/* A frame of n bits that carries k in `segments` such blocks. */
static upolar_code *create(const char *name, size_t n, size_t k, unsigned segments, block b,
                           upolar_error *error)
{
    const size_t least = segments * (input_bits(&b) + b.checks);
    b.sent = n / segments;
    if (b.sent > MAX_SENT)
        return REFUSE(error,
                      "%s: 5G NR sends at most %d bits of a code block (TS 38.212, 5.4.1), "
                      "and k=%zu has %u, so n can be at most %u",
                      name, MAX_SENT, k, segments, segments * (MAX_SENT + 1) - 1);
    if (n < least)
        return REFUSE(error,
                      "%s: 5G NR needs room for the payload, its CRC, and any padding and "
                      "parity checks (TS 38.212, 5.3.1), so n must be at least %zu",
                      name, least);
    b.depth = mother_depth(&b);
    uint8_t roles[NR_MAX_PHASES] = {UPOLAR_FROZEN_ZERO}, message_of_data[NR_MAX_INTERLEAVED];
    choose_roles(&b, roles);
    if (!b.uplink)
        interleave_input(&b, roles, message_of_data);
    char stages[16];
    (void)snprintf(stages, sizeof stages, "fast:%u", b.depth);
    upolar_code *code = upolar_code_create(
        &(upolar_code_spec){.stages = stages, .roles = roles, .phases = (size_t)1 << b.depth},
        error);
    if (!code)
        return NULL;
    (void)snprintf(code->standard, sizeof code->standard, "%s", name);
    code->n = code->spec.length = n;
    code->k = k;
    code->segments = segments;
    code->parity_aware = true;
    if (match_rate(code, &b, message_of_data))
        return code;
    upolar_code_destroy(code);
    upolar_fail_memory(error);
    return NULL;
}

/* 6.3.1.2.1 and 5.2.1 */
upolar_code *upolar_code_nr_uci(size_t n, size_t k, upolar_error *error)
{
    char name[48];
    (void)snprintf(name, sizeof name, "nr-uci:k=%zu,n=%zu", k, n);
    if (k < LEAST_PAYLOAD || k > MAX_UCI)
        return REFUSE(error,
                      "%s: 5G NR has a polar code for %d to %d bits of uplink control (TS "
                      "38.212, 6.3.1.2), and block codes for fewer",
                      name, LEAST_PAYLOAD, MAX_UCI);
    const unsigned segments = (k >= 360 && n >= 1088) || k >= 1013 ? 2 : 1;
    const bool small = k <= MAX_UCI_WITH_CHECKS;
    return create(name, n, k, segments,
                  (block){.k = (k + segments - 1) / segments,
                          .crc_bits = small ? 6 : 11,
                          .generator = small ? CRC6 : CRC11,
                          .checks = small ? PARITY_CHECKS : 0,
                          .uplink = true},
                  error);
}

/* 7.3.1 and 7.3.2 */
upolar_code *upolar_code_nr_dci(size_t n, size_t k, long rnti, upolar_error *error)
{
    char name[48];
    if (rnti == NR_ANY_RNTI)
        (void)snprintf(name, sizeof name, "nr-dci:k=%zu,n=%zu,rnti=any", k, n);
    else
        (void)snprintf(name, sizeof name, "nr-dci:k=%zu,n=%zu,rnti=%ld", k, n, rnti);
    if (k < 1 || k > MAX_DCI)
        return REFUSE(error,
                      "%s: 5G NR's input interleaver takes 1 to %d bits of downlink control "
                      "(TS 38.212, 5.3.1.1)",
                      name, MAX_DCI);
    const unsigned padding = k < LEAST_PAYLOAD ? LEAST_PAYLOAD - (unsigned)k : 0;
    upolar_code *code =
        create(name, n, k, 1,
               (block){.k = k, .padding = padding, .crc_bits = 24, .generator = CRC24C}, error);
    if (!code)
        return NULL;
    const uint64_t ones = UINT64_MAX;
    code->crc.start = upolar_crc_compute(&code->crc, &ones, 24);
    code->crc.padding = padding;
    code->open_rnti = rnti == NR_ANY_RNTI;
    if (code->open_rnti) {
        code->k += RNTI_BITS;
        code->spec.crc_bits -= RNTI_BITS;
    } else {
        code->crc.mask = (uint32_t)bits_reverse((size_t)rnti, 24);
    }
    return code;
}

/* 7.1.3 to 7.1.5 */
upolar_code *upolar_code_nr_bch(upolar_error *error)
{
    return create("nr-bch", NR_BCH_N, NR_BCH_K, 1,
                  (block){.k = NR_BCH_K, .crc_bits = 24, .generator = CRC24C}, error);
}
