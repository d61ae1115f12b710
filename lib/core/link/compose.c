/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/compose.h"

#include <math.h>

#include "link/calls.h"
#include "link/session.h"

#define LEADER_SECONDS 0.35
#define LEADER_SHARE 5 /* of the longest burst, at most */
/* A leader stays for so many bursts; and longer each time that the first without it fails. */
#define FIRST_LEADER_RUN 3
#define LEADER_RUN_GROWTH 4
#define LONGEST_LEADER_RUN 1024
#define MORSE_DOT_SECONDS 0.06 /* 20 words a minute */

static uint64_t room_of(const protocol *station)
{
    return station->options.max_burst - station->options.key_delay;
}

uint64_t upolar_compose_longest_leader(const protocol *station)
{
    const double wanted = fmin(LEADER_SECONDS * station->options.sample_rate,
                               (double)room_of(station) / LEADER_SHARE);
    return (uint64_t)fmax(wanted, (double)station->band.leader);
}

void upolar_compose_suspect_clipping(protocol *station)
{
    adaptive_leader *leader = &station->leader;
    if (leader->was_sent) {
        leader->left += leader->left == 0;
    } else if (leader->left == 0) {
        leader->run = leader->run ? LEADER_RUN_GROWTH * leader->run : FIRST_LEADER_RUN;
        leader->left = leader->run = (unsigned)fmin(leader->run, LONGEST_LEADER_RUN);
    }
}

static uint64_t next_leader(protocol *station)
{
    adaptive_leader *leader = &station->leader;
    if (leader->left == 0 && !leader->was_sent)
        leader->run = 0;
    leader->was_sent = leader->left > 0;
    leader->left -= leader->was_sent;
    return leader->was_sent ? upolar_compose_longest_leader(station) : station->band.leader;
}

/* Leaves the burst what the tones before and after it do not take. */
static void set_tones(protocol *station, uint64_t leader, uint64_t morse)
{
    station->sending = (transmission){.leader = leader, .morse = morse};
    station->rates.max_symbols =
        (size_t)((double)(room_of(station) - leader - morse) / station->options.sps);
}

static upolar_status encode_once(protocol *station, const uint8_t *bytes, size_t size,
                                 upolar_error *error)
{
    const burst_header *header = &station->sending.header;
    harq_block block = {0};
    upolar_status status =
        upolar_harq_begin(&block, size, header->body * header->bits_per_symbol, error);
    if (!status)
        status = upolar_harq_encode(&block, bytes, station->bits, error);
    upolar_harq_clear(&block);
    return status;
}

static void note_rate(protocol *station, const burst_header *header)
{
    const harq_block *block = &station->out.block;
    station->out.symbols = header->body + (block->history.bursts > 1 ? station->out.symbols : 0);
    station->status.rate = 8.0 * (double)block->size / (double)station->out.symbols;
    station->status.bits_per_symbol = header->bits_per_symbol;
}

/* More code bits for the block that the peer holds, or else a new block. */
static upolar_status add_block(protocol *station, link_control *control, upolar_error *error)
{
    sending_side *out = &station->out;
    burst_header *header = &station->sending.header;
    harq_block *block = &out->block;
    const size_t overhead = upolar_session_overhead(station);
    const size_t queued = overhead + upolar_outbox_size(&out->box);
    upolar_status status;
    if (block->history.bursts &&
        upolar_rates_extension(&station->rates, &block->history, header, &control->detail)) {
        status = upolar_harq_extend(block, header->body * header->bits_per_symbol, control->detail,
                                    error);
    } else {
        const size_t size = upolar_rates_first(&station->rates, overhead + 1, queued, header);
        upolar_session_place(station, true, station->bytes);
        upolar_outbox_peek(&out->box, station->bytes + overhead, size - overhead);
        control->detail = (unsigned)size;
        status = upolar_harq_begin(block, size, header->body * header->bits_per_symbol, error);
    }
    if (status || upolar_harq_encode(block, station->bytes, station->bits, error)) {
        upolar_harq_clear(block);
        return error->status;
    }
    control->kind = KIND_BLOCK;
    control->attempt = block->history.bursts - 1;
    control->last = out->last =
        station->session.version == 2 && block->size == queued && !station->calls.hanging_up;
    station->status.retries += out->failed;
    out->serial++;
    out->unsettled = true;
    note_rate(station, header);
    return UPOLAR_OK;
}

static upolar_status add_call_signs(protocol *station, link_control *control, upolar_error *error)
{
    const link_calls *calls = &station->calls;
    const call_pair pair = {calls->own, control->kind == KIND_ACCEPT ? calls->caller : calls->peer};
    uint8_t bytes[MAX_CALLS_SIZE];
    const size_t size = upolar_call_pair_write(&pair, bytes);
    const double steps = ceil((double)station->sending.morse / station->options.sps / MORSE_STEP);
    upolar_rates_as_header(&station->rates, size, &station->sending.header);
    control->detail = (unsigned)size | (unsigned)steps << CALLS_SIZE_BITS;
    station->sending.identifies = true;
    return encode_once(station, bytes, size, error);
}

