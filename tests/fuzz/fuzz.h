/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_TESTS_FUZZ_H
#define UPOLAR_TESTS_FUZZ_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <upolar/upolar.h>

#include "base/random.h"

/* Longer codes are parsed but not run, which would slow the search. */
#define LONGEST_RUN 512

#define REQUIRE(condition)                                                                         \
    ((condition)                                                                                   \
         ? (void)0                                                                                 \
         : ((void)fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), abort()))

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* The input as a string. Free it. */
static inline char *as_text(const uint8_t *data, size_t size)
{
    char *text = calloc(size + 1, 1);
    REQUIRE(text);
    return memcpy(text, data, size);
}

/* A refusal blames the input, and says why in text that is safe to print. */
static inline void check_refusal(const upolar_error *error)
{
    REQUIRE(error->status == UPOLAR_ERROR_INVALID || error->status == UPOLAR_ERROR_LIMIT);
    REQUIRE(error->message[0] && memchr(error->message, 0, sizeof error->message));
    for (const char *c = error->message; *c; c++)
        REQUIRE((unsigned char)*c >= ' ' && *c != 0x7F);
}

static inline void fill(uint8_t *bytes, size_t count, uint64_t seed, uint8_t mask)
{
    for (size_t i = 0; i < count; i++)
        bytes[i] = (uint8_t)random_at(seed, i) & mask;
}

/* A code that was accepted survives its own file, and carries a frame over a clean channel. */
static inline void check_code(const upolar_code *code)
{
    const size_t n = upolar_code_n(code), k = upolar_code_k(code);
    REQUIRE(k >= 1 && k <= n && n <= UPOLAR_MAX_LENGTH);
    if (upolar_code_describe(code)->phases > LONGEST_RUN || n > LONGEST_RUN)
        return;
    char *text = upolar_code_to_json(code, NULL);
    REQUIRE(text);
    upolar_code *again = upolar_code_parse(text, strlen(text), NULL);
    REQUIRE(again);

    upolar_channel *clean = upolar_channel_open("llr", NULL);
    upolar_encoder *encoder = upolar_encoder_create(code, NULL);
    upolar_decoder *decoder = upolar_decoder_create(again, clean, NULL, NULL);
    REQUIRE(encoder && decoder);
    uint8_t payload[LONGEST_RUN], x[LONGEST_RUN], decoded[LONGEST_RUN];
    float y[LONGEST_RUN];
    fill(payload, k, n, 1);
    upolar_encode(encoder, payload, x);
    for (size_t i = 0; i < n; i++)
        y[i] = x[i] ? 20 : -20;
    upolar_decode(decoder, y, decoded);
    REQUIRE(memcmp(payload, decoded, k) == 0);

    upolar_decoder_destroy(decoder);
    upolar_encoder_destroy(encoder);
    upolar_channel_destroy(clean);
    upolar_code_destroy(again);
    upolar_string_free(text);
}

static inline void check_outcome(upolar_code *code, const upolar_error *error)
{
    if (code)
        check_code(code);
    else
        check_refusal(error);
    upolar_code_destroy(code);
}

#endif
