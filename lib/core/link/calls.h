/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_CALLS_H
#define UPOLAR_LINK_CALLS_H

/* Calls between stations that have call signs, the bands that they are in, and identifying. */

#include "link/state.h"

/* As upolar_link_set_call, upolar_link_connect and upolar_link_abort. */
upolar_status upolar_calls_set_own(protocol *station, const char *call, upolar_error *error);
upolar_status upolar_calls_connect(protocol *station, const char *call, upolar_error *error);
void upolar_calls_abort(protocol *station, upolar_link_cause cause);

/* False, with nothing changed, if max_burst is too short for that band. */
bool upolar_calls_use_band(protocol *station, const link_band *band);
/* Adds an event of this moment to the journal. */
void upolar_calls_record(protocol *station, upolar_link_event_kind kind, const call_pair *calls,
                         const link_band *band);

/* Whether the station answers this call. If so, it waits for that caller. */
bool upolar_calls_answer(protocol *station, const call_pair *calls, unsigned number);
/* Whether a session may open with that number. If so, the call is connected. */
bool upolar_calls_admit(protocol *station, unsigned number, const link_band *band);
/* Takes a header of the session. */
void upolar_calls_hear(protocol *station, const link_control *control);

/* Lets time pass. */
void upolar_calls_tick(protocol *station);
/* Whether a call or an identification needs a burst, even with no message queued. */
bool upolar_calls_have_traffic(const protocol *station);
/* The kind that the next burst must have, or else KIND_BARE. */
burst_kind upolar_calls_next_kind(const protocol *station, access_turn turn);
/* Tells of a burst that goes out, with or without the call sign in its body and in Morse. */
void upolar_calls_sent(protocol *station, const link_control *control, bool in_morse);

#endif
