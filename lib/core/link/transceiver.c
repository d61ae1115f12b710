/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/transceiver.h"

#include <stdlib.h>

#include "base/error.h"
#include "link/listen.h"

transceiver *upolar_transceiver_create(const upolar_link_options *options, const link_band *band,
                                       upolar_error *error)
{
    transceiver *modem = calloc(1, sizeof *modem);
    if (!modem) {
        upolar_fail_memory(error);
        return NULL;
    }
    modem->band = *band;
    modem->sender = upolar_burst_sender_create(&band->waveform, 8 * CONTROL_BYTES, error);
    if (modem->sender)
        modem->receiver = upolar_burst_receiver_create(&band->waveform, 8 * CONTROL_BYTES, error);
    if (modem->receiver && upolar_occupancy_init(&modem->sense, options, band))
        return modem;
    if (modem->receiver)
        upolar_fail_memory(error);
    upolar_transceiver_destroy(modem);
    return NULL;
}

void upolar_transceiver_destroy(transceiver *modem)
{
    if (!modem)
        return;
    upolar_burst_sender_destroy(modem->sender);
    upolar_burst_receiver_destroy(modem->receiver);
    upolar_occupancy_release(&modem->sense);
    free(modem);
}

/*
 * A header may announce far more than comes. So a burst that is longer than any of this station's
 * is believed only for a while, and carrier sense has to tell the rest. One that follows a burst of
 * the session closely is likely the peer's.
 */
static void follow_announcement(transceiver *modem, const protocol *station)
{
    const uint64_t now = station->now;
    const double announced = upolar_burst_receiver_busy_until(modem->receiver);
    if (announced == modem->announced)
        return;
    const medium_access *access = &station->access;
    const uint64_t longest = station->options.max_burst;
    const uint64_t end = modem->origin + (uint64_t)(announced * modem->band.waveform.sampling.sps);
    const bool from_peer =
        station->session.peer != NO_SESSION && now < access->quiet_at + access->timing.window;
    const uint64_t limit = from_peer ? station->options.patience / 2 : longest;
    modem->announced = announced;
    modem->busy_until = end <= now + limit ? end : now + longest / 2;
}

void upolar_transceiver_hear(transceiver *modem, const float *heard, size_t count,
                             protocol *station, upolar_error *failure)
{
    const size_t width = modem->sense.width;
    for (size_t done = 0; done < count;) {
        done += upolar_burst_receiver_push(modem->receiver, heard ? heard + done * width : NULL,
                                           count - done);
        for (heard_burst burst; upolar_burst_receiver_pull(modem->receiver, &burst);) {
            burst.report.start += (double)modem->origin / modem->band.waveform.sampling.sps;
            if (modem->allowed || modem->band.preset == station->band.preset)
                upolar_protocol_hear(station, &burst, &modem->band, failure);
        }
    }
    follow_announcement(modem, station);
}
