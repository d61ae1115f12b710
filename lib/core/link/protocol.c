/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/protocol.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/random.h"
#include "link/calls.h"
#include "link/compose.h"
#include "link/session.h"

/* An answer's header is read within twice as many copies as this station sent, or within these. */
#define LEAST_AWAITED_REPEATS 4

uint64_t upolar_protocol_duration(const protocol *station, const transmission *sent)
{
    const size_t symbols =
        upolar_burst_length(&sent->header, 8 * CONTROL_BYTES) + 2 * (size_t)UPOLAR_PULSE_DELAY;
    return station->options.key_delay + sent->leader +
           (uint64_t)((double)symbols * station->options.sps) + sent->morse;
}

static uint64_t header_time(const protocol *station, uint64_t leader, unsigned repeats)
{
    const unsigned most = station->rates.max_repeats;
    const transmission bare = {leader, {2, 8, repeats < most ? repeats : most, 0, {0}}, 0, false};
    return upolar_protocol_duration(station, &bare);
}

/* The slot follows the length of the header that the station would send next. */
void upolar_protocol_retime(protocol *station)
{
    const upolar_link_options *options = &station->options;
    const unsigned next = upolar_rates_bare(&station->rates, station->access.misses).repeats;
    const unsigned awaited = 2 * next > LEAST_AWAITED_REPEATS ? 2 * next : LEAST_AWAITED_REPEATS;
    const uint64_t hearing = (uint64_t)(BURST_LATENCY * options->sps);
    const uint64_t delay = options->latency + hearing, both_ways = 2 * delay + options->turnaround;
    const uint64_t leader = upolar_compose_longest_leader(station);
    const uint64_t idle =
        options->latency + options->turnaround + options->key_delay + station->band.leader;
    station->rates.idle_symbols = (size_t)(2 * (double)idle / options->sps);
    station->access.timing = (access_timing){
        .turnaround = options->turnaround,
        .hearing = hearing,
        .slot = delay + header_time(station, station->band.leader, next),
        .short_slot = delay + header_time(station, station->band.leader, 1),
        .window = both_ways + header_time(station, leader, station->rates.max_repeats),
        .timeout = both_ways + header_time(station, leader, awaited),
        .max_burst = options->max_burst};
}

upolar_status upolar_protocol_check_band(const protocol *station, const link_band *band,
                                         upolar_error *error)
{
    const upolar_link_options *options = &station->options;
    const double sps = band->waveform.sampling.sps;
    const uint64_t least = options->key_delay + band->leader +
                           (uint64_t)ceil(sps * (double)upolar_rates_least_burst());
    if (options->max_burst >= least)
        return UPOLAR_OK;
    return upolar_fail(error, UPOLAR_ERROR_INVALID,
                       "a max_burst of %s is too short: the key_delay, a header and a body take %s",
                       upolar_link_show_time(options, options->max_burst).text,
                       upolar_link_show_time(options, least).text);
}

upolar_status upolar_protocol_init(protocol *station, const upolar_link_options *options,
                                   const upolar_link_extras *extras, const link_band *band,
                                   upolar_error *error)
{
    *station = (protocol){.options = *options,
                          .extras = *extras,
                          .home = *band,
                          .random = random_at(options->seed, options->address),
                          .calls = {.listening = true},
                          .status = {.esn0_db = NAN}};
    station->extras.call = NULL;
    if (upolar_protocol_check_band(station, band, error))
        return error->status;
    upolar_calls_use_band(station, band);
    upolar_protocol_retime(station);
    upolar_access_init(&station->access, station->access.timing, random_next(&station->random));
    upolar_session_renumber(station);
    station->bytes = malloc(MAX_BLOCK);
    station->bits = malloc(MAX_CODE_BITS);
    if (!station->bytes || !station->bits)
        return upolar_fail_memory(error);
    return extras->call ? upolar_calls_set_own(station, extras->call, error) : UPOLAR_OK;
}

