/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_H
#define UPOLAR_LINK_H

/*
 * A half-duplex station that delivers messages once and in order, by hybrid ARQ, at the rate that
 * the channel allows. It does no I/O, and samples are its only clock: every time here is a count of
 * samples. Nothing is encrypted or authenticated.
 */

#include <upolar/common.h>

#define UPOLAR_LINK_EVERYONE 255 /* the address of a broadcast; stations have 0 to 254 */
#define UPOLAR_LINK_BY_CALL 256  /* stands for a station's address in a message of a call */
#define UPOLAR_LINK_MAX_MESSAGE 65535
#define UPOLAR_LINK_MAX_LIST 128
#define UPOLAR_LINK_MESSAGE_COST 64 /* what a queue charges for a message, beside its bytes */
#define UPOLAR_LINK_CALL_SIZE 16    /* a call sign has 3 to 15 of A-Z, 0-9, / and -, and a NUL */

/* In all but the addresses and the band, 0 stands for the default. */
typedef struct {
    unsigned address;
    unsigned peer; /* UPOLAR_LINK_EVERYONE for a station that only broadcasts and listens */

    /* The band: either samples per symbol, or a preset of the modem and a sample rate in hertz. */
    double sps;
    const char *preset;
    double sample_rate;
    double max_offset;   /* the carrier offset to search, as a fraction of the symbol rate */
    double audio_centre; /* in hertz; if set, samples are real audio with the signal around it */

    uint64_t turnaround; /* from the end of a burst that was heard to keying the transmitter */
    uint64_t key_delay;  /* from keying to the burst */
    bool vox;            /* the key delay holds a tone, and not silence */
    uint64_t latency;    /* one way, buffers included; 768 symbols, or 0.25 s with a preset */
    uint64_t max_burst;  /* the longest time keyed; 65536 symbols, or 15 s with a preset */
    uint64_t patience;   /* give up after so long without progress; 2^21 symbols, or 300 s */

    size_t queue_limit;    /* bytes in each direction; 4 MiB */
    double broadcast_rate; /* bits per symbol; 0.5 */
    unsigned list_size;    /* 8 */
    uint64_t seed;         /* of the backoff; best new at each start. It has no default */
} upolar_link_options;

typedef enum {
    UPOLAR_LINK_RECEIVED = 0,
    UPOLAR_LINK_UNDELIVERED, /* it did not arrive, and never will */
    UPOLAR_LINK_UNCONFIRMED  /* it was sent, and may have arrived */
} upolar_link_fate;

typedef struct {
    const uint8_t *data; /* valid until the next call that is given the link */
    size_t size;
    unsigned from, to;
    upolar_link_fate fate;
    uint64_t number; /* in a report, what upolar_link_send gave */
} upolar_link_message;

typedef struct {
    uint64_t clock;
    bool keyed;         /* at some time in the last exchange */
    uint64_t keyed_for; /* samples that are still to be sent; what is heard meanwhile is ignored */
    bool busy;          /* another station is on the air */
    bool connected;     /* the peer has answered, and has not been given up since */

    double esn0_db;           /* of the last burst heard; NaN before the first */
    double information_rate;  /* in bits per symbol, as the peer hears this station; or NaN */
    double rate;              /* bits per symbol of the last block, over its bursts so far */
    unsigned bits_per_symbol; /* of the last burst with data */

    size_t queued;            /* messages that are neither acknowledged nor reported */
    size_t room;              /* the queue takes a message whose size plus cost is at most this */
    size_t largest_broadcast; /* in bytes: a broadcast has to fit one burst */

    uint64_t bursts;       /* sent, of every kind */
    uint64_t retries;      /* bursts with more code bits for a block, or with a lost block again */
    uint64_t timeouts;     /* bursts that got no answer */
    uint64_t acknowledged; /* messages */
    uint64_t undelivered;  /* messages reported */
    uint64_t received;     /* messages */
    uint64_t overheard;    /* bursts between other stations, or from a stranger */
    uint64_t broadcasts_lost; /* bursts that failed to decode, or found the queue full */
} upolar_link_status;

