/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BASE_CHECKS_H
#define UPOLAR_BASE_CHECKS_H

/*
 * Dynamic frozen bits. Stored codes depend on every line of this.
 *
 * Phases are taken in words of min(32, copies). A 32-bit digest starts at 0. Before each word it
 * is stirred, and then each phase of the word, once decided, is added to the digest at its place
 * in the word. Frozen phases count as 0 whatever their value. A check phase is the parity of the
 * digest under that phase's mask: a pseudo-random parity of all earlier phases, at the cost of one
 * word of state per path.
 */

#include "base/random.h"

#define CHECK_WORD 32

static inline uint32_t check_stir(uint32_t digest)
{
    digest ^= digest << 13;
    digest ^= digest >> 17;
    return digest ^ (digest << 5);
}

static inline uint32_t check_mask(uint32_t seed, uint64_t phase)
{
    return (uint32_t)random_at(((uint64_t)1 << 32) | seed, phase);
}

/* A standard's code brings its own `masks`, one for each phase. */
static inline uint32_t check_mask_in(const uint32_t *masks, uint32_t seed, uint64_t phase)
{
    return masks ? masks[phase] : check_mask(seed, phase);
}

static inline unsigned check_value(uint32_t digest, uint32_t seed, uint64_t phase)
{
    return (unsigned)__builtin_parity(digest & check_mask(seed, phase));
}

#endif
