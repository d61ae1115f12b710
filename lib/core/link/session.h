/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_SESSION_H
#define UPOLAR_LINK_SESSION_H

/* Sessions: which headers belong to the present one, how the next begins, and what an end costs. */

#include "link/state.h"

/* What a header from the peer means. */
typedef enum {
    HEADER_OLD,      /* it was heard before, or overtaken, or answers what was never asked */
    HEADER_GREETING, /* it asks for a session: perhaps anew, perhaps it is old */
    HEADER_UNKNOWN,  /* it belongs to a session that this station does not have */
    HEADER_RESET,    /* the peer has left the session, or never had it */
    HEADER_OPENS,    /* a new session */
    HEADER_CURRENT
} header_meaning;

/* For version 2, and for version 1 with its offer. */
header_meaning upolar_session_judge(const protocol *station, const link_control *control);
/* Each acts on such a header. */
void upolar_session_greet(protocol *station, const link_control *control);
void upolar_session_refuse(protocol *station, const link_control *control);
void upolar_session_open(protocol *station, const link_control *control);
/* Follows a peer that speaks only version 1. True if the header names this station's number. */
bool upolar_session_follow(protocol *station, const link_control *control);

/* The whole serials that a header of the session stands for. */
unsigned upolar_session_serial(const protocol *station, const link_control *control);
bool upolar_session_settles(const protocol *station, const link_control *control);

/* Writes the version, the numbers, the serials and the outcome, as suits the burst's kind. */
void upolar_session_stamp(protocol *station, link_control *control);
bool upolar_session_is_own(const protocol *station, unsigned number);

/* The bytes that lead a block in this session. */
size_t upolar_session_overhead(const protocol *station);
/* Writes them, for the next block to be sent or to be delivered. */
void upolar_session_place(const protocol *station, bool sending, uint8_t *bytes);

/* Ends the session. Messages whose fate is unknown are reported, and the rest start again. */
void upolar_session_restart(protocol *station);
/* Takes numbers that nobody has heard. */
void upolar_session_renumber(protocol *station);
/* Reports every message for the peer, and keeps the session. */
void upolar_session_abandon(protocol *station);
void upolar_session_report(protocol *station, message_queue *queue, upolar_link_fate fate);

#endif
