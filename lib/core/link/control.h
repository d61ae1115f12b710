/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_CONTROL_H
#define UPOLAR_LINK_CONTROL_H

/* The link's field in a burst's header. docs/formats/protocol.md gives its layout. */

#include "link/harq/shares.h"

#define CONTROL_BYTES 13
#define NO_SESSION 0
#define SESSIONS (1U << 18)
#define SERIALS 4 /* in version 1; version 2 sends a serial's lowest bit */
#define MAX_MISSES 3
#define MAX_BLOCK 65535 /* bytes */
/* Version 1 ignores the quality of a missed body, so this one can say "I speak version 2". */
#define OFFER_QUALITY 2
/* The detail of a burst with call signs: their bytes, and above those the Morse that follows. */
#define CALLS_SIZE_BITS 6
#define MAX_MORSE_STEPS 1023
#define MORSE_STEP 256 /* symbols */

/* Version 1 has the first three, and version 2 all but the broadcast. */
typedef enum {
    KIND_BARE,
    KIND_BLOCK,
    KIND_BROADCAST,
    KIND_RESET, /* the session that was named is not known */
    /* These have call signs for a body, if the sender has one. */
    KIND_CALL,
    KIND_ACCEPT,
    KIND_HANG_UP,
    KIND_ID
} burst_kind;

typedef enum {
    OUTCOME_MISSED,  /* its header was not heard; what was held before still is */
    OUTCOME_HELD,    /* the block is not yet decoded, and the soft bits are kept */
    OUTCOME_DECODED, /* the block is delivered */
    OUTCOME_DROPPED  /* nothing of the block is kept */
} body_outcome;

typedef struct {
    unsigned version;
    unsigned from, to;
    unsigned session;      /* the sender's ... */
    unsigned peer_session; /* ... and the addressee's; in version 2, plus both whole serials */
    unsigned wants_answer;
    unsigned misses; /* bursts in a row that got no answer */
    unsigned serial; /* counts the sender's bodies */

    /* What the sender has heard. */
    unsigned snr; /* see upolar_control_snr */
    unsigned serial_heard;
    unsigned outcome; /* a body_outcome, of the body with that serial ... */
    unsigned quality; /* ... and its quality */
    unsigned full;    /* no room for another block; in a broadcast, `from` is no real address */

    /* This burst's body. */
    unsigned kind; /* a burst_kind */
    unsigned attempt;
    unsigned detail; /* with attempt 0 the block's bytes, and later the quality it counts on */
    unsigned last;   /* version 2: nothing is queued behind this block */

    unsigned steady; /* version 2: the last long body that was heard met no fading */
} link_control;

/* Of each field it writes the lowest bits. */
void upolar_control_pack(const link_control *control, uint8_t *bytes);
/* False if no station of either version would send it. */
bool upolar_control_parse(const uint8_t *bytes, link_control *control);

static inline bool control_offers_version_2(const link_control *control)
{
    return control->version == 1 && control->outcome == OUTCOME_MISSED &&
           control->quality == OFFER_QUALITY;
}

/* The Es/N0 of plain noise that gives the information rate which was measured, in dB; or NaN. */
unsigned upolar_control_from_snr(double snr_db);
double upolar_control_snr(const link_control *control);

#endif