/* The Morse is sent faster if it would not leave the burst half of the room. */
static uint64_t morse_for(const protocol *station, burst_kind kind, uint64_t leader)
{
    if (!station->extras.morse || !station->calls.owes_id || kind < KIND_HANG_UP)
        return 0;
    const double dots = (double)upolar_morse_keying(&station->calls.own).dots;
    const double longest = fmin((double)(room_of(station) - leader) / 2,
                                MAX_MORSE_STEPS * MORSE_STEP * station->options.sps);
    return (uint64_t)fmin(dots * MORSE_DOT_SECONDS * station->options.sample_rate, longest);
}

static bool has_block(const protocol *station, access_turn turn)
{
    const link_session *session = &station->session;
    const sending_side *out = &station->out;
    return (session->version == 2 || session->confirmed) && out->box.messages.count &&
           !out->unsettled && !out->peer_full && station->access.misses == 0 &&
           !(turn == TURN_ANSWER && upolar_access_should_yield(&station->access, station->now));
}

static burst_role role_of(const protocol *station, burst_kind kind, access_turn turn)
{
    if (kind == KIND_ID && station->session.version != 2)
        return ROLE_BROADCAST;
    if (kind == KIND_ACCEPT || kind == KIND_RESET)
        return ROLE_ANSWERS;
    if (kind == KIND_HANG_UP)
        return station->calls.cause == UPOLAR_CAUSE_HUNG_UP && station->calls.hang_ups > 1
                   ? ROLE_ASKS
                   : ROLE_ANSWERS;
    if (turn == TURN_OPEN || station->out.unsettled)
        return ROLE_ASKS;
    /* Until the peer of a call has sent a block, it is as likely that this end speaks first. */
    if (kind == KIND_BARE && station->calls.state == UPOLAR_CALL_CONNECTED && !station->in.serial)
        return ROLE_CLOSES;
    return station->in.last && station->in.outcome == OUTCOME_DECODED ? ROLE_CLOSES : ROLE_ANSWERS;
}

static upolar_status compose_for_peer(protocol *station, access_turn turn, link_control *control,
                                      burst_role *role, upolar_error *error)
{
    const unsigned misses = station->access.misses;
    const burst_kind kind = upolar_calls_next_kind(station, turn);
    /*
     * The peer's first miss was as likely its own burst as this station's answer. An accept has
     * only one header to go by, which may have met no fade.
     */
    const double of_peer = fmax(station->peer_misses, kind == KIND_ACCEPT) - 0.5;
    const double worst = fmax(misses, turn == TURN_ANSWER ? of_peer : 0);
    const uint64_t leader = next_leader(station);
    set_tones(station, leader, morse_for(station, kind, leader));
    station->sending.header = upolar_rates_bare(&station->rates, worst);
    *control = (link_control){.from = protocol_takes_calls(station) ? UPOLAR_LINK_EVERYONE
                                                                    : station->options.address,
                              .to = station->options.peer,
                              .misses = misses < MAX_MISSES ? misses : MAX_MISSES,
                              .snr = upolar_control_from_snr(station->peer_esn0_db),
                              .steady = station->peer_steady,
                              .full = protocol_is_full(station),
                              .kind = kind};
    if (kind == KIND_BARE && has_block(station, turn) && add_block(station, control, error))
        return error->status;
    if (kind >= KIND_CALL && station->calls.own.text[0] && add_call_signs(station, control, error))
        return error->status;
    station->last_body = control->kind == KIND_BLOCK ? station->sending.header.body : 0;
    *role = role_of(station, kind, turn);
    control->wants_answer = *role == ROLE_ASKS;
    if (*role == ROLE_BROADCAST)
        control->to = UPOLAR_LINK_EVERYONE;
    upolar_session_stamp(station, control);
    return UPOLAR_OK;
}

/* It is of version 1, for all to hear. That ignores the numbers, which make it unlike any other. */
static upolar_status compose_broadcast(protocol *station, link_control *control,
                                       upolar_error *error)
{
    const upolar_link_message *message = &station->broadcasts.first->view;
    burst_header *header = &station->sending.header;
    const bool unnumbered = station->options.address == UPOLAR_LINK_EVERYONE;
    const unsigned made_up =
        (unsigned)(upolar_call_sign_hash(&station->calls.own) % UPOLAR_LINK_EVERYONE);
    set_tones(station, station->band.leader, 0);
    upolar_rates_fixed(&station->rates, station->options.broadcast_rate, message->size, header);
    *control = (link_control){.version = 1,
                              .from = unnumbered ? made_up : station->options.address,
                              .to = UPOLAR_LINK_EVERYONE,
                              .session = station->session.own,
                              .peer_session = station->broadcasts_sent++,
                              .full = unnumbered,
                              .kind = KIND_BROADCAST,
                              .detail = (unsigned)message->size};
    if (encode_once(station, message->data, message->size, error))
        return error->status;
    station->status.rate = 8.0 * (double)message->size / (double)header->body;
    station->status.bits_per_symbol = header->bits_per_symbol;
    upolar_queue_push(&station->airing, upolar_queue_pop(&station->broadcasts));
    return UPOLAR_OK;
}

upolar_status upolar_compose(protocol *station, access_turn turn, bool broadcasts, burst_role *role,
                             upolar_error *error)
{
    link_control control;
    *role = ROLE_BROADCAST;
    if (broadcasts ? compose_broadcast(station, &control, error)
                   : compose_for_peer(station, turn, &control, role, error))
        return error->status;
    upolar_control_pack(&control, station->sending.header.user);
    upolar_calls_sent(station, &control, station->sending.morse > 0);
    return UPOLAR_OK;
}
