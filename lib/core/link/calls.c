/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/calls.h"

#include <math.h>
#include <string.h>

#include "base/error.h"
#include "link/session.h"

/* On a preset, the first header is made for this SNR, in this band in hertz. */
#define FIRST_SNR_DB (-3.5)
#define SNR_BAND 3000
#define HANG_UP_TRIES 3
/* A silent peer is polled after this part of the patience; by the called end half as late again. */
#define KEEPALIVE_SHARE 10
/* A caller who was answered has so many windows in which to go on. */
#define CALLER_WINDOWS 2
/* The call sign is due so many longest bursts and windows early, as it may have to wait. */
#define ID_LEAD_TURNS 4

bool upolar_calls_use_band(protocol *station, const link_band *band)
{
    upolar_link_options *options = &station->options;
    const double sps = band->waveform.sampling.sps;
    const double samples =
        (double)options->max_burst - (double)options->key_delay - (double)band->leader;
    rate_control rates;
    if (!upolar_rates_init(&rates, (size_t)fmax(samples / sps, 0), band->waveform.pilot_spacing))
        return false;
    if (band->preset)
        rates.first = FIRST_SNR_DB + 10 * log10(SNR_BAND * sps / options->sample_rate);
    station->rates = rates;
    station->band = *band;
    options->sps = sps;
    station->peer_esn0_db = NAN;
    station->peer_steady = false;
    station->trust = 1;
    station->shortfall_db = 0;
    burst_header header;
    station->status.largest_broadcast =
        upolar_rates_fixed(&rates, options->broadcast_rate, MAX_BLOCK, &header);
    return true;
}

void upolar_calls_record(protocol *station, upolar_link_event_kind kind, const call_pair *calls,
                         const link_band *band)
{
    upolar_link_event event = {.size = sizeof event,
                               .kind = kind,
                               .clock = station->now,
                               .preset = band->preset,
                               .width = band->width,
                               .esn0_db = station->status.esn0_db};
    if (kind == UPOLAR_EVENT_DISCONNECTED)
        event.cause = station->calls.cause;
    memcpy(event.source, calls->source.text, sizeof event.source);
    memcpy(event.destination, calls->destination.text, sizeof event.destination);
    upolar_journal_add(&station->journal, &event);
}

static void record_call(protocol *station, upolar_link_event_kind kind, const link_band *band)
{
    const link_calls *calls = &station->calls;
    const call_pair pair = calls->incoming ? (call_pair){calls->peer, calls->own}
                                           : (call_pair){calls->own, calls->peer};
    upolar_calls_record(station, kind, &pair, band);
}

static upolar_status check_idle(const link_calls *calls, upolar_error *error)
{
    if (calls->state == UPOLAR_CALL_IDLE)
        return UPOLAR_OK;
    return upolar_fail(error, UPOLAR_ERROR_INVALID, "the call with %s has not ended",
                       calls->peer.text);
}

/* So that no earlier answer, to anyone, can still lead to a session. */
static void forget_callers(protocol *station)
{
    upolar_session_restart(station);
    upolar_session_renumber(station);
    upolar_access_forget_peer(&station->access);
    station->calls.caller_number = NO_SESSION;
    station->calls.caller_until = 0;
    station->peer_misses = 0;
    upolar_calls_use_band(station, &station->home);
}

upolar_status upolar_calls_set_own(protocol *station, const char *call, upolar_error *error)
{
    link_calls *calls = &station->calls;
    call_sign own;
    if (upolar_call_sign_parse(call, &own, error))
        return error->status;
    if (upolar_call_sign_equal(&own, &calls->own))
        return UPOLAR_OK;
    if (check_idle(calls, error))
        return error->status;
    calls->own = own;
    calls->id_due_at = 0;
    if (protocol_takes_calls(station)) {
        station->random ^= upolar_call_sign_hash(&own); /* as an address parts equal seeds */
        station->access.random ^= station->random;
        forget_callers(station);
    }
    return UPOLAR_OK;
}

