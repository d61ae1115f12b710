/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CODE_FITTED_H
#define UPOLAR_CODE_FITTED_H

/*
 * A polar code of any length and payload, by a rule in integers that must never change: the burst
 * waveform depends on every line of it. docs/formats/waveform.md spells it out.
 */

#include <upolar/code.h>

#define FITTED_MAX_LENGTH ((size_t)1 << 20)
#define FITTED_ONE 65536 /* a mean LLR of 1 */
#define FITTED_KNOWN ((uint64_t)1 << 40)

/* A spread, shortened `fast` code of n bits, with k payload bits and a CRC. */
upolar_code *upolar_code_fitted(size_t n, size_t k, unsigned crc_bits, upolar_error *error);

/* The CRC of "fitted:" and of the FEC definitions: longer with n, but no longer than n - k. */
unsigned upolar_fitted_crc(size_t n, size_t k);

/* The length of its transform. */
size_t upolar_fitted_phases(size_t n);
/* Its roles alone, for `data` phases of payload and CRC. Both arrays have an entry a phase. */
void upolar_fitted_roles(size_t n, size_t data, uint64_t *keys, uint8_t *roles);

/* The mean LLR of a code bit on the Gaussian channel for which `data` of n phases are chosen. */
uint64_t upolar_fitted_design_mean(size_t n, size_t data);
/*
 * Density evolution in the Gaussian approximation, in place: from the mean LLR of each lane to that
 * of each phase. A punctured lane has 0, and a shortened one FITTED_KNOWN. `count` is a power of 2.
 */
void upolar_fitted_evolve(uint64_t *means, size_t count);

#endif
