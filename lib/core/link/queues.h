/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_QUEUES_H
#define UPOLAR_LINK_QUEUES_H

/*
 * Messages that wait. Those for the peer form one stream of bytes, each led by its size in two
 * bytes, high first, and blocks are cut from that stream anywhere.
 */

#include <upolar/link.h>

#define SIZE_BYTES 2

typedef struct queued_message {
    struct queued_message *next;
    upolar_link_message view; /* its data are `bytes` */
    uint64_t queued_at;
    char call[UPOLAR_LINK_CALL_SIZE]; /* its sender's, if it came in a call */
    uint8_t bytes[];
} queued_message;

typedef struct {
    queued_message *first, *last;
    size_t count, broadcasts; /* the second are among the first */
    size_t charged;           /* bytes, and UPOLAR_LINK_MESSAGE_COST for each message */
} message_queue;

/* Copies `view`, and its data unless they are NULL. Free it. NULL if memory runs out. */
queued_message *upolar_message_create(upolar_link_message view);

void upolar_queue_push(message_queue *queue, queued_message *message);
/* The oldest message, which the caller then owns; or NULL. */
queued_message *upolar_queue_pop(message_queue *queue);
void upolar_queue_clear(message_queue *queue);
/* Moves the broadcasts that were queued before `time` to `stale`. */
void upolar_queue_expire(message_queue *queue, uint64_t time, message_queue *stale);
/* For a queue in the order of its numbers. */
bool upolar_queue_holds(const message_queue *queue, uint64_t number);

typedef struct {
    message_queue messages;
    size_t acknowledged; /* stream bytes of the first message */
} outbox;

/* Stream bytes that are not yet acknowledged. */
size_t upolar_outbox_size(const outbox *box);
/* Copies the first `size` of them. */
void upolar_outbox_peek(const outbox *box, uint8_t *block, size_t size);
/* Passes over them, and moves the messages that end among them to `done`. */
void upolar_outbox_advance(outbox *box, size_t size, message_queue *done);

typedef struct {
    message_queue messages;
    queued_message *partial; /* once its size is known */
    size_t size;             /* as far as it has been read */
    size_t taken;            /* stream bytes of the next message */
} inbox;

/* Takes the stream's next bytes. False if memory ran out, which breaks the stream. */
bool upolar_inbox_write(inbox *box, const uint8_t *block, size_t size, unsigned from, unsigned to,
                        const char *call);
/* Starts a new stream, and drops the part of a message that the old one left. */
void upolar_inbox_restart(inbox *box);

#endif
