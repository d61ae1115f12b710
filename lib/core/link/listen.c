/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/listen.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/error.h"
#include "base/random.h"
#include "link/calls.h"
#include "link/compose.h"
#include "link/harq/information.h"
#include "link/protocol.h"
#include "link/session.h"

/* Above this, LLRs hardly change with the Es/N0, and the modem's own estimate is better. */
#define SATURATED 0.95
/* But with no denser modulation to go on to, only what the LLRs hold counts. */
#define DENSEST_BITS 8
#define DENSEST_SATURATED 0.995
#define SHORTFALL_SMOOTHING 0.5
#define SHORTFALL_DECAY 0.8
/*
 * Bits a symbol: what a header that was read has had over its copies, whatever a crash of static
 * did to the estimate; and far more than any modulation has.
 */
#define LEAST_INFORMATION 0.7
#define MOST_INFORMATION 13
/* In fewer symbols, the LLRs are too few to tell the information within 0.3 dB. */
#define MEASURABLE_BODY 1000
/* True LLRs hardly ever fail under this load. Each time that they do, they are trusted less. */
#define SAFE_LOAD 0.96
#define TRUST_STEP 0.75
#define LEAST_TRUST 0.15
/* A body that arrives with under this part of the information it needs was ruined, not faded. */
#define RUINED 0.25
#define DUPLICATE_SECONDS 60 /* between reports */

static size_t code_bits(const heard_burst *burst)
{
    return burst->header.body * burst->header.bits_per_symbol;
}

/* These two give the Es/N0 of plain noise that would have carried as much. */
static double esn0_by_modem(const heard_burst *burst)
{
    const double least = LEAST_INFORMATION / burst->header.repeats;
    const double bits = fmin(fmax(burst->report.information, least), MOST_INFORMATION);
    return 10 * log10(pow(2, bits) - 1);
}

static double esn0_by_llrs(const heard_burst *burst, double information)
{
    const unsigned bits = burst->header.bits_per_symbol;
    const double most = bits == DENSEST_BITS ? DENSEST_SATURATED : SATURATED;
    const double esn0_db = upolar_equivalent_esn0(bits, fmin(information, most));
    return information < most ? esn0_db : fmax(esn0_db, esn0_by_modem(burst));
}

/* Whether the body can be what the control field says. */
static bool fits(const link_control *control, const harq_block *held, size_t n)
{
    if (control->attempt == 0)
        return n <= MAX_CODE_BITS && n >= 8 * (size_t)control->detail + BLOCK_CRC;
    return control->attempt == held->history.bursts && n > 0 && n <= held->layers[0].n;
}

/* Adds the body to `block`, and tries to decode it to station->bytes. A failure leaves no block. */
static upolar_status combine(protocol *station, harq_block *block, const link_control *control,
                             const heard_burst *burst, bool *ok, upolar_error *error)
{
    const unsigned list_size = station->options.list_size;
    const size_t n = code_bits(burst);
    *ok = false;
    if (!fits(control, block, n)) {
        upolar_harq_clear(block);
        return UPOLAR_OK;
    }
    upolar_status status = control->attempt ? upolar_harq_extend(block, n, control->detail, error)
                                            : upolar_harq_begin(block, control->detail, n, error);
    if (!status)
        status = upolar_harq_hold(block, burst->llrs,
                                  control->kind == KIND_BLOCK ? station->trust : 1, error);
    if (!status)
        status = upolar_harq_decode(block, &burst->body, list_size, station->bytes, ok, error);
    if (status)
        upolar_harq_clear(block);
    return status;
}

/* Decodes a body that is sent only once to station->bytes. */
static upolar_status decode_once(protocol *station, const link_control *control,
                                 const heard_burst *burst, bool *ok, upolar_error *error)
{
    harq_block block = {0};
    const upolar_status status = combine(station, &block, control, burst, ok, error);
    upolar_harq_clear(&block);
    return status;
}

/* Whether this very broadcast came before. Those that bear no number cannot be told apart. */
static bool is_known(protocol *station, const link_control *control)
{
    uint64_t hash = random_at(control->session, control->peer_session);
    if (control->session == NO_SESSION)
        return false;
    for (size_t i = 0; i < control->detail; i++)
        hash = random_at(hash, station->bytes[i]);
    for (size_t i = 0; i < KNOWN_BROADCASTS; i++)
        if (station->known_broadcasts[i] == hash)
            return true;
    station->known_broadcasts[station->broadcasts_heard++ % KNOWN_BROADCASTS] = hash;
    return false;
}