void upolar_protocol_free(protocol *station)
{
    upolar_harq_clear(&station->out.block);
    upolar_harq_clear(&station->in.block);
    upolar_inbox_restart(&station->in.box);
    upolar_queue_clear(&station->out.box.messages);
    upolar_queue_clear(&station->in.box.messages);
    upolar_queue_clear(&station->broadcasts);
    upolar_queue_clear(&station->reports);
    upolar_queue_clear(&station->airing);
    free(station->bytes);
    free(station->bits);
}

upolar_link_status upolar_protocol_describe(const protocol *station)
{
    upolar_link_status status = station->status;
    const message_queue *messages = &station->out.box.messages;
    status.connected = station->session.peer != NO_SESSION;
    status.information_rate = log2(1 + pow(10, station->rates.last / 10));
    status.queued = messages->count + station->broadcasts.count;
    status.room = station->options.queue_limit - messages->charged - station->broadcasts.charged -
                  station->airing.charged - station->reports.charged;
    return status;
}

upolar_link_details upolar_protocol_describe_more(const protocol *station)
{
    upolar_link_details details = station->details;
    const outbox *box = &station->out.box;
    details.size = sizeof details;
    details.state = station->calls.state;
    memcpy(details.call, station->calls.own.text, sizeof details.call);
    memcpy(details.peer_call, station->calls.peer.text, sizeof details.peer_call);
    details.preset = station->band.preset;
    details.width = station->band.width;
    details.version = station->session.version;
    details.owes_id = station->calls.owes_id;
    details.queued_bytes = box->messages.charged - box->messages.count * UPOLAR_LINK_MESSAGE_COST -
                           (box->acknowledged > SIZE_BYTES ? box->acknowledged - SIZE_BYTES : 0);
    details.events_lost = station->journal.lost;
    return details;
}

static upolar_status check_sender(const protocol *station, bool broadcast, upolar_error *error)
{
    const link_calls *calls = &station->calls;
    if (!calls->own.text[0] && station->options.address == UPOLAR_LINK_EVERYONE)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "a station with no address and no call sign cannot send");
    if (broadcast || !protocol_takes_calls(station) || calls->state == UPOLAR_CALL_CALLING ||
        calls->state == UPOLAR_CALL_CONNECTED)
        return UPOLAR_OK;
    return upolar_fail(error, UPOLAR_ERROR_INVALID, "a station with no peer%s can only broadcast",
                       calls->own.text[0] ? ", and in no call," : "");
}

upolar_status upolar_protocol_send(protocol *station, upolar_link_message message,
                                   upolar_error *error)
{
    const upolar_link_status status = upolar_protocol_describe(station);
    const bool broadcast = message.to == UPOLAR_LINK_EVERYONE;
    const size_t least = broadcast, cost = message.size + UPOLAR_LINK_MESSAGE_COST;
    const size_t most = broadcast ? status.largest_broadcast : UPOLAR_LINK_MAX_MESSAGE;
    if (check_sender(station, broadcast, error))
        return error->status;
    if (message.size < least || message.size > most)
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "a %s has %zu to %zu bytes, not %zu",
                           broadcast ? "broadcast at this rate" : "message", least, most,
                           message.size);
    if (cost > station->options.queue_limit)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "a message of %zu bytes can never fit a queue of %zu", message.size,
                           station->options.queue_limit);
    if (cost > status.room)
        return upolar_fail(error, UPOLAR_ERROR_LIMIT,
                           "the queue of %zu bytes is full: %zu messages wait to be sent, and %zu "
                           "undelivered ones to be taken",
                           station->options.queue_limit, status.queued, station->reports.count);
    queued_message *queued = upolar_message_create(message);
    if (!queued)
        return upolar_fail_memory(error);
    queued->queued_at = station->now;
    upolar_queue_push(broadcast ? &station->broadcasts : &station->out.box.messages, queued);
    return UPOLAR_OK;
}

