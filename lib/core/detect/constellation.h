/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DETECT_CONSTELLATION_H
#define UPOLAR_DETECT_CONSTELLATION_H

/*
 * Constellations of mean power 1. Those that are not given as points are BPSK and square QAM,
 * Gray-coded, and far cheaper to demap. The first half of such a symbol's bits choose its real
 * part, sign first, and the rest its imaginary part. BPSK has only the real part.
 */

#include <stdbool.h>
#include <stdint.h>

#include "base/iq.h"

#define MAX_AXIS_BITS 4
#define MAX_POINTS (1 << 2 * MAX_AXIS_BITS)

typedef struct {
    unsigned bits; /* a symbol */
    unsigned axis_bits;
    float levels[1 << MAX_AXIS_BITS]; /* by an axis's bits, the first the most significant */
    const iq *points; /* by all bits, in the same order; or NULL, and the axes hold instead */
} constellation;

typedef struct {
    iq mean;
    float variance;
} soft_symbol;

static inline bool constellation_exists(unsigned bits)
{
    return bits == 1 || (bits >= 2 && bits <= 2 * MAX_AXIS_BITS && bits % 2 == 0);
}

constellation upolar_constellation(unsigned bits);
iq upolar_constellation_map(const constellation *shape, const uint8_t *bits);

/*
 * These two take a symbol seen in noise of power 1 / precision, and its bits' priors or NULL. The
 * LLRs leave out each bit's own prior. With a precision of 0, the soft symbol is the priors' alone.
 */
void upolar_constellation_demap(const constellation *shape, iq seen, float precision,
                                const float *priors, float *llrs);
soft_symbol upolar_constellation_soften(const constellation *shape, iq seen, float precision,
                                        const float *priors);

#endif
