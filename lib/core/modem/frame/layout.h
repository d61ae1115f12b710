/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_LAYOUT_H
#define UPOLAR_MODEM_LAYOUT_H

/* Where each symbol of a frame goes. This is the format on the air, and must never change. */

#include <upolar/modem.h>

#include "base/iq.h"
#include "base/random.h"

#define MAX_PREAMBLE 1024
#define MAX_PILOT_SPACING 64

typedef struct {
    upolar_frame_format format; /* with its defaults filled in */
    size_t data_count;
    size_t known_count; /* the preamble, then the pilots */
    size_t length;      /* known and data symbols */
    size_t guard;
    uint32_t *data_at; /* places in the frame */
    uint32_t *known_at;
    iq *known;
    float *scrambler; /* +1 or -1 for each code bit */
} frame_layout;

/* After a failure too, the layout must be released. */
upolar_status upolar_layout_init(frame_layout *layout, const upolar_frame_format *format,
                                 upolar_error *error);
void upolar_layout_release(frame_layout *layout);

/*
 * Known symbol `index` is j to this power. Using both axes makes BPSK data correlate with the
 * preamble no more than noise does.
 */
static inline unsigned known_quadrant(size_t index)
{
    return (unsigned)(random_at(1, index) >> 62);
}

#endif
