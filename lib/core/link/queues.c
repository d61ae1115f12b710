/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/queues.h"

#include <stdlib.h>
#include <string.h>

queued_message *upolar_message_create(upolar_link_message view)
{
    queued_message *message = malloc(sizeof *message + view.size);
    if (!message)
        return NULL;
    *message = (queued_message){.view = view};
    if (view.data)
        memcpy(message->bytes, view.data, view.size);
    message->view.data = message->bytes;
    return message;
}

static bool is_broadcast(const queued_message *message)
{
    return message->view.to == UPOLAR_LINK_EVERYONE;
}

void upolar_queue_push(message_queue *queue, queued_message *message)
{
    message->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = message;
    queue->last = message;
    queue->count++;
    queue->broadcasts += is_broadcast(message);
    queue->charged += message->view.size + UPOLAR_LINK_MESSAGE_COST;
}

queued_message *upolar_queue_pop(message_queue *queue)
{
    queued_message *message = queue->first;
    if (message) {
        queue->first = message->next;
        queue->count--;
        queue->broadcasts -= is_broadcast(message);
        queue->charged -= message->view.size + UPOLAR_LINK_MESSAGE_COST;
    }
    return message;
}

void upolar_queue_clear(message_queue *queue)
{
    while (queue->first)
        free(upolar_queue_pop(queue));
}

void upolar_queue_expire(message_queue *queue, uint64_t time, message_queue *stale)
{
    const queued_message *oldest = queue->broadcasts ? queue->first : NULL;
    while (oldest && !is_broadcast(oldest))
        oldest = oldest->next;
    if (!oldest || oldest->queued_at >= time)
        return;
    message_queue kept = {0};
    for (queued_message *message; (message = upolar_queue_pop(queue));)
        upolar_queue_push(is_broadcast(message) && message->queued_at < time ? stale : &kept,
                          message);
    *queue = kept;
}

bool upolar_queue_holds(const message_queue *queue, uint64_t number)
{
    const queued_message *message = queue->first;
    while (message && message->view.number < number)
        message = message->next;
    return message && message->view.number == number;
}

size_t upolar_outbox_size(const outbox *box)
{
    const message_queue *queue = &box->messages;
    return queue->charged - queue->count * (UPOLAR_LINK_MESSAGE_COST - SIZE_BYTES) -
           box->acknowledged;
}

void upolar_outbox_peek(const outbox *box, uint8_t *block, size_t size)
{
    const queued_message *message = box->messages.first;
    size_t at = box->acknowledged;
    for (size_t i = 0; i < size; i++, at++) {
        if (at == SIZE_BYTES + message->view.size) {
            message = message->next;
            at = 0;
        }
        block[i] = at < SIZE_BYTES ? (uint8_t)(message->view.size >> 8 * (SIZE_BYTES - 1 - at))
                                   : message->bytes[at - SIZE_BYTES];
    }
}

void upolar_outbox_advance(outbox *box, size_t size, message_queue *done)
{
    message_queue *queue = &box->messages;
    box->acknowledged += size;
    while (queue->first && box->acknowledged >= SIZE_BYTES + queue->first->view.size) {
        box->acknowledged -= SIZE_BYTES + queue->first->view.size;
        upolar_queue_push(done, upolar_queue_pop(queue));
    }
}

bool upolar_inbox_write(inbox *box, const uint8_t *block, size_t size, unsigned from, unsigned to,
                        const char *call)
{
    for (size_t i = 0; i < size; i++) {
        if (box->partial)
            box->partial->bytes[box->taken - SIZE_BYTES] = block[i];
        else
            box->size = box->size << 8 | block[i];
        if (++box->taken == SIZE_BYTES) {
            box->partial = upolar_message_create(
                (upolar_link_message){.size = box->size, .from = from, .to = to});
            if (!box->partial)
                return false;
            memcpy(box->partial->call, call, UPOLAR_LINK_CALL_SIZE);
        }
        if (box->partial && box->taken == SIZE_BYTES + box->size) {
            upolar_queue_push(&box->messages, box->partial);
            box->partial = NULL;
            upolar_inbox_restart(box);
        }
    }
    return true;
}

void upolar_inbox_restart(inbox *box)
{
    free(box->partial);
    *box = (inbox){.messages = box->messages};
}
