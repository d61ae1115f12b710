/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_PROTOCOL_H
#define UPOLAR_LINK_PROTOCOL_H

/*
 * The station's state machine, between bursts and messages: its queues and its clock. It knows no
 * samples but their count. No `error` may be NULL here.
 */

#include "link/state.h"

/* Takes settled options. Free it even if this fails. */
upolar_status upolar_protocol_init(protocol *station, const upolar_link_options *options,
                                   const upolar_link_extras *extras, const link_band *band,
                                   upolar_error *error);
void upolar_protocol_free(protocol *station);

/* Whether max_burst has room for a burst in that band. */
upolar_status upolar_protocol_check_band(const protocol *station, const link_band *band,
                                         upolar_error *error);
/* Call it when the options' times have changed. */
void upolar_protocol_retime(protocol *station);

/* As upolar_link_send, upolar_link_give_up, upolar_link_describe and upolar_link_describe_more. */
upolar_status upolar_protocol_send(protocol *station, upolar_link_message message,
                                   upolar_error *error);
void upolar_protocol_give_up(protocol *station);
upolar_link_status upolar_protocol_describe(const protocol *station);
upolar_link_details upolar_protocol_describe_more(const protocol *station);

/* The burst that was last begun did not go out. */
void upolar_protocol_key_failed(protocol *station);

/* What is on the air. */
typedef struct {
    uint64_t busy_until; /* the end of the last burst that is known of */
    bool occupied;       /* by another kind of signal */
} channel_state;

/*
 * Lets time pass, while the station is not keyed. Sets `sends` if it is to be keyed now, for
 * station->sending with the body in station->bits.
 */
upolar_status upolar_protocol_tick(protocol *station, uint64_t now, channel_state channel,
                                   bool *sends, upolar_error *error);

/* For how many samples it keys the transmitter. */
uint64_t upolar_protocol_duration(const protocol *station, const transmission *sent);

#endif
