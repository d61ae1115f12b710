/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_CALL_SIGN_H
#define UPOLAR_LINK_CALL_SIGN_H

/* Call signs: as users give them, as bursts carry them, and in Morse. */

#include <upolar/link.h>

#define MAX_CALLS_SIZE (2 * UPOLAR_LINK_CALL_SIZE - 1) /* bytes of two on the air */
#define MAX_MORSE_DOTS (22 * UPOLAR_LINK_CALL_SIZE)    /* a zero and its space are 22 long */

/* Upper case, and padded with NULs. It is empty where there is none. */
typedef struct {
    char text[UPOLAR_LINK_CALL_SIZE];
} call_sign;

typedef struct {
    call_sign source, destination;
} call_pair;

upolar_status upolar_call_sign_parse(const char *text, call_sign *call, upolar_error *error);
bool upolar_call_sign_equal(const call_sign *a, const call_sign *b);
uint64_t upolar_call_sign_hash(const call_sign *call);

/* ASCII: the source, and a space and the destination if there is one. Returns the size. */
size_t upolar_call_pair_write(const call_pair *calls, uint8_t *bytes);
bool upolar_call_pair_read(const uint8_t *bytes, size_t size, call_pair *calls);

/* Whether the key is down in each dot's time, after a space that leads. */
typedef struct {
    size_t dots;
    bool down[MAX_MORSE_DOTS];
} morse_keying;

/* Of the call sign up to any hyphen, which is no part of a licence. */
morse_keying upolar_morse_keying(const call_sign *call);
/* From 0 to 1, at a time in dots. Its edges are shaped, so that it does not click. */
double upolar_morse_envelope(const morse_keying *keying, double time);

#endif
