/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/session.h"

#include "base/random.h"

/* Once in so many misses a poll is a greeting, in case the peer now speaks only version 1. */
#define GREETING_MISSES 8

bool upolar_session_is_own(const protocol *station, unsigned number)
{
    for (unsigned i = 0; i < OWN_NUMBERS && number != NO_SESSION; i++)
        if (station->session.drawn[i] == number)
            return true;
    return false;
}

static unsigned draw(protocol *station)
{
    link_session *session = &station->session;
    unsigned number = NO_SESSION;
    while (number == NO_SESSION || upolar_session_is_own(station, number))
        number = (unsigned)(random_next(&station->random) % SESSIONS);
    return session->drawn[session->draws++ % OWN_NUMBERS] = number;
}

static void take_next_number(protocol *station)
{
    link_session *session = &station->session;
    session->own = session->next;
    session->own_announced = session->next_announced;
    session->next = draw(station);
    session->next_announced = false;
}

void upolar_session_renumber(protocol *station)
{
    take_next_number(station);
    take_next_number(station);
}

void upolar_session_report(protocol *station, message_queue *queue, upolar_link_fate fate)
{
    for (queued_message *message; (message = upolar_queue_pop(queue));) {
        message->view.fate = fate;
        upolar_queue_push(&station->reports, message);
        station->status.undelivered++;
    }
}

static void drop_block(protocol *station)
{
    sending_side *out = &station->out;
    if (out->unsettled) {
        message_queue doubtful = {0};
        upolar_outbox_advance(&out->box, out->block.size - upolar_session_overhead(station),
                              &doubtful);
        upolar_session_report(station, &doubtful, UPOLAR_LINK_UNCONFIRMED);
    }
    upolar_harq_clear(&out->block);
    out->unsettled = false;
    out->box.acknowledged = 0;
}

void upolar_session_abandon(protocol *station)
{
    drop_block(station);
    upolar_session_report(station, &station->out.box.messages, UPOLAR_LINK_UNDELIVERED);
}

static void clear_streams(protocol *station)
{
    link_session *session = &station->session;
    drop_block(station);
    upolar_harq_clear(&station->in.block);
    upolar_inbox_restart(&station->in.box);
    station->out = (sending_side){.box = station->out.box};
    station->in = (receiving_side){.box = station->in.box};
    session->peer = NO_SESSION;
    session->version = 0;
    session->confirmed = false;
    session->reply = KIND_BARE;
}

void upolar_session_restart(protocol *station)
{
    clear_streams(station);
    take_next_number(station);
}

/* In version 1: whether one end has restarted, and drawn its old number again. */
static bool is_mistaken(const link_session *session, const link_control *control)
{
    if (control->peer_session == session->own)
        return !session->own_announced;
    return session->confirmed && control->session == session->peer;
}

bool upolar_session_follow(protocol *station, const link_control *control)
{
    link_session *session = &station->session;
    if (session->version == 2 || is_mistaken(session, control))
        upolar_session_restart(station);
    if (control->session != session->peer)
        clear_streams(station);
    session->peer = control->session;
    session->version = 1;
    session->confirmed |= control->peer_session == session->own;
    return control->peer_session == session->own;
}

/* The number at or just after `least` that has this lowest bit. */
static unsigned from_parity(unsigned least, unsigned bit)
{
    return least + ((least ^ bit) & 1U);
}

unsigned upolar_session_serial(const protocol *station, const link_control *control)
{
    return control->version == 1 ? control->serial
                                 : from_parity(station->in.serial, control->serial);
}

bool upolar_session_settles(const protocol *station, const link_control *control)
{
    return control->serial_heard == station->out.serial % (control->version == 1 ? SERIALS : 2);
}

/* Serials only grow, so no older header of the session has the sum that a newer one has. */
static unsigned name_of(unsigned number, unsigned serial, unsigned serial_heard)
{
    return (number + serial + serial_heard) % SESSIONS;
}

static bool is_current(const protocol *station, const link_control *control)
{
    const unsigned heard = from_parity(station->out.serial - 1, control->serial_heard);
    return control->session == station->session.peer &&
           control->peer_session ==
               name_of(station->session.own, upolar_session_serial(station, control), heard);
}

