/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_IMPORT_H
#define UPOLAR_IMPORT_H

/* Codes from other programs' files. Both functions take a file's bytes: UTF-8, UTF-16 or UTF-32. */

#include <upolar/code.h>

/*
 * A list of the frozen positions, counted from 0, as gr-fec takes it. Commas, semicolons, brackets
 * and white space separate them, and # starts a comment. For gr-fec's own code, pass "fast:DEPTH"
 * and no CRC.
 */
UPOLAR_API upolar_code *upolar_import_frozen(const void *bytes, size_t size, const char *stages,
                                             unsigned crc_bits, upolar_error *error);

/*
 * An AFF3CT reliability file: a length, a channel, a noise level, then every position from the most
 * reliable down. The best k + crc_bits positions carry data. `length` is 0 for the file's own, or a
 * smaller power of two to take only the positions below it, as the 5G sequence is used.
 */
UPOLAR_API upolar_code *upolar_import_aff3ct(const void *bytes, size_t size, size_t length,
                                             size_t k, unsigned crc_bits, upolar_error *error);

#endif
