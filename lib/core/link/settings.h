/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_SETTINGS_H
#define UPOLAR_LINK_SETTINGS_H

/* The link's options: their defaults, their limits, and the bands that they name. */

#include <upolar/link.h>
#include <upolar/waveform.h>

#include "base/text.h"

typedef struct {
    upolar_waveform waveform;
    const char *preset; /* the library's own string, or NULL */
    unsigned width;     /* in hertz, of a preset that is named for it; or 0 */
    uint64_t leader;    /* samples of tone before every burst, for the radio to lose */
    bool fm;
} link_band;

/*
 * Checks both, and fills in their defaults; `sps` and `max_offset` stay as they were given. Extras
 * of size 0 stand for a caller that gave none, and so must give an address.
 */
upolar_status upolar_link_settle(upolar_link_options *options, upolar_link_extras *extras,
                                 upolar_error *error);
/* The band of that preset, or of the options' `sps` if it is NULL. */
upolar_status upolar_link_band(const upolar_link_options *options, const char *preset,
                               link_band *band, upolar_error *error);

upolar_status upolar_link_check_time(const char *name, uint64_t samples, upolar_error *error);
/* For a message: in seconds too, if there is a sample rate. */
short_text upolar_link_show_time(const upolar_link_options *options, uint64_t samples);
/* The samples in so many seconds. With no sample rate, symbols are taken to be as long as on HF. */
uint64_t upolar_link_samples_in(const upolar_link_options *options, double seconds);

#endif
