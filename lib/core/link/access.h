/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_ACCESS_H
#define UPOLAR_LINK_ACCESS_H

/* When a station may send: answers, timeouts, listening first and backing off. Times are samples.
 */

#include <upolar/common.h>

typedef struct {
    uint64_t turnaround;
    uint64_t hearing;    /* from a burst's end until the modem hands it over */
    uint64_t slot;       /* from deciding to send until others know of it */
    uint64_t short_slot; /* the same with the shortest header */
    uint64_t window;     /* from a burst's end until the header of any answer must have come */
    uint64_t timeout;    /* the same for the answer that this station expects */
    uint64_t max_burst;
} access_timing;

typedef enum {
    TURN_NONE,
    TURN_ANSWER, /* the peer waits for a burst */
    TURN_OPEN    /* the channel is this station's to take */
} access_turn;

/* Whose turn it is after a burst. */
typedef enum {
    ROLE_ASKS,     /* the hearer's, to answer */
    ROLE_ANSWERS,  /* the hearer's, if it has more */
    ROLE_CLOSES,   /* the sender's, as it has acknowledged all that the hearer had */
    ROLE_BROADCAST /* anyone's */
} burst_role;

/* What a station has to send. */
typedef struct {
    bool has_traffic;
    bool in_session; /* its backoff then runs out even while it has none */
    bool occupied;   /* a signal of another mode is on the air */
} access_request;

typedef struct {
    access_timing timing;
    uint64_t random;
    uint64_t quiet_at;      /* the end of the last burst, sent or heard, and of the turnaround */
    uint64_t sensed;        /* the end of the last burst that was known of */
    uint64_t heard_at;      /* until then, that burst may still be handed over */
    uint64_t free_at;       /* until then the channel is promised to others */
    uint64_t start_at;      /* the end of the backoff, if `drawn` */
    uint64_t asked_at;      /* the end of the last burst that wanted an answer */
    uint64_t deadline;      /* of that answer, if `waiting` */
    uint64_t lateness;      /* of the peer's recent answers, as when its key is slow */
    uint64_t held_since;    /* the start of this run of bursts with the peer */
    uint64_t held_until;    /* until then a burst goes on with that run, whatever else is heard */
    uint64_t contact_until; /* the peer was heard not long before ... */
    uint64_t shared_until;  /* ... and so were others */
    bool in_run, drawn, waiting, owes_answer;
    bool had_turn;      /* for its last burst, which so did not contend */
    unsigned doublings; /* of the backoff */
    unsigned misses;    /* bursts in a row that got no answer */
} medium_access;

void upolar_access_init(medium_access *access, access_timing timing, uint64_t seed);

/* A burst is on the air until `end`. Nothing happens until it has had time to be heard. */
void upolar_access_sense(medium_access *access, uint64_t end);
/* Each tells of a burst that ends at `end`. */
void upolar_access_hear_peer(medium_access *access, uint64_t start, uint64_t end, burst_role role);
void upolar_access_hear_other(medium_access *access, uint64_t end, bool is_broadcast);
void upolar_access_send(medium_access *access, uint64_t end, burst_role role);
/* The burst that was last sent ends so much later. */
void upolar_access_postpone(medium_access *access, uint64_t delay);
/* Forgets what the peer was asked, and is owed. */
void upolar_access_forget_peer(medium_access *access);

/* True, once, if the answer to the last burst is overdue. */
bool upolar_access_timed_out(medium_access *access, uint64_t now);
/* Whether the pair has had the channel for so long that it should leave a gap for others. */
bool upolar_access_should_yield(const medium_access *access, uint64_t now);

/* If this is not TURN_NONE, the station sends at once. */
access_turn upolar_access_turn(medium_access *access, uint64_t now, access_request request);

#endif