static upolar_status take_broadcast(protocol *station, const link_control *control,
                                    const heard_burst *burst, upolar_error *error)
{
    bool ok = false;
    const upolar_status status =
        protocol_is_full(station) ? UPOLAR_OK : decode_once(station, control, burst, &ok, error);
    if (ok && is_known(station, control)) {
        station->details.repeats++;
        return UPOLAR_OK;
    }
    const upolar_link_message view = {station->bytes, control->detail, control->from,
                                      .to = UPOLAR_LINK_EVERYONE};
    queued_message *message = ok ? upolar_message_create(view) : NULL;
    if (message) {
        message->queued_at = station->now;
        upolar_queue_push(&station->in.box.messages, message);
    }
    *(message ? &station->status.received : &station->status.broadcasts_lost) += 1;
    return ok && !message ? upolar_fail_memory(error) : status;
}

/* A true header can be followed by the body of another burst, if the samples jump. */
static bool is_in_place(const protocol *station)
{
    uint8_t place[PLACE_BYTES];
    const size_t overhead = upolar_session_overhead(station);
    upolar_session_place(station, false, place);
    return station->in.block.size > overhead && memcmp(place, station->bytes, overhead) == 0;
}

static upolar_status deliver(protocol *station, upolar_error *error)
{
    receiving_side *in = &station->in;
    const upolar_link_options *options = &station->options;
    const size_t before = in->box.messages.count, overhead = upolar_session_overhead(station);
    const size_t size = in->block.size - overhead;
    in->outcome = is_in_place(station) ? OUTCOME_DECODED : OUTCOME_DROPPED;
    upolar_harq_clear(&in->block);
    if (in->outcome == OUTCOME_DROPPED) {
        station->details.repeats++;
        return UPOLAR_OK;
    }
    const bool whole =
        upolar_inbox_write(&in->box, station->bytes + overhead, size,
                           protocol_takes_calls(station) ? UPOLAR_LINK_BY_CALL : options->peer,
                           protocol_takes_calls(station) ? UPOLAR_LINK_BY_CALL : options->address,
                           station->calls.peer.text);
    in->place += size;
    station->status.received += in->box.messages.count - before;
    if (whole)
        return UPOLAR_OK;
    upolar_session_restart(station);
    return upolar_fail_memory(error);
}

/* LLRs claim too much where the modem cannot follow the channel. That shows in what they do. */
static void weigh_trust(protocol *station, bool decoded)
{
    harq_block *block = &station->in.block;
    const double old = station->trust;
    if (decoded && block->layers[0].n >= MEASURABLE_BODY)
        station->trust = fmin(old * block->best_scale, 1);
    else if (!decoded && upolar_shares_load(&block->history) < SAFE_LOAD)
        station->trust *= TRUST_STEP;
    station->trust = fmax(station->trust, LEAST_TRUST);
    if (!decoded && station->trust < old)
        upolar_harq_scale(block, station->trust / old);
}

/* Each serial has one outcome, which is fixed by the first burst that bears it. */
static upolar_status take_body(protocol *station, const link_control *control,
                               const heard_burst *burst, upolar_error *error)
{
    receiving_side *in = &station->in;
    const unsigned serial = upolar_session_serial(station, control);
    if (serial == in->serial)
        return UPOLAR_OK;
    in->serial = serial;
    in->last = control->last;
    in->outcome = OUTCOME_MISSED;
    in->quality = 0;
    if (control->kind != KIND_BLOCK || protocol_is_full(station))
        return UPOLAR_OK;
    bool ok;
    const upolar_status status = combine(station, &in->block, control, burst, &ok, error);
    const burst_history *history = &in->block.history;
    in->outcome = history->bursts ? OUTCOME_HELD : OUTCOME_DROPPED;
    if (in->outcome == OUTCOME_DROPPED)
        return status;
    in->quality = history->burst[history->bursts - 1].quality;
    if (burst->header.body >= MEASURABLE_BODY) {
        /* A retry may be too short to show a slow fade. */
        station->peer_steady = burst->steady && (station->peer_steady || control->attempt == 0);
        station->peer_esn0_db = esn0_by_llrs(burst, in->block.information);
        const double shortfall = fmax(esn0_by_modem(burst) - station->peer_esn0_db, 0);
        station->shortfall_db += SHORTFALL_SMOOTHING * (shortfall - station->shortfall_db);
    }
    weigh_trust(station, ok);
    return ok ? deliver(station, error) : status;
}

static void acknowledge(protocol *station, uint64_t now)
{
    message_queue done = {0};
    const size_t size = station->out.block.size - upolar_session_overhead(station);
    upolar_outbox_advance(&station->out.box, size, &done);
    station->out.place += size;
    station->status.acknowledged += done.count;
    station->progress_at = now;
    upolar_queue_clear(&done);
}

