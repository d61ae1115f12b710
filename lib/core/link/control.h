/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_CONTROL_H
#define UPOLAR_LINK_CONTROL_H

/* The link's field in a burst's header. docs/formats/protocol.md gives its layout. */

#include <upolar/common.h>

#define CONTROL_BYTES 13
#define NO_SESSION 0
#define SESSIONS (1U << 18)
#define SERIALS 4
#define MAX_ATTEMPTS 8 /* bursts for one block */
#define MAX_MISSES 3
#define MAX_BLOCK 65535  /* bytes */
#define FULL_QUALITY 256 /* a quality is the information in a code bit, in 256ths */

typedef enum { BODY_NONE, BODY_BLOCK, BODY_BROADCAST } body_kind;

typedef enum {
    OUTCOME_MISSED,  /* its header was not heard; what was held before still is */
    OUTCOME_HELD,    /* the block is not yet decoded, and the soft bits are kept */
    OUTCOME_DECODED, /* the block is delivered */
    OUTCOME_DROPPED  /* nothing of the block is kept */
} body_outcome;

typedef struct {
    unsigned from, to;
    unsigned session;      /* the sender's ... */
    unsigned peer_session; /* ... and the addressee's, as far as the sender knows */
    unsigned wants_answer;
    unsigned misses; /* bursts in a row that got no answer */
    unsigned serial; /* counts the sender's bodies */

    /* What the sender has heard. */
    unsigned snr; /* see upolar_control_snr */
    unsigned serial_heard;
    unsigned outcome; /* a body_outcome, of the body with that serial ... */
    unsigned quality; /* ... and its quality */
    unsigned full;    /* no room for another block */

    /* This burst's body. */
    unsigned body; /* a body_kind */
    unsigned attempt;
    unsigned detail; /* with attempt 0 the block's bytes, and later the quality it counts on */
} link_control;

void upolar_control_pack(const link_control *control, uint8_t *bytes);
/* False if no station of this version would send it. */
bool upolar_control_parse(const uint8_t *bytes, link_control *control);

/* The Es/N0 of plain noise that gives the information rate which was measured, in dB; or NaN. */
unsigned upolar_control_from_snr(double snr_db);
double upolar_control_snr(const link_control *control);

#endif
