/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_H
#define UPOLAR_MODEM_H

/*
 * Codewords to PSK symbols, and matched-filter output back to soft symbols. A frame is a preamble,
 * the scrambled codeword with pilots among it, and a silent guard. Complex values are pairs of
 * floats, the real part first.
 */

#include <upolar/common.h>

#define UPOLAR_MODEM_MAX_LENGTH ((size_t)1 << 20)
#define UPOLAR_MODEM_DEFAULT_OFFSET 0.05

/* What both ends must agree on. */
typedef struct {
    size_t n;                 /* code bits in a frame */
    unsigned bits_per_symbol; /* 1 for BPSK, 2 for QPSK */
    unsigned preamble;        /* 64, 128, 256, 512 or 1024 symbols; 0 for 256 / bits_per_symbol */
    unsigned pilot_spacing;   /* one symbol in so many is a pilot: 4 to 64; 0 for 32 */
} upolar_frame_format;

typedef struct upolar_modulator upolar_modulator;

UPOLAR_API upolar_modulator *upolar_modulator_create(const upolar_frame_format *format,
                                                     upolar_error *error);
UPOLAR_API void upolar_modulator_destroy(upolar_modulator *modulator);
/* Symbols in a frame, the guard included. */
UPOLAR_API size_t upolar_modulator_symbols(const upolar_modulator *modulator);
/* Writes the frame for n code bits. Every symbol before the guard has magnitude 1. */
UPOLAR_API void upolar_modulate(const upolar_modulator *modulator, const uint8_t *codeword,
                                float *symbols);

/* What the demodulator measured on a frame. */
typedef struct {
    double start;          /* of the preamble, in symbols since the first sample */
    double carrier_offset; /* as a fraction of the symbol rate */
    double clock_offset;   /* the fraction by which the symbols came faster than nominal */
    double esn0_db;        /* of all paths, impulses left out; 40 at most */
} upolar_frame_report;

/* Finds each frame on its own, at any gain and phase, with a clock offset of up to 1000 ppm. */
typedef struct upolar_demodulator upolar_demodulator;

/* `max_offset` is the largest carrier offset to search, from 0 to 0.2 of the symbol rate. */
UPOLAR_API upolar_demodulator *upolar_demodulator_create(const upolar_frame_format *format,
                                                         double max_offset, upolar_error *error);
UPOLAR_API void upolar_demodulator_destroy(upolar_demodulator *demodulator);

/*
 * Takes matched-filter output at two samples a symbol, and returns how many of the `count` it had
 * room for. There is room whenever the last pull found no frame. NaN and infinity are erasures.
 */
UPOLAR_API size_t upolar_demodulator_push(upolar_demodulator *demodulator, const float *samples,
                                          size_t count);
/*
 * Writes the n soft symbols of the next frame, or returns false if that takes more samples. They
 * are weighted by the channel's gain, and lie around +1 and -1 where it has its mean power. A
 * frame is complete before its guard ends.
 */
UPOLAR_API bool upolar_demodulator_pull(upolar_demodulator *demodulator, float *soft,
                                        upolar_frame_report *report);

#endif
