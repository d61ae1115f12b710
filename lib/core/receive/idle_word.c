/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/idle_word.h"

#include <stdlib.h>

#include <upolar/encoder.h>

#define SPARSE 8       /* a word with more than one 1 in so many is dense */
#define LEAST_BIAS 0.7 /* of the samples' signs agree, in an idle frame that can be decoded */

static void list_ones(idle_word *word, const uint8_t *codeword, size_t n)
{
    size_t weight = 0;
    for (size_t i = 0; i < n; i++)
        weight += codeword[i];
    for (size_t i = 0; i < n && weight <= n / SPARSE; i++)
        if (codeword[i])
            word->ones[word->count++] = (uint32_t)i;
}

void upolar_idle_init(idle_word *word, arena *memory, const upolar_code *code)
{
    *word = (idle_word){0};
    if (!code_is_in_order(code) || code->spec.law)
        return;
    word->ones = upolar_arena_take(memory, code->n / SPARSE + 1, sizeof *word->ones);
    upolar_encoder *encoder = upolar_encoder_create(code, NULL);
    uint8_t *bits = calloc(code->k + code->n, 1);
    memory->failed |= !encoder || !bits;
    if (!memory->failed) {
        upolar_encode(encoder, bits, bits + code->k);
        list_ones(word, bits + code->k, code->n);
    }
    free(bits);
    upolar_encoder_destroy(encoder);
}

size_t upolar_idle_find(const idle_word *word, const float *y, size_t n, size_t first, size_t end)
{
    if (word->count == 0 || first >= end)
        return end;
    size_t positive = 0, most = 0, best = end;
    for (size_t i = 0; i < n; i++)
        positive += y[first + i] > 0;
    const bool inverted = 2 * positive > n;
    if ((double)(inverted ? positive : n - positive) < LEAST_BIAS * (double)n)
        return end;
    for (size_t offset = first; offset < end; offset++) {
        size_t matches = 0;
        for (size_t i = 0; i < word->count; i++)
            matches += (y[offset + word->ones[i]] > 0) != inverted;
        best = matches > most ? offset : best;
        most = matches > most ? matches : most;
    }
    return best;
}