/* Whether it names the number that a new session would have, which no old header can. */
static bool opens(const link_session *session, const link_control *control)
{
    const bool taken = session->peer != NO_SESSION;
    return (taken ? session->next_announced : session->own_announced) && !control->serial_heard &&
           control->peer_session ==
               name_of(taken ? session->next : session->own, control->serial, 0);
}

header_meaning upolar_session_judge(const protocol *station, const link_control *control)
{
    const link_session *session = &station->session;
    if (control->version == 1 || control->kind == KIND_CALL)
        return HEADER_GREETING;
    if (control->kind == KIND_RESET) {
        const unsigned named = name_of(session->peer, station->out.serial, station->in.serial);
        return session->version == 2 && control->peer_session == named ? HEADER_RESET : HEADER_OLD;
    }
    if (session->version == 2 && is_current(station, control))
        return HEADER_CURRENT;
    if (opens(session, control))
        return HEADER_OPENS;
    return control->session != session->peer && control->wants_answer ? HEADER_UNKNOWN : HEADER_OLD;
}

/* A greeting changes no session of version 2: only the header that names the reply's number does.
 */
void upolar_session_greet(protocol *station, const link_control *control)
{
    link_session *session = &station->session;
    if (session->version == 1)
        upolar_session_restart(station);
    const bool crossed = control->session == session->peer && !session->confirmed;
    session->reply = crossed || !control->wants_answer ? KIND_BARE : KIND_ACCEPT;
    session->reply_names = control->session;
}

/* The reset echoes the header's name for this station, which tells its hearer that it is not old.
 */
void upolar_session_refuse(protocol *station, const link_control *control)
{
    station->session.reply = KIND_RESET;
    station->session.reply_names = control->peer_session;
}

void upolar_session_open(protocol *station, const link_control *control)
{
    if (station->session.peer != NO_SESSION)
        upolar_session_restart(station);
    station->session.peer = control->session;
    station->session.version = 2;
}

void upolar_session_stamp(protocol *station, link_control *control)
{
    link_session *session = &station->session;
    const bool replies = control->kind == KIND_ACCEPT || control->kind == KIND_RESET;
    const bool offers_next = control->kind == KIND_ACCEPT && session->peer != NO_SESSION;
    const bool greets =
        control->kind == KIND_BARE && control->wants_answer && !protocol_takes_calls(station) &&
        (session->version == 0 ||
         (session->version == 2 && (station->access.misses + 1) % GREETING_MISSES == 0));
    control->version = greets || (session->version == 1 && control->kind <= KIND_BLOCK) ? 1 : 2;
    control->session = offers_next ? session->next : session->own;
    *(offers_next ? &session->next_announced : &session->own_announced) = true;
    session->reply = KIND_BARE;
    if (replies) {
        control->peer_session = session->reply_names;
    } else if (!greets && control->version == session->version) {
        control->serial = station->out.serial;
        control->serial_heard = station->in.serial;
        control->outcome = station->in.outcome;
        control->quality = station->in.quality;
        control->peer_session =
            control->version == 1 ? session->peer
                                  : name_of(session->peer, control->serial, control->serial_heard);
    }
    if (control->version == 1 && control->outcome == OUTCOME_MISSED)
        control->quality = OFFER_QUALITY;
}

size_t upolar_session_overhead(const protocol *station)
{
    return station->session.version == 2 ? PLACE_BYTES : 0;
}

void upolar_session_place(const protocol *station, bool sending, uint8_t *bytes)
{
    const link_session *session = &station->session;
    const uint64_t numbers = sending ? (uint64_t)session->own * SESSIONS + session->peer
                                     : (uint64_t)session->peer * SESSIONS + session->own;
    const uint64_t hash = random_at(numbers, sending ? station->out.place : station->in.place);
    for (size_t i = 0; i < upolar_session_overhead(station); i++)
        bytes[i] = (uint8_t)(hash >> 8 * (PLACE_BYTES - 1 - i));
}
