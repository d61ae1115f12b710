/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_PROTOCOL_H
#define UPOLAR_LINK_PROTOCOL_H

/*
 * The station's state machine, between bursts and messages; docs/formats/protocol.md describes it. It knows
 * no samples but their count. No `error` may be NULL here.
 */

#include "link/access.h"
#include "link/harq.h"
#include "link/queues.h"
#include "link/rates.h"

/* One direction of a session. */
typedef struct {
    outbox box;
    harq_block block;
    unsigned serial; /* of the last body */
    bool unsettled;  /* its outcome is not known */
    bool failed;     /* the last body to be settled did not deliver its block */
    size_t symbols;  /* spent on the block */
    bool peer_full;
    uint64_t ask_at; /* when to ask a full peer again */
} sending_side;

typedef struct {
    inbox box;
    harq_block block;
    unsigned serial; /* the last that was heard of, and what became of its body */
    body_outcome outcome;
    unsigned quality;
} receiving_side;

typedef struct {
    upolar_link_options options; /* with no default left open, and `sps` set */
    uint64_t random;
    unsigned session, peer_session;
    bool announced;     /* this session has been on the air ... */
    bool known_to_peer; /* ... and the peer has named it */
    unsigned peer_misses;
    uint64_t progress_at;
    double peer_esn0_db; /* of its last burst, as it is reported back */
    double trust;        /* scales the LLRs of its blocks, in case they claim too much */
    size_t last_body;    /* symbols, in the last burst for the peer */
    bool just_broadcast;

    medium_access access;
    rate_control rates;
    sending_side out;
    receiving_side in;
    message_queue broadcasts, reports;
    upolar_link_status status; /* its counts and measurements */

    uint8_t *bytes; /* scratch for a block */
    uint8_t *bits;  /* the body being sent */
} protocol;

/* Free it even if this fails. A `pilot_spacing` of 0 follows the channel. */
upolar_status upolar_protocol_init(protocol *station, const upolar_link_options *options,
                                   unsigned pilot_spacing, upolar_error *error);
void upolar_protocol_free(protocol *station);

/* As upolar_link_send, upolar_link_give_up and upolar_link_describe. */
upolar_status upolar_protocol_send(protocol *station, upolar_link_message message,
                                   upolar_error *error);
void upolar_protocol_give_up(protocol *station);
upolar_link_status upolar_protocol_describe(const protocol *station);

/* Takes a burst that has ended. Its report's times are symbols on the same clock. */
upolar_status upolar_protocol_hear(protocol *station, const heard_burst *burst,
                                   upolar_error *error);

/*
 * Lets time pass, while the station is not keyed. `busy_until` is the end of the last burst known
 * to be on the air. Sets `sends` if the station is to be keyed now, for a burst with this `header`
 * and the body in station->bits.
 */
upolar_status upolar_protocol_tick(protocol *station, uint64_t now, uint64_t busy_until,
                                   burst_header *header, bool *sends, upolar_error *error);

/* For how many samples a burst keys the transmitter. */
uint64_t upolar_protocol_duration(const protocol *station, const burst_header *header);

/* Shared by the two sides: ends the session with the peer, and perhaps takes a new number. */
void upolar_protocol_restart(protocol *station, bool renumber);
static inline bool protocol_is_full(const protocol *station)
{
    return station->in.box.messages.charged >= station->options.queue_limit;
}

#endif
