/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_RECEIVE_DECODER_H
#define UPOLAR_RECEIVE_DECODER_H

/* What frame sync needs of a decoder, beyond its public functions. */

#include <upolar/decoder.h>

/* NULL if the decoder takes likelihoods, not samples. */
const upolar_code *upolar_decoder_code(const upolar_decoder *decoder);

/* The next frame is cut at a new edge: every delay, sign and model is worth trying again. */
void upolar_decoder_expect_new_edge(upolar_decoder *decoder);

#endif