/* More options. */
typedef struct {
    size_t size;
    const char *call;       /* the station's call sign. With a numbered peer it only identifies */
    bool morse;             /* also identify in Morse, when a call ends and at each interval */
    bool wait_for_key;      /* each burst waits for upolar_link_key_ready, with `keyed` set */
    bool ignore_busy;       /* begin over signals of other modes */
    uint64_t id_interval;   /* the longest time between call signs; 600 s */
    uint64_t call_patience; /* how long to call with no answer; a fifth of the patience */
    /* Broadcasts are dropped after waiting so long, to be sent or taken. By default only those to
     * be sent are, after the patience. */
    uint64_t broadcast_lifetime;
} upolar_link_extras;

typedef enum {
    UPOLAR_CALL_IDLE = 0,
    UPOLAR_CALL_CALLING,
    UPOLAR_CALL_CONNECTED,
    UPOLAR_CALL_ENDING
} upolar_call_state;

/* More status. Set `size` before asking for it. */
typedef struct {
    size_t size;
    upolar_call_state state;
    char call[UPOLAR_LINK_CALL_SIZE], peer_call[UPOLAR_LINK_CALL_SIZE]; /* or empty */
    const char *preset;  /* in use now, or NULL; it lasts for ever */
    unsigned width;      /* in hertz, if the preset is named for one; or 0 */
    unsigned version;    /* of the protocol spoken with the peer, or 0 */
    bool occupied;       /* by a signal that is no burst of a link */
    bool awaiting_key;   /* see wait_for_key */
    bool owes_id;        /* it has sent since it last gave its call sign */
    size_t queued_bytes; /* for the peer, and not yet acknowledged */

    uint64_t duplicates;       /* bursts of another station with this address or call sign */
    uint64_t repeats;          /* bursts that were ignored as old */
    uint64_t stale_broadcasts; /* dropped for their age */
    uint64_t key_failures;     /* bursts */
    uint64_t events_lost;      /* not taken while 64 more came */
} upolar_link_details;

typedef enum {
    UPOLAR_EVENT_CONNECTED = 0,
    UPOLAR_EVENT_DISCONNECTED, /* also ends a call that was never answered */
    /* These four are bursts that were heard, whoever they were for. */
    UPOLAR_EVENT_CALL,
    UPOLAR_EVENT_ANSWER,
    UPOLAR_EVENT_HANG_UP,
    UPOLAR_EVENT_ID,
    UPOLAR_EVENT_DUPLICATE /* `source` has this station's address, or call sign, as text */
} upolar_link_event_kind;

typedef enum {
    UPOLAR_CAUSE_NONE = 0,
    UPOLAR_CAUSE_HUNG_UP,
    UPOLAR_CAUSE_PEER_HUNG_UP,
    UPOLAR_CAUSE_NO_ANSWER,
    UPOLAR_CAUSE_PEER_LOST,
    UPOLAR_CAUSE_ABORTED
} upolar_link_cause;

/* Set `size` before asking for one. */
typedef struct {
    size_t size;
    upolar_link_event_kind kind;
    upolar_link_cause cause; /* of a call's end */
    uint64_t clock;
    /* Of a burst; or who called, and whom. The destination may be empty. */
    char source[UPOLAR_LINK_CALL_SIZE], destination[UPOLAR_LINK_CALL_SIZE];
    const char *preset; /* these two are as in upolar_link_details */
    unsigned width;
    double esn0_db; /* of the last burst heard */
} upolar_link_event;

/* A set of default times. Set `size` before asking for one. */
typedef struct {
    size_t size;
    double turnaround, key_delay, latency, max_burst, patience;
} upolar_link_timing;

/*
 * Gives this library's set, for "sps" in symbols or for "preset" in seconds; or that of the "tnc"
 * or of the block in "grc", in seconds. False for another name.
 */
UPOLAR_API bool upolar_link_default_timing(const char *name, upolar_link_timing *timing);

typedef struct upolar_link upolar_link;

UPOLAR_API upolar_link *upolar_link_create(const upolar_link_options *options, upolar_error *error);
/* With `extras`, a station with no peer may have no address either: UPOLAR_LINK_EVERYONE. */
UPOLAR_API upolar_link *upolar_link_create_with(const upolar_link_options *options,
                                                const upolar_link_extras *extras,
                                                upolar_error *error);