static void give_up_on_peer(protocol *station, upolar_link_cause cause)
{
    if (station->out.box.messages.count == 0)
        return;
    if (protocol_takes_calls(station)) {
        upolar_calls_abort(station, cause);
    } else {
        upolar_session_abandon(station);
        upolar_session_restart(station);
    }
}

void upolar_protocol_give_up(protocol *station)
{
    give_up_on_peer(station, UPOLAR_CAUSE_ABORTED);
    upolar_session_report(station, &station->broadcasts, UPOLAR_LINK_UNDELIVERED);
}

void upolar_protocol_key_failed(protocol *station)
{
    station->details.key_failures++;
    upolar_session_report(station, &station->airing, UPOLAR_LINK_UNDELIVERED);
    if (station->sending.identifies) {
        station->calls.owes_id = true;
        station->calls.id_due_at = station->now + station->options.max_burst;
    }
}

static void drop_stale_broadcasts(protocol *station)
{
    const uint64_t given = station->extras.broadcast_lifetime;
    const uint64_t lifetime = given ? given : station->options.patience;
    message_queue unsent = {0}, untaken = {0};
    if (station->now < lifetime)
        return;
    upolar_queue_expire(&station->broadcasts, station->now - lifetime, &unsent);
    if (given)
        upolar_queue_expire(&station->in.box.messages, station->now - lifetime, &untaken);
    station->details.stale_broadcasts += unsent.count + untaken.count;
    upolar_session_report(station, &unsent, UPOLAR_LINK_UNDELIVERED);
    upolar_queue_clear(&untaken);
}

static void watch_the_clock(protocol *station)
{
    if (station->out.box.messages.count == 0 || station->calls.state == UPOLAR_CALL_CALLING)
        station->progress_at = station->now;
    if (station->now > station->progress_at + station->options.patience)
        give_up_on_peer(station, UPOLAR_CAUSE_PEER_LOST);
    if (upolar_access_timed_out(&station->access, station->now)) {
        station->status.timeouts++;
        upolar_compose_suspect_clipping(station);
        upolar_protocol_retime(station);
    }
    upolar_calls_tick(station);
    drop_stale_broadcasts(station);
}

upolar_status upolar_protocol_tick(protocol *station, uint64_t now, channel_state channel,
                                   bool *sends, upolar_error *error)
{
    *sends = false;
    station->now = now;
    upolar_queue_clear(&station->airing);
    station->status.busy = now < channel.busy_until || channel.occupied;
    station->details.occupied = channel.occupied;
    upolar_access_sense(&station->access, channel.busy_until);
    watch_the_clock(station);
    const bool for_peer = (station->out.box.messages.count && now >= station->out.ask_at) ||
                          upolar_calls_have_traffic(station);
    /* One that was queued in a wider band waits for that. */
    const queued_message *broadcast = station->broadcasts.first;
    const bool for_all = broadcast && broadcast->view.size <= station->status.largest_broadcast;
    const access_request request = {for_peer || for_all, station->session.version == 2,
                                    channel.occupied && !station->extras.ignore_busy};
    const access_turn turn = upolar_access_turn(&station->access, now, request);
    if (turn == TURN_NONE)
        return UPOLAR_OK;

    /* Broadcasts and blocks take turns. */
    station->just_broadcast =
        turn == TURN_OPEN && for_all && !(for_peer && station->just_broadcast);
    burst_role role;
    if (upolar_compose(station, turn, station->just_broadcast, &role, error)) {
        upolar_access_send(&station->access, now, ROLE_ANSWERS);
        return error->status;
    }
    upolar_protocol_retime(station);
    upolar_access_send(&station->access, now + upolar_protocol_duration(station, &station->sending),
                       role);
    station->status.bursts++;
    *sends = true;
    return UPOLAR_OK;
}