static void take_outcome(protocol *station, const link_control *control, uint64_t now)
{
    sending_side *out = &station->out;
    out->peer_full = control->full;
    out->ask_at = control->full ? now + station->options.max_burst : 0;
    if (control->full)
        station->progress_at = now;
    if (!out->unsettled || !upolar_session_settles(station, control))
        return;
    const body_outcome outcome = control->outcome;
    const burst_record *first = out->block.history.burst;
    out->unsettled = false;
    out->failed = outcome != OUTCOME_DECODED;
    if (outcome == OUTCOME_MISSED) {
        upolar_harq_retract(&out->block);
        return;
    }
    upolar_harq_learn(&out->block, control->quality);
    if (outcome != OUTCOME_DROPPED && out->block.history.bursts == 1)
        upolar_rates_outcome(&station->rates, first, !out->failed);
    if (out->block.history.bursts == 1 && out->failed &&
        (double)first->n * first->quality < RUINED * FULL_QUALITY * (double)first->kept)
        upolar_compose_suspect_clipping(station);
    if (outcome == OUTCOME_DECODED)
        acknowledge(station, now);
    if (outcome != OUTCOME_HELD)
        upolar_harq_clear(&out->block);
}

/* A burst whose control field is valid, with its times in samples. */
typedef struct {
    const heard_burst *burst;
    const link_band *band;
    link_control control;
    call_pair calls; /* empty unless its body had them */
    uint64_t start, end;
} arrival;

/* It is the peer's, and is not old: the station follows it, and will answer it if asked. */
static void attend(protocol *station, const arrival *heard, bool closes)
{
    const link_control *control = &heard->control;
    if (heard->band->preset != station->band.preset) {
        upolar_calls_use_band(station, heard->band);
        upolar_protocol_retime(station);
    }
    upolar_access_hear_peer(&station->access, heard->start, heard->end,
                            control->wants_answer ? ROLE_ASKS
                            : closes              ? ROLE_CLOSES
                                                  : ROLE_ANSWERS);
    station->session.reply = KIND_BARE;
    station->peer_misses = control->misses;
    station->rates.steady = control->steady;
    if (control->misses)
        upolar_compose_suspect_clipping(station);
    station->peer_esn0_db = esn0_by_modem(heard->burst) - station->shortfall_db;
    if (control->kind != KIND_BLOCK) /* or a path that has changed would keep the old one's */
        station->shortfall_db *= SHORTFALL_DECAY;
    /* Until the peer has measured this station, the path is taken to be the same both ways. */
    const double reported = upolar_control_snr(control);
    upolar_rates_report(&station->rates, isnan(reported) ? station->peer_esn0_db : reported,
                        station->last_body);
}

static upolar_status take_current(protocol *station, const arrival *heard, upolar_error *error)
{
    const link_control *control = &heard->control;
    const bool has_said_nothing = control->kind == KIND_BARE &&
                                  station->calls.state == UPOLAR_CALL_CONNECTED &&
                                  !station->out.serial;
    attend(station, heard,
           has_said_nothing || (station->out.last && control->outcome == OUTCOME_DECODED &&
                                upolar_session_settles(station, control)));
    station->session.confirmed |= control->kind != KIND_ACCEPT;
    take_outcome(station, control, heard->end);
    const upolar_status status = take_body(station, control, heard->burst, error);
    upolar_calls_hear(station, control);
    return status;
}

static void overhear(protocol *station, const arrival *heard)
{
    const link_control *control = &heard->control;
    const bool stands_alone = control->kind == KIND_ID && control->peer_session == NO_SESSION;
    upolar_access_hear_other(&station->access, heard->end, stands_alone);
    station->status.overheard++;
}

static upolar_status hear_numbered(protocol *station, const arrival *heard, upolar_error *error)
{
    const link_control *control = &heard->control;
    if (control->version == 1 && !control_offers_version_2(control)) {
        if (upolar_session_follow(station, control))
            return take_current(station, heard, error);
        attend(station, heard, false);
        return UPOLAR_OK;
    }
    const header_meaning meaning = upolar_session_judge(station, control);
    if (meaning == HEADER_OPENS)
        upolar_session_open(station, control);
    if (meaning == HEADER_OPENS || meaning == HEADER_CURRENT)
        return take_current(station, heard, error);
    if (meaning == HEADER_OLD) {
        station->details.repeats++;
        return UPOLAR_OK;
    }
    attend(station, heard, false);
    if (meaning == HEADER_GREETING)
        upolar_session_greet(station, control);
    else if (meaning == HEADER_RESET)
        upolar_session_restart(station);
    else
        upolar_session_refuse(station, control);
    return UPOLAR_OK;
}