UPOLAR_API void upolar_link_destroy(upolar_link *link);

/*
 * Queues a message for the peer or, once and unacknowledged, for everyone. UPOLAR_ERROR_LIMIT means
 * that the queue is full for now, and UPOLAR_ERROR_INVALID that the message can never be sent.
 * Messages are numbered from 0; `number` may be NULL.
 */
UPOLAR_API upolar_status upolar_link_send(upolar_link *link, const uint8_t *data, size_t size,
                                          bool broadcast, uint64_t *number, upolar_error *error);

/*
 * Takes `count` samples that were heard, and writes as many to send: a burst, or exact zeros. A
 * sample is two floats, I and Q, or one of audio. A burst has an rms of 0.5, or 0.35 as audio.
 * Codes are made for each burst, so memory can run out. That loses the burst, as noise would, and
 * is reported once all the samples have been dealt with.
 */
UPOLAR_API upolar_status upolar_link_exchange(upolar_link *link, const float *heard, float *sent,
                                              size_t count, upolar_error *error);

/* Each takes the oldest message of its kind, or returns false. One not taken holds its room. */
UPOLAR_API bool upolar_link_receive(upolar_link *link, upolar_link_message *message);
UPOLAR_API bool upolar_link_undelivered(upolar_link *link, upolar_link_message *message);

/* Reports every queued message as a timeout would, before the station is shut down, say. */
UPOLAR_API void upolar_link_give_up(upolar_link *link);

UPOLAR_API upolar_link_status upolar_link_describe(const upolar_link *link);
UPOLAR_API void upolar_link_describe_more(const upolar_link *link, upolar_link_details *details);
/* False once the message is acknowledged, broadcast or reported. */
UPOLAR_API bool upolar_link_is_queued(const upolar_link *link, uint64_t number);

/* What a device's buffers add to the two options. Each call replaces the last. */
UPOLAR_API upolar_status upolar_link_set_device_delay(upolar_link *link, uint64_t latency,
                                                      uint64_t turnaround, upolar_error *error);
/* The transmitter is keyed: the key delay starts now. See wait_for_key. */
UPOLAR_API void upolar_link_key_ready(upolar_link *link);
/* It could not be keyed. That ends the burst, which is lost as if to noise. */
UPOLAR_API void upolar_link_key_failed(upolar_link *link);

/*
 * Calls. A station with a call sign and no numbered peer has one peer after another. It listens
 * from the start. Messages can be sent from upolar_link_connect on, until the call is ending; those
 * that a call leaves are reported.
 */

/* Not during a call. */
UPOLAR_API upolar_status upolar_link_set_call(upolar_link *link, const char *call,
                                              upolar_error *error);
/*
 * The band from the next call on. With "hf-2300" or "hf-2750", a station also hears the narrower of
 * those and "hf-500", and answers in the caller's.
 */
UPOLAR_API upolar_status upolar_link_set_preset(upolar_link *link, const char *preset,
                                                upolar_error *error);
/* Morse needs a sample rate. */
UPOLAR_API upolar_status upolar_link_set_morse(upolar_link *link, bool on, upolar_error *error);
UPOLAR_API void upolar_link_listen(upolar_link *link, bool on);
/* Each call that this starts ends in one UPOLAR_EVENT_DISCONNECTED. */
UPOLAR_API upolar_status upolar_link_connect(upolar_link *link, const char *call,
                                             upolar_error *error);
/* Hangs up once the queue is empty. */
UPOLAR_API void upolar_link_disconnect(upolar_link *link);
/* Reports the queue, and hangs up with one burst. Outside a call, it sends a call sign if owed. */
UPOLAR_API void upolar_link_abort(upolar_link *link);

/* Takes the oldest event, or returns false. */
UPOLAR_API bool upolar_link_next_event(upolar_link *link, upolar_link_event *event);
/* The last burst of each of the last 32 call signs heard, the newest first. False past the end. */
UPOLAR_API bool upolar_link_heard(const upolar_link *link, size_t index, upolar_link_event *event);
/* Who sent the message that was last taken, if it came in a call; or empty. Valid as its data. */
UPOLAR_API const char *upolar_link_sender_call(const upolar_link *link);

#endif
