/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_TRANSCEIVER_H
#define UPOLAR_LINK_TRANSCEIVER_H

/* The modem of one band, and its carrier sense. Times are on the station's clock. */

#include "link/occupancy.h"
#include "link/state.h"

typedef struct {
    link_band band;
    burst_sender *sender;
    burst_receiver *receiver;
    occupancy sense;
    bool allowed;        /* its bursts count even while the station is in another band */
    uint64_t origin;     /* when it took its first sample */
    double announced;    /* the end of the last burst whose header was read, in its symbols */
    uint64_t busy_until; /* the same, as far as it is believed */
} transceiver;

transceiver *upolar_transceiver_create(const upolar_link_options *options, const link_band *band,
                                       upolar_error *error);
void upolar_transceiver_destroy(transceiver *modem);

/* Takes samples, or zeros for NULL, and hands the bursts that end in them to `station`. */
void upolar_transceiver_hear(transceiver *modem, const float *heard, size_t count,
                             protocol *station, upolar_error *failure);

#endif