static void begin(protocol *station, const call_sign *peer, bool incoming)
{
    link_calls *calls = &station->calls;
    calls->peer = *peer;
    calls->incoming = calls->on_air = incoming;
    calls->hanging_up = false;
    calls->since = station->now;
}

upolar_status upolar_calls_connect(protocol *station, const char *call, upolar_error *error)
{
    link_calls *calls = &station->calls;
    call_sign peer;
    if (upolar_call_sign_parse(call, &peer, error) || check_idle(calls, error))
        return error->status;
    if (!protocol_takes_calls(station))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "a station with a numbered peer, %u, makes no calls",
                           station->options.peer);
    if (!calls->own.text[0])
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "a station needs a call sign to call %s",
                           peer.text);
    if (upolar_call_sign_equal(&peer, &calls->own))
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "%s cannot call itself", peer.text);
    /* If that very station has just been answered, the two calls have crossed. */
    if (station->now >= calls->caller_until || !upolar_call_sign_equal(&peer, &calls->caller))
        forget_callers(station);
    begin(station, &peer, false);
    calls->state = UPOLAR_CALL_CALLING;
    return UPOLAR_OK;
}

static void finish(protocol *station)
{
    upolar_session_abandon(station);
    record_call(station, UPOLAR_EVENT_DISCONNECTED, &station->band);
    station->calls.state = UPOLAR_CALL_IDLE;
    station->calls.peer = (call_sign){""};
    if (station->calls.owes_id)
        station->calls.id_due_at = station->now;
    forget_callers(station);
}

static void end(protocol *station, upolar_link_cause cause, unsigned hang_ups)
{
    link_calls *calls = &station->calls;
    upolar_session_abandon(station);
    if (calls->state != UPOLAR_CALL_ENDING)
        calls->cause = cause;
    calls->state = UPOLAR_CALL_ENDING;
    calls->hang_ups = hang_ups;
    if (station->session.peer == NO_SESSION)
        finish(station);
}

void upolar_calls_abort(protocol *station, upolar_link_cause cause)
{
    const link_calls *calls = &station->calls;
    if (calls->state != UPOLAR_CALL_IDLE)
        end(station, cause, calls->state != UPOLAR_CALL_ENDING || calls->hang_ups > 0);
    else if (calls->owes_id)
        station->calls.id_due_at = station->now;
}

bool upolar_calls_answer(protocol *station, const call_pair *calls, unsigned number)
{
    link_calls *ours = &station->calls;
    if (!ours->own.text[0] || !upolar_call_sign_equal(&calls->destination, &ours->own))
        return false;
    const bool idle = ours->state == UPOLAR_CALL_IDLE;
    const bool is_free =
        station->now >= ours->caller_until || upolar_call_sign_equal(&calls->source, &ours->caller);
    if (idle ? !ours->listening || !is_free
             : ours->state == UPOLAR_CALL_ENDING ||
                   !upolar_call_sign_equal(&calls->source, &ours->peer))
        return false;
    ours->caller = calls->source;
    ours->caller_number = number;
    ours->caller_until = station->now + CALLER_WINDOWS * station->access.timing.window;
    return true;
}

bool upolar_calls_admit(protocol *station, unsigned number, const link_band *band)
{
    link_calls *calls = &station->calls;
    if (calls->state != UPOLAR_CALL_CALLING) {
        if (number != calls->caller_number)
            return false;
        if (calls->state != UPOLAR_CALL_IDLE) { /* the peer has started again, and called anew */
            upolar_session_abandon(station);
            calls->cause = UPOLAR_CAUSE_PEER_LOST;
            record_call(station, UPOLAR_EVENT_DISCONNECTED, &station->band);
        }
        begin(station, &calls->caller, true);
    }
    calls->state = UPOLAR_CALL_CONNECTED;
    calls->caller_number = NO_SESSION;
    record_call(station, UPOLAR_EVENT_CONNECTED, band);
    return true;
}

