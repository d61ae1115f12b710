/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_TESTS_MISHAPS_H
#define UPOLAR_TESTS_MISHAPS_H

/* Reads the fuzzer's input as a script of what befalls frames on their way to a receiver. */

#include "fuzz.h"

#define LARGEST_K 1024

typedef struct {
    const uint8_t *data;
    size_t size;
    bool disturbed; /* some frame did not arrive as sent */
    bool forged;    /* the fuzzer wrote a frame itself, and may have got its checks right */
} script;

typedef void (*receiver)(void *context, const uint8_t *bits, bool ok);

/* The next byte, or 0 past the end. */
static inline size_t take(script *from)
{
    if (!from->size)
        return 0;
    from->size--;
    return *from->data++;
}

static inline size_t take_below(script *from, size_t bound)
{
    const size_t high = take(from);
    return (high << 8 | take(from)) % bound;
}

static inline void deliver(script *from, const uint8_t *frames, size_t count, size_t k,
                           receiver receive, void *context)
{
    enum { DROP = 248, FAIL, FLIP, REPEAT, JUMP, NOISE, FORGE };
    uint8_t bits[LARGEST_K];
    for (size_t next = 0; next < count;) {
        const size_t event = take(from);
        memcpy(bits, frames + next * k, k);
        from->disturbed |= event >= DROP;
        from->forged |= event == FORGE;
        if (event == FAIL || event == FLIP)
            bits[take_below(from, k)] ^= 1;
        if (event == NOISE)
            fill(bits, k, take(from), 1);
        for (size_t i = 0, byte = 0; event == FORGE && i < k; i++) {
            byte = i % 8 ? byte : take(from);
            bits[i] ^= byte >> i % 8 & 1;
        }
        if (event != DROP)
            receive(context, bits, event != FAIL);
        next = event == JUMP ? take_below(from, count) : next + (event != REPEAT);
    }
}

#endif
