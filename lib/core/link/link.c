/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The public station: the protocol on the burst waveform, with samples for its clock. */
#include <upolar/link.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/iq.h"
#include "base/sized.h"
#include "link/calls.h"
#include "link/protocol.h"
#include "link/transceiver.h"

/* The protocol runs once in so many symbols, however the samples are cut into calls. */
#define TICK 32
#define MAX_BANDS 8 /* more than there are presets, and one for `sps` */
#define NEVER UINT64_MAX

/* The times of one keying. */
typedef struct {
    uint64_t keyed_at, leader_at, burst_at, morse_at, unkey_at;
    transceiver *modem;
    morse_keying morse;
} keying;

struct upolar_link {
    protocol station;
    upolar_link_options given; /* settled, and with no device's delay */
    transceiver *modems[MAX_BANDS];
    size_t modem_count;
    size_t width; /* floats in a sample */
    uint64_t clock, tick;
    keying key;
    bool awaiting_key, was_keyed;
    uint64_t sensed; /* the end of the last burst known of, at the last tick */
    bool hears_link; /* one is on the air, or was too short to be known of in time */
    uint64_t next_number;
    queued_message *lent; /* the last message that the caller took */
};

static transceiver *modem_of(const upolar_link *link, const link_band *band)
{
    for (size_t i = 0; i < link->modem_count; i++)
        if (link->modems[i]->band.preset == band->preset)
            return link->modems[i];
    return NULL;
}

static upolar_status add_modem(upolar_link *link, const link_band *band, upolar_error *error)
{
    if (modem_of(link, band))
        return UPOLAR_OK;
    transceiver *modem = upolar_transceiver_create(&link->given, band, error);
    if (!modem)
        return error->status;
    modem->origin = link->clock;
    link->modems[link->modem_count++] = modem;
    return UPOLAR_OK;
}

static bool is_narrower(const link_band *band, const link_band *than)
{
    return band->width && band->width < than->width;
}

/* A station that takes calls also hears the narrower widths, as far as its bursts fit them. */
static upolar_status set_home(upolar_link *link, const link_band *home, upolar_error *error)
{
    protocol *station = &link->station;
    const bool hears_narrower = protocol_takes_calls(station);
    if (upolar_protocol_check_band(station, home, error) || add_modem(link, home, error))
        return error->status;
    for (size_t i = 0; hears_narrower && upolar_waveform_preset_name(i); i++) {
        link_band band;
        upolar_error unfit;
        if (!upolar_link_band(&link->given, upolar_waveform_preset_name(i), &band, &unfit) &&
            is_narrower(&band, home) && !upolar_protocol_check_band(station, &band, &unfit) &&
            add_modem(link, &band, error))
            return error->status;
    }
    for (transceiver **modem = link->modems; modem < link->modems + link->modem_count; modem++)
        (*modem)->allowed = (*modem)->band.preset == home->preset ||
                            (hears_narrower && is_narrower(&(*modem)->band, home));
    station->home = *home;
    if (station->calls.state == UPOLAR_CALL_IDLE)
        upolar_calls_tick(station); /* which goes there at once */
    return UPOLAR_OK;
}

static upolar_status set_up(upolar_link *link, const upolar_link_extras *given, upolar_error *error)
{
    upolar_link_extras extras = {0};
    link_band band;
    if ((given && upolar_sized_read(&extras, sizeof extras, given, "upolar_link_extras", error)) ||
        upolar_link_settle(&link->given, &extras, error) ||
        upolar_link_band(&link->given, link->given.preset, &band, error) ||
        upolar_protocol_init(&link->station, &link->given, &extras, &band, error) ||
        upolar_link_set_morse(link, extras.morse, error))
        return error->status;
    link->width = link->given.audio_centre > 0 ? 1 : 2;
    link->tick = (uint64_t)(TICK * link->station.options.sps);
    return set_home(link, &band, error);
}

upolar_link *upolar_link_create_with(const upolar_link_options *options,
                                     const upolar_link_extras *extras, upolar_error *error)
{
    upolar_error unread;
    upolar_link *link = calloc(1, sizeof *link);
    if (!link) {
        upolar_fail_memory(error);
        return NULL;
    }
    link->given = *options;
    if (!set_up(link, extras, error ? error : &unread))
        return link;
    upolar_link_destroy(link);
    return NULL;
}

upolar_link *upolar_link_create(const upolar_link_options *options, upolar_error *error)
{
    return upolar_link_create_with(options, NULL, error);
}

void upolar_link_destroy(upolar_link *link)
{
    if (!link)
        return;
    upolar_protocol_free(&link->station);
    for (size_t i = 0; i < link->modem_count; i++)
        upolar_transceiver_destroy(link->modems[i]);
    free(link->lent);
    free(link);
}

