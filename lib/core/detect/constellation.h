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

#include "kernels/kernels.h"

#define MAX_AXIS_BITS 4
#define MAX_POINTS (1 << 2 * MAX_AXIS_BITS)

typedef struct {
    unsigned bits; /* a symbol */
    unsigned axis_bits;
    float levels[1 << MAX_AXIS_BITS]; /* by an axis's bits, the first the most significant */
    const iq *points; /* by all bits, in the same order; or NULL, and the axes hold instead */
    iq mean;          /* of the points: on-off keying has one */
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

/* Symbols in noise. Without `seen`, nothing but the priors is known of them. */
typedef struct {
    const iq *seen;
    const float *precisions; /* one over the noise's power, for each symbol */
    const float *priors;     /* for each bit, or NULL */
    size_t count;
} noisy_symbols;

/* The LLRs leave out each bit's own prior. */
void upolar_constellation_demap(const constellation *shape, const kernel_table *kernels,
                                const noisy_symbols *symbols, float *llrs);
void upolar_constellation_soften(const constellation *shape, const kernel_table *kernels,
                                 const noisy_symbols *symbols, soft_symbol *soft);

#endif
