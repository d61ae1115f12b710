/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LEARN_LLR_MODEL_H
#define UPOLAR_LEARN_LLR_MODEL_H

/*
 * The model of samples that are LLRs already, at an unknown scale. A demapper's follow no law that
 * could be fitted, and need none: only the scale matters. The model has the form of Gaussian noise
 * that gives the same LLRs and carries as much information.
 */

#include "learn/params.h"

/*
 * Any magnitudes are some channel's LLRs, so samples alone do not show their scale. This takes the
 * one at which a code of `rate` could just bear them. `scale` is the samples' typical size.
 */
void upolar_llr_guess(const float *y, size_t count, double scale, double rate, fit_model *model);

/* Fits the scale to known bits. Returns log P(bits | y) / P(bits), for uniform bits. */
double upolar_llr_fit(const float *y, const uint8_t *bits, size_t count, double scale,
                      fit_model *model);

#endif