upolar_status upolar_link_send(upolar_link *link, const uint8_t *data, size_t size, bool broadcast,
                               uint64_t *number, upolar_error *error)
{
    upolar_error unread;
    const upolar_link_options *options = &link->given;
    const unsigned peer =
        protocol_takes_calls(&link->station) ? UPOLAR_LINK_BY_CALL : options->peer;
    const upolar_link_message message = {.data = data,
                                         .size = size,
                                         .from = options->address,
                                         .to = broadcast ? UPOLAR_LINK_EVERYONE : peer,
                                         .number = link->next_number};
    const upolar_status status =
        upolar_protocol_send(&link->station, message, error ? error : &unread);
    if (number)
        *number = link->next_number;
    link->next_number += !status;
    return status;
}

static uint64_t busy_until(const upolar_link *link)
{
    uint64_t latest = 0;
    for (size_t i = 0; i < link->modem_count; i++)
        latest = link->modems[i]->busy_until > latest ? link->modems[i]->busy_until : latest;
    return latest;
}

/* Samples, or NULL while the station is keyed. Carrier sense is spared what is known to be a link.
 */
static void hear(upolar_link *link, const float *heard, size_t count, upolar_error *failure)
{
    for (size_t i = 0; i < link->modem_count; i++) {
        upolar_occupancy_push(&link->modems[i]->sense, link->hears_link ? NULL : heard, count);
        upolar_transceiver_hear(link->modems[i], heard, count, &link->station, failure);
    }
}

/* The key delay starts now. */
static void schedule(upolar_link *link)
{
    const transmission *sending = &link->station.sending;
    keying *key = &link->key;
    key->leader_at = link->clock + link->given.key_delay;
    key->burst_at = key->leader_at + sending->leader;
    key->morse_at =
        key->burst_at + upolar_burst_sender_length(key->modem->sender, &sending->header);
    key->unkey_at = key->morse_at + sending->morse;
}

static void run_protocol(upolar_link *link, upolar_error *failure)
{
    protocol *station = &link->station;
    const channel_state channel = {busy_until(link),
                                   occupancy_is_busy(&modem_of(link, &station->band)->sense)};
    bool sends;
    upolar_protocol_tick(station, link->clock, channel, &sends, failure);
    link->hears_link =
        link->clock < station->access.sensed || station->access.sensed != link->sensed;
    link->sensed = station->access.sensed;
    transceiver *modem = modem_of(link, &station->band);
    if (!sends ||
        upolar_burst_sender_start(modem->sender, &station->sending.header, station->bits, failure))
        return;
    link->key = (keying){
        link->clock, NEVER, NEVER, NEVER, NEVER, modem, upolar_morse_keying(&station->calls.own)};
    link->awaiting_key = station->extras.wait_for_key;
    if (!link->awaiting_key)
        schedule(link);
}

/*
 * A leader trips a radio's VOX or squelch; it lies at the edge of the band, where it least disturbs
 * the burst. Morse lies in the middle.
 */
static void write_tone(const upolar_link *link, float *sent, size_t count)
{
    const keying *key = &link->key;
    const upolar_waveform *waveform = &key->modem->band.waveform;
    const upolar_sampling *sampling = &waveform->sampling;
    const bool is_morse = link->clock >= key->morse_at;
    const double frequency = (sampling->audio_centre + (is_morse ? 0 : 0.5)) / sampling->sps;
    const double dot = (double)(key->unkey_at - key->morse_at) / (double)key->morse.dots;
    for (size_t i = 0; i < count; i++) {
        const uint64_t now = link->clock + i;
        const double envelope =
            is_morse ? upolar_morse_envelope(&key->morse, (double)(now - key->morse_at) / dot) : 1;
        const iq sample =
            iq_scale(iq_turn(frequency * (double)now), (float)(waveform->amplitude * envelope));
        memcpy(sent + i * link->width, &sample, link->width * sizeof *sent);
    }
}

static uint64_t next_change(const upolar_link *link)
{
    const keying *key = &link->key;
    const uint64_t times[] = {key->leader_at, key->burst_at, key->morse_at, key->unkey_at};
    for (size_t i = 0; i < sizeof times / sizeof *times; i++)
        if (link->clock < times[i])
            return times[i];
    return link->clock - link->clock % link->tick + link->tick;
}

/* Deals with samples up to the next event, and returns their number. */
static size_t advance(upolar_link *link, const float *heard, float *sent, size_t count,
                      upolar_error *failure)
{
    const keying *key = &link->key;
    if (link->clock % link->tick == 0 && link->clock >= key->unkey_at)
        run_protocol(link, failure);
    const bool keyed = link->clock < key->unkey_at;
    const uint64_t span = next_change(link) - link->clock;
    count = span < count ? (size_t)span : count;
    hear(link, keyed ? NULL : heard, count, failure);
    memset(sent, 0, count * link->width * sizeof *sent);
    if (keyed && link->clock >= key->burst_at && link->clock < key->morse_at)
        upolar_burst_sender_read(key->modem->sender, sent, count);
    else if (keyed && !link->awaiting_key && (link->clock >= key->leader_at || link->given.vox))
        write_tone(link, sent, count);
    link->was_keyed |= keyed;
    link->clock += count;
    return count;
}

upolar_status upolar_link_exchange(upolar_link *link, const float *heard, float *sent, size_t count,
                                   upolar_error *error)
{
    upolar_error failure = {UPOLAR_OK, ""};
    link->was_keyed = link->clock < link->key.unkey_at;
    for (size_t done = 0; done < count;)
        done += advance(link, heard + done * link->width, sent + done * link->width, count - done,
                        &failure);
    if (error && failure.status)
        *error = failure;
    return failure.status;
}

