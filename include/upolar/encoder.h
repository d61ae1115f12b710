/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_ENCODER_H
#define UPOLAR_ENCODER_H

#include <upolar/code.h>

typedef struct upolar_encoder upolar_encoder;

/* `code` must outlive the encoder. */
UPOLAR_API upolar_encoder *upolar_encoder_create(const upolar_code *code, upolar_error *error);
UPOLAR_API void upolar_encoder_destroy(upolar_encoder *encoder);

/* Turns k payload bits into n code bits. Only bit 0 of each payload byte is read. */
UPOLAR_API void upolar_encode(upolar_encoder *encoder, const uint8_t *payload, uint8_t *codeword);

/* Writes every phase of the frame last encoded: as many bits as the transform is long. */
UPOLAR_API void upolar_encoder_phases(const upolar_encoder *encoder, uint8_t *u);

#endif
