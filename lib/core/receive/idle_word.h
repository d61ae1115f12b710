/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_RECEIVE_IDLE_WORD_H
#define UPOLAR_RECEIVE_IDLE_WORD_H

/*
 * An unspread code is not scrambled, so a payload of zeros gives a word of zeros but for the few
 * ones of its CRC. That passes the frozen bits' checks at most offsets, and misleads a blind fit of
 * the channel. Its edge is found by correlation with those ones.
 */

#include "base/arena.h"
#include "code/code.h"

typedef struct {
    size_t count; /* 0 if the word is dense, and so like any other */
    uint32_t *ones;
} idle_word;

void upolar_idle_init(idle_word *word, arena *memory, const upolar_code *code);

/* The likeliest offset from `first` to before `end`, or `end` if the samples do not look idle. */
size_t upolar_idle_find(const idle_word *word, const float *y, size_t n, size_t first, size_t end);

#endif