static bool lend(upolar_link *link, message_queue *queue, upolar_link_message *message)
{
    free(link->lent);
    link->lent = upolar_queue_pop(queue);
    if (link->lent)
        *message = link->lent->view;
    return link->lent;
}

bool upolar_link_receive(upolar_link *link, upolar_link_message *message)
{
    return lend(link, &link->station.in.box.messages, message);
}

bool upolar_link_undelivered(upolar_link *link, upolar_link_message *message)
{
    return lend(link, &link->station.reports, message);
}

void upolar_link_give_up(upolar_link *link)
{
    upolar_protocol_give_up(&link->station);
}

upolar_link_status upolar_link_describe(const upolar_link *link)
{
    upolar_link_status status = upolar_protocol_describe(&link->station);
    status.clock = link->clock;
    status.keyed = link->was_keyed;
    if (link->awaiting_key)
        status.keyed_for = upolar_protocol_duration(&link->station, &link->station.sending);
    else if (link->key.unkey_at > link->clock)
        status.keyed_for = link->key.unkey_at - link->clock;
    return status;
}

void upolar_link_describe_more(const upolar_link *link, upolar_link_details *details)
{
    upolar_link_details ours = upolar_protocol_describe_more(&link->station);
    ours.awaiting_key = link->awaiting_key;
    upolar_sized_write(details, &ours, sizeof ours);
}

bool upolar_link_is_queued(const upolar_link *link, uint64_t number)
{
    const protocol *station = &link->station;
    return upolar_queue_holds(&station->out.box.messages, number) ||
           upolar_queue_holds(&station->broadcasts, number) ||
           upolar_queue_holds(&station->airing, number);
}

upolar_status upolar_link_set_device_delay(upolar_link *link, uint64_t latency, uint64_t turnaround,
                                           upolar_error *error)
{
    if (upolar_link_check_time("latency", latency, error) ||
        upolar_link_check_time("turnaround", turnaround, error))
        return UPOLAR_ERROR_LIMIT;
    link->station.options.latency = link->given.latency + latency;
    link->station.options.turnaround = link->given.turnaround + turnaround;
    upolar_protocol_retime(&link->station);
    return UPOLAR_OK;
}

void upolar_link_key_ready(upolar_link *link)
{
    if (!link->awaiting_key)
        return;
    link->awaiting_key = false;
    upolar_access_postpone(&link->station.access, link->clock - link->key.keyed_at);
    schedule(link);
}

void upolar_link_key_failed(upolar_link *link)
{
    if (link->clock >= link->key.unkey_at)
        return;
    upolar_link_key_ready(link); /* for the next try to wait as if the burst had been sent */
    upolar_protocol_key_failed(&link->station);
    link->key = (keying){.modem = NULL};
}

upolar_status upolar_link_set_call(upolar_link *link, const char *call, upolar_error *error)
{
    upolar_error unread;
    return upolar_calls_set_own(&link->station, call, error ? error : &unread);
}

upolar_status upolar_link_set_preset(upolar_link *link, const char *preset, upolar_error *error)
{
    upolar_error unread;
    link_band band;
    error = error ? error : &unread;
    if (upolar_link_band(&link->given, preset, &band, error))
        return error->status;
    return set_home(link, &band, error);
}

upolar_status upolar_link_set_morse(upolar_link *link, bool on, upolar_error *error)
{
    if (on && !(link->given.sample_rate > 0))
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "morse needs a sample_rate");
    link->station.extras.morse = on;
    return UPOLAR_OK;
}

void upolar_link_listen(upolar_link *link, bool on)
{
    link_calls *calls = &link->station.calls;
    calls->listening = on;
    if (!on && calls->state == UPOLAR_CALL_IDLE)
        calls->caller_number = NO_SESSION;
}

upolar_status upolar_link_connect(upolar_link *link, const char *call, upolar_error *error)
{
    upolar_error unread;
    return upolar_calls_connect(&link->station, call, error ? error : &unread);
}

void upolar_link_disconnect(upolar_link *link)
{
    link->station.calls.hanging_up = true;
}

void upolar_link_abort(upolar_link *link)
{
    upolar_calls_abort(&link->station, UPOLAR_CAUSE_ABORTED);
}

bool upolar_link_next_event(upolar_link *link, upolar_link_event *event)
{
    upolar_link_event ours;
    const bool found = upolar_journal_take(&link->station.journal, &ours);
    if (found)
        upolar_sized_write(event, &ours, sizeof ours);
    return found;
}

bool upolar_link_heard(const upolar_link *link, size_t index, upolar_link_event *event)
{
    const link_journal *journal = &link->station.journal;
    if (index < journal->heard_count)
        upolar_sized_write(event, journal->heard + index, sizeof *journal->heard);
    return index < journal->heard_count;
}

const char *upolar_link_sender_call(const upolar_link *link)
{
    return link->lent ? link->lent->call : "";
}
