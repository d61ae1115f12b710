/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_TUNING_H
#define UPOLAR_TUNING_H

/* The waveform's settings in hertz, and changes to a transmitter's. */

#include <upolar/waveform.h>

/* The `max_offset` that covers two radios' errors: 0.05, or 100 Hz if that is more, up to 4. */
UPOLAR_API double upolar_default_max_offset(double symbol_rate);

/* Makes the samples real, with the signal around `hertz`. Set `sps` and `rolloff` first. */
UPOLAR_API upolar_status upolar_waveform_set_audio_centre(upolar_waveform *waveform,
                                                          double sample_rate, double hertz,
                                                          upolar_error *error);

/*
 * Changes the settings from the next burst on, and keeps the count of packets. `sampling` must stay
 * as it is. Bad settings change nothing.
 */
UPOLAR_API upolar_status upolar_transmitter_set(upolar_transmitter *transmitter,
                                                const upolar_waveform *waveform,
                                                upolar_error *error);

#endif
