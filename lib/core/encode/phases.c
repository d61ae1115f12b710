/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "encode/phases.h"

#include <stdlib.h>
#include <string.h>

#include "base/bits.h"
#include "base/checks.h"

#define SHIFTS 6

/* Spreads `count` consecutive bits over a word's data phases: moves[i] take a bit from 2^i below.
 */
typedef struct {
    uint64_t moves[SHIFTS];
    unsigned count;
} deposit;

/*
 * A check as a parity of the stirred digest (low half) and its word's data bits (high half).
 * Earlier checks of the word are substituted, so that no check waits for another.
 */
typedef struct {
    uint64_t mask;
    size_t phase;
} check;

struct upolar_phase_writer {
    const upolar_code *code;
    uint64_t *message; /* payload, then CRC */
    deposit *deposits;
    check *checks; /* in order, and then one whose phase is never reached */
};

static deposit plan_deposit(uint64_t mask)
{
    deposit plan = {.count = 0};
    for (; mask; mask &= mask - 1, plan.count++) {
        const unsigned distance = (unsigned)__builtin_ctzll(mask) - plan.count;
        for (unsigned i = 0; i < SHIFTS; i++)
            if (distance >> i & 1U)
                plan.moves[i] |= UINT64_C(1) << (plan.count + (distance >> i << i));
    }
    return plan;
}

static void plan_checks(const upolar_code *code, check *checks)
{
    const size_t size = check_word_size(code->transform);
    size_t count = 0;
    for (size_t phase = 0; phase < code->spec.phases; phase++) {
        if (code->roles[phase] != UPOLAR_CHECK)
            continue;
        const size_t place = phase % size;
        const uint64_t mask = code_check_mask(code, phase);
        check next = {mask | (mask & ((UINT64_C(1) << place) - 1)) << 32, phase};
        for (size_t i = count; i > 0 && checks[i - 1].phase >= phase - place; i--)
            if (mask >> (checks[i - 1].phase % size) & 1U)
                next.mask ^= checks[i - 1].mask;
        checks[count++] = next;
    }
    checks[count].phase = SIZE_MAX;
}

upolar_phase_writer *upolar_phase_writer_create(const upolar_code *code)
{
    upolar_phase_writer *writer = calloc(1, sizeof *writer);
    if (!writer)
        return NULL;
    const size_t words = bits_words(code->spec.phases);
    writer->code = code;
    writer->message = calloc((code->systematic ? 2 : 1) * words + 2, sizeof *writer->message);
    writer->deposits = calloc(words, sizeof *writer->deposits);
    writer->checks = calloc(code->check_count + 1, sizeof *writer->checks);
    if (!writer->message || !writer->deposits || !writer->checks) {
        upolar_phase_writer_destroy(writer);
        return NULL;
    }
    for (size_t i = 0; i < words; i++)
        writer->deposits[i] = plan_deposit(code->data_mask[i]);
    plan_checks(code, writer->checks);
    return writer;
}

void upolar_phase_writer_destroy(upolar_phase_writer *writer)
{
    if (!writer)
        return;
    free(writer->message);
    free(writer->deposits);
    free(writer->checks);
    free(writer);
}

static void pack_message(const upolar_code *code, const uint8_t *payload, uint64_t *message)
{
    const size_t k = code->covered;
    message[k / 64] = 0;
    uint8_t *bytes = (uint8_t *)message;
    for (size_t i = 0; i < k / 8; i++) {
        uint64_t eight;
        memcpy(&eight, payload + 8 * i, sizeof eight);
        /* The product gathers bit 0 of each byte in the top byte. */
        bytes[i] =
            (uint8_t)((eight & UINT64_C(0x0101010101010101)) * UINT64_C(0x0102040810204080) >> 56);
    }
    for (size_t i = k / 8 * 8; i < k; i++)
        bits_xor(message, i, payload[i] & 1U);
    uint64_t crc = upolar_crc_compute(&code->crc, message, k);
    for (unsigned i = 0; code->open_rnti && i < RNTI_BITS; i++)
        crc ^= (uint64_t)(payload[k + i] & 1U) << (code->spec.crc_bits + i);
    message[k / 64] |= crc << (k % 64);
    message[k / 64 + 1] = crc >> 1 >> (63 - k % 64);
}

static void interleave(const upolar_code *code, uint64_t *message)
{
    const size_t count = code->covered + code->crc.bits;
    uint8_t data[64 * INTERLEAVED_WORDS];
    for (size_t i = 0; i < count; i++)
        data[i] = (uint8_t)bits_get(message, code->message_of_data[i]);
    bits_pack(data, count, message);
}

/*
 * Finds the phases whose data lanes are the message. A round leaves errors only in lanes with fewer
 * ones in their number, so it ends. For any frozen set that follows the order of reliability, one
 * round is enough, and is gr-fec's encoding twice.
 */
static void make_systematic(const upolar_phase_writer *writer, uint64_t *u)
{
    const upolar_code *code = writer->code;
    const size_t words = bits_words(code->spec.phases);
    uint64_t *message = memcpy(writer->message, u, words * sizeof *u), *lanes = message + words;
    for (uint64_t wrong = 1; wrong;) {
        bits_butterfly(memcpy(lanes, u, words * sizeof *u), words, code->spec.phases);
        wrong = 0;
        for (size_t i = 0; i < words; i++) {
            const uint64_t errors = (lanes[i] ^ message[i]) & code->data_mask[i];
            u[i] ^= errors;
            wrong |= errors;
        }
    }
}

void upolar_write_data(upolar_phase_writer *writer, const uint8_t *payload, uint64_t *u)
{
    const upolar_code *code = writer->code;
    pack_message(code, payload, writer->message);
    if (code->message_of_data)
        interleave(code, writer->message);
    const size_t words = bits_words(code->spec.phases);
    size_t taken = 0;
    for (size_t i = 0; i < words; i++) {
        const deposit *plan = &writer->deposits[i];
        const uint64_t *from = writer->message + taken / 64;
        uint64_t word = from[0] >> (taken % 64) | from[1] << 1 << (63 - taken % 64);
        for (unsigned step = SHIFTS; step-- > 0;)
            word ^= (word ^ word << (1U << step)) & plan->moves[step];
        u[i] = word & code->data_mask[i];
        taken += plan->count;
    }
    if (code->systematic)
        make_systematic(writer, u);
}

static void write_checks(const upolar_phase_writer *writer, uint64_t *u)
{
    const size_t size = check_word_size(writer->code->transform);
    const check *next = writer->checks;
    uint32_t digest = 0;
    for (size_t first = 0; next->phase != SIZE_MAX; first += size) {
        digest = check_stir(digest);
        const uint64_t data = u[first / 64] >> (first % 64) & ((UINT64_C(1) << size) - 1);
        const uint64_t known = digest | data << 32;
        uint64_t values = 0;
        for (; next->phase < first + size; next++)
            values |= (uint64_t)__builtin_parityll(known & next->mask) << (next->phase - first);
        u[first / 64] |= values << (first % 64);
        digest ^= (uint32_t)(data | values);
    }
}

void upolar_write_frozen(const upolar_phase_writer *writer, uint64_t *u)
{
    const upolar_code *code = writer->code;
    write_checks(writer, u);
    if (code->coset)
        for (size_t i = 0; i < bits_words(code->spec.phases); i++)
            u[i] ^= code->coset[i];
}
