/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_RECEIVE_ALIGNMENT_H
#define UPOLAR_RECEIVE_ALIGNMENT_H

/*
 * A trellis has no taps on bits still to come, so samples that hold some are delayed to fit it.
 * Samples alone show neither that delay nor the sign of the taps: only a frame that decodes does.
 */

#include "decode/engine.h"

/* Writes the n samples `lead` places later, with erasures where there is then none. */
void upolar_align_frame(const kernel_table *kernels, conditioning rule, const float *y, size_t n,
                        int lead, float *aligned);

void upolar_negate_frame(const kernel_table *kernels, const float *y, size_t n, float *negated);

/* Decodes under a channel that is not aligned, and finds its delay and sign on the way. */
typedef struct aligner aligner;

/* All three must outlive it. */
aligner *upolar_aligner_create(const upolar_code *code, upolar_engine *engine,
                               const upolar_channel *channel, upolar_error *error);
void upolar_aligner_destroy(aligner *self);
/* Lets a frame that fails be tried under every delay and sign again. */
void upolar_aligner_unlock(aligner *self);
upolar_result upolar_aligner_decode(aligner *self, const float *y, unsigned limit,
                                    uint8_t *payload);

#endif