void upolar_calls_hear(protocol *station, const link_control *control)
{
    const link_calls *calls = &station->calls;
    station->calls.since = station->now;
    if (control->kind != KIND_HANG_UP || calls->state == UPOLAR_CALL_IDLE)
        return;
    const bool has_hung_up = calls->state == UPOLAR_CALL_ENDING &&
                             calls->hang_ups < HANG_UP_TRIES &&
                             calls->cause == UPOLAR_CAUSE_HUNG_UP;
    end(station, UPOLAR_CAUSE_PEER_HUNG_UP, control->wants_answer || !has_hung_up);
}

void upolar_calls_tick(protocol *station)
{
    const link_calls *calls = &station->calls;
    const bool unanswered = calls->on_air && !station->session.confirmed;
    const uint64_t patience =
        unanswered ? station->extras.call_patience : station->options.patience;
    const bool expired = station->now > calls->since + patience && !station->access.waiting;
    if (calls->state == UPOLAR_CALL_IDLE) {
        if (station->band.preset != station->home.preset && station->now >= calls->caller_until)
            upolar_calls_use_band(station, &station->home);
    } else if (calls->state == UPOLAR_CALL_ENDING) {
        if (station->session.peer == NO_SESSION || (!calls->hang_ups && !station->access.waiting))
            finish(station);
    } else if (calls->state == UPOLAR_CALL_CALLING && expired) {
        end(station, UPOLAR_CAUSE_NO_ANSWER, 0);
    } else if (calls->state == UPOLAR_CALL_CONNECTED &&
               (expired || station->session.peer == NO_SESSION)) {
        end(station, UPOLAR_CAUSE_PEER_LOST, 1);
    } else if (calls->hanging_up && station->out.box.messages.count == 0) {
        end(station, UPOLAR_CAUSE_HUNG_UP, HANG_UP_TRIES);
    }
}

static uint64_t id_lead(const protocol *station)
{
    const uint64_t turn = station->options.max_burst + station->access.timing.window;
    const uint64_t most = station->extras.id_interval / 2;
    return ID_LEAD_TURNS * turn < most ? ID_LEAD_TURNS * turn : most;
}

static bool id_is_due(const protocol *station, uint64_t delay)
{
    return station->calls.owes_id && station->now >= station->calls.id_due_at + delay;
}

bool upolar_calls_have_traffic(const protocol *station)
{
    const link_calls *calls = &station->calls;
    const uint64_t silence = station->options.patience / KEEPALIVE_SHARE;
    /* Both ends' signs fall due together. They wait for a turn, since two openings could meet. */
    const uint64_t delay = calls->state == UPOLAR_CALL_CONNECTED ? id_lead(station) * 3 / 4 : 0;
    if (id_is_due(station, delay) || calls->state == UPOLAR_CALL_CALLING)
        return true;
    if (calls->state == UPOLAR_CALL_CONNECTED)
        return !station->session.confirmed ||
               station->now > calls->since + silence + (calls->incoming ? silence / 2 : 0);
    return calls->state == UPOLAR_CALL_ENDING && calls->hang_ups;
}

burst_kind upolar_calls_next_kind(const protocol *station, access_turn turn)
{
    const link_calls *calls = &station->calls;
    if (turn == TURN_ANSWER && station->session.reply != KIND_BARE)
        return station->session.reply;
    if (calls->state == UPOLAR_CALL_ENDING)
        return KIND_HANG_UP;
    if (calls->state == UPOLAR_CALL_CALLING)
        return KIND_CALL;
    return id_is_due(station, 0) ? KIND_ID : KIND_BARE;
}

void upolar_calls_sent(protocol *station, const link_control *control, bool in_morse)
{
    link_calls *calls = &station->calls;
    const bool named = control->kind >= KIND_CALL;
    const bool complete = named && (in_morse || !station->extras.morse);
    if (control->kind == KIND_CALL && !calls->on_air) {
        calls->on_air = true;
        calls->since = station->now;
    }
    if (control->kind == KIND_HANG_UP)
        calls->hang_ups -= calls->hang_ups > 0;
    if (complete || (named && !calls->owes_id))
        calls->id_due_at = station->now + station->extras.id_interval - id_lead(station);
    calls->owes_id = calls->own.text[0] && !complete && control->kind != KIND_HANG_UP;
}
