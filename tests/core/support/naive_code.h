/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_TESTS_NAIVE_CODE_H
#define UPOLAR_TESTS_NAIVE_CODE_H

/* The joint transform straight from the paper's equations, and random stages to try it on. */

#include <stddef.h>
#include <stdint.h>

typedef struct {
    unsigned slow_count;
    struct {
        size_t lateral, medial;
        unsigned depth;
    } slow[3];
    unsigned fast_depth;
    size_t length;
    char text[96];
} naive_stages;

/* Up to three slow stages and a fast one, of length 2 to `longest`. */
naive_stages naive_random_stages(uint64_t *random, size_t longest);
void naive_transform(const naive_stages *stages, const uint8_t *x, uint8_t *u);

#endif