/* With no addresses, a header of an unknown session is somebody else's. */
static upolar_status hear_unnumbered(protocol *station, const arrival *heard, upolar_error *error)
{
    const link_control *control = &heard->control;
    const header_meaning meaning = upolar_session_judge(station, control);
    const bool was_waiting = station->now < station->calls.caller_until;
    if (meaning == HEADER_CURRENT)
        return take_current(station, heard, error);
    if (meaning == HEADER_OPENS && upolar_calls_admit(station, control->session, heard->band)) {
        upolar_session_open(station, control);
        return take_current(station, heard, error);
    }
    if (meaning == HEADER_GREETING &&
        upolar_calls_answer(station, &heard->calls, control->session)) {
        if (station->calls.state == UPOLAR_CALL_IDLE && !was_waiting)
            upolar_calls_use_band(station, &station->band); /* for its rates to start afresh */
        attend(station, heard, false);
        upolar_session_greet(station, control);
    } else if (control->session == station->session.peer) {
        station->details.repeats++;
    } else {
        overhear(station, heard);
    }
    return UPOLAR_OK;
}

static upolar_status read_call_signs(protocol *station, arrival *heard, upolar_error *error)
{
    link_control control = heard->control;
    const double morse = (double)(control.detail >> CALLS_SIZE_BITS) * MORSE_STEP;
    heard->end += (uint64_t)(morse * heard->band->waveform.sampling.sps);
    control.detail %= 1U << CALLS_SIZE_BITS;
    bool ok = false;
    call_pair calls;
    if (control.detail && decode_once(station, &control, heard->burst, &ok, error))
        return error->status;
    if (!ok || !upolar_call_pair_read(station->bytes, control.detail, &calls))
        return UPOLAR_OK;
    heard->calls = calls;
    upolar_calls_record(station, UPOLAR_EVENT_CALL + (control.kind - KIND_CALL), &calls,
                        heard->band);
    return UPOLAR_OK;
}

static void look_for_duplicate(protocol *station, const arrival *heard)
{
    const link_control *control = &heard->control;
    const call_sign *own = &station->calls.own;
    call_pair twin = {*own, {""}};
    if (control->from == station->options.address && control->from != UPOLAR_LINK_EVERYONE &&
        !(control->kind == KIND_BROADCAST && control->full))
        snprintf(twin.source.text, sizeof twin.source.text, "%u", control->from);
    else if (!own->text[0] || !upolar_call_sign_equal(own, &heard->calls.source))
        return;
    station->details.duplicates++;
    if (station->now < station->duplicate_until)
        return;
    station->duplicate_until =
        station->now + upolar_link_samples_in(&station->options, DUPLICATE_SECONDS);
    upolar_calls_record(station, UPOLAR_EVENT_DUPLICATE, &twin, heard->band);
}

static bool is_own_echo(const protocol *station, const link_control *control)
{
    const bool unnumbered =
        control->from == UPOLAR_LINK_EVERYONE || (control->kind == KIND_BROADCAST && control->full);
    return (control->from == station->options.address || unnumbered) &&
           control->session != station->session.peer &&
           upolar_session_is_own(station, control->session);
}

upolar_status upolar_protocol_hear(protocol *station, const heard_burst *burst,
                                   const link_band *band, upolar_error *error)
{
    const upolar_link_options *options = &station->options;
    const double first = fmax(burst->report.start, 0), sps = band->waveform.sampling.sps;
    const double last = first + (double)burst->report.length + UPOLAR_PULSE_DELAY;
    arrival heard = {burst, band, .start = (uint64_t)(first * sps), .end = (uint64_t)(last * sps)};
    const link_control *control = &heard.control;
    const bool valid = upolar_control_parse(burst->header.user, &heard.control);
    if (valid && is_own_echo(station, control))
        return UPOLAR_OK;
    station->status.esn0_db = burst->report.esn0_db;
    if (!valid) {
        overhear(station, &heard);
        return UPOLAR_OK;
    }
    if (control->kind >= KIND_CALL && read_call_signs(station, &heard, error))
        return error->status;
    look_for_duplicate(station, &heard);
    if (control->kind == KIND_BROADCAST) {
        upolar_access_hear_other(&station->access, heard.end, true);
        return take_broadcast(station, control, burst, error);
    }
    if (protocol_takes_calls(station) && control->from == UPOLAR_LINK_EVERYONE)
        return hear_unnumbered(station, &heard, error);
    if (!protocol_takes_calls(station) && control->from == options->peer &&
        control->to == options->address)
        return hear_numbered(station, &heard, error);
    overhear(station, &heard);
    return UPOLAR_OK;
}
