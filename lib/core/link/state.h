/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_STATE_H
#define UPOLAR_LINK_STATE_H

/* What the parts of the protocol share. docs/formats/protocol.md describes what they do. */

#include "link/access.h"
#include "link/call_sign.h"
#include "link/harq/harq.h"
#include "link/journal.h"
#include "link/queues.h"
#include "link/rates.h"
#include "link/settings.h"

#define PLACE_BYTES 4       /* lead each block in version 2 */
#define OWN_NUMBERS 8       /* by which a station knows its own echo */
#define KNOWN_BROADCASTS 64 /* by which it knows one that it hears again */

/* One direction of a session. */
typedef struct {
    outbox box;
    harq_block block;
    uint64_t place;  /* stream bytes that are acknowledged */
    unsigned serial; /* of the last body */
    bool unsettled;  /* its outcome is not known */
    bool last;       /* nothing was queued behind its block */
    bool failed;     /* the last body to be settled did not deliver its block */
    size_t symbols;  /* spent on the block */
    bool peer_full;
    uint64_t ask_at; /* when to ask a full peer again */
} sending_side;

typedef struct {
    inbox box;
    harq_block block;
    uint64_t place;  /* stream bytes that are delivered */
    unsigned serial; /* the last that was heard of, and what became of its body */
    bool last;
    body_outcome outcome;
    unsigned quality;
} receiving_side;

typedef struct {
    unsigned own, peer; /* numbers; there is a session if the peer's is known */
    unsigned next;      /* the number offered to a peer that seems to have started again */
    bool own_announced, next_announced; /* each has been on the air */
    unsigned version;                   /* of the session, or 0 */
    bool confirmed;                     /* the peer is known to be in it too */
    burst_kind reply;                   /* KIND_ACCEPT or KIND_RESET if one is owed ... */
    unsigned reply_names;               /* ... and its peer_session */
    unsigned drawn[OWN_NUMBERS];
    unsigned draws;
} link_session;

typedef struct {
    upolar_call_state state;
    call_sign own, peer;
    bool listening, incoming;
    bool on_air;     /* this call has been */
    bool hanging_up; /* once the queue is empty */
    upolar_link_cause cause;
    unsigned hang_ups; /* that are still to be sent */
    uint64_t since;    /* the call's start, and then when the peer was last heard */
    call_sign caller;  /* who was last answered ... */
    unsigned caller_number;
    uint64_t caller_until; /* ... and for how long no other is */
    bool owes_id;
    uint64_t id_due_at;
} link_calls;

/* A tone before each burst, for as long as the radio seems to lose the start of a sound. */
typedef struct {
    unsigned left, run; /* bursts that are still to have it, and that last did in a row */
    bool was_sent;      /* with the last burst */
} adaptive_leader;

/* All that goes out while the key is down, after its delay. Times are samples. */
typedef struct {
    uint64_t leader;
    burst_header header;
    uint64_t morse; /* the call sign, after the burst */
    bool identifies;
} transmission;

typedef struct {
    upolar_link_options options; /* with no default left open, and the band's `sps` */
    upolar_link_extras extras;   /* likewise, but without `call` */
    link_band band;              /* in use */
    link_band home;              /* in use when there is no call */
    uint64_t now, random;

    link_session session;
    link_calls calls;
    unsigned peer_misses;
    uint64_t progress_at;
    double peer_esn0_db; /* of its last burst, as it is reported back */
    bool peer_steady;    /* as its last long body was */
    double shortfall_db; /* of what its long bodies' LLRs held, below the modem's estimate */
    double trust;        /* scales the LLRs of its blocks, in case they claim too much */
    size_t last_body;    /* symbols, in the last burst for the peer */
    adaptive_leader leader;

    medium_access access;
    rate_control rates;
    sending_side out;
    receiving_side in;
    message_queue broadcasts, reports;
    message_queue airing; /* the broadcast that is being sent, if any */
    bool just_broadcast;
    unsigned broadcasts_sent;
    uint64_t broadcasts_heard, known_broadcasts[KNOWN_BROADCASTS];
    uint64_t duplicate_until; /* one is not reported again before */

    link_journal journal;
    upolar_link_status status; /* these two hold the counts and measurements */
    upolar_link_details details;

    transmission sending;
    uint8_t *bytes; /* scratch for a block */
    uint8_t *bits;  /* the body being sent */
} protocol;

static inline bool protocol_is_full(const protocol *station)
{
    return station->in.box.messages.charged >= station->options.queue_limit;
}

/* Whether its peers come by call sign, if at all. */
static inline bool protocol_takes_calls(const protocol *station)
{
    return station->options.peer == UPOLAR_LINK_EVERYONE;
}

#endif
