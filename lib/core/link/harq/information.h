/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_INFORMATION_H
#define UPOLAR_LINK_INFORMATION_H

/* The information in a code bit, from 0 to 1: measured from LLRs, or foreseen from Es/N0. */

#include <upolar/common.h>

#define FULL_QUALITY 256 /* a quality is the information in a code bit, in 256ths */

/* What the LLRs claim, which is true if they are. */
double upolar_llr_information(const float *llrs, size_t count);

/* What they do tell of the bits that were sent, once multiplied by the best `scale`. */
double upolar_true_information(const float *llrs, const uint8_t *bits, size_t count, double *scale);

/* Of Gray-mapped BPSK or square QAM on Gaussian noise, with each bit demapped alone. */
double upolar_bit_information(unsigned bits_per_symbol, double esn0_db);
/* Its inverse. */
double upolar_equivalent_esn0(unsigned bits_per_symbol, double information);

/* Rounded for a header. */
unsigned upolar_quality_of(double information);

#endif
