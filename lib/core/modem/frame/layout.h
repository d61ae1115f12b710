/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_LAYOUT_H
#define UPOLAR_MODEM_LAYOUT_H

/* Where each symbol of a frame goes. This is the format on the air, and must never change. */

#include <upolar/modem.h>

#include "detect/multipath.h"

typedef struct {
    upolar_frame_format format; /* with its defaults filled in */
    size_t data_count;
    size_t length; /* the preamble, pilots and data */
    size_t guard;
    uint8_t *kinds; /* these two are as a multipath detector takes them */
    iq *references;
    float *scrambler; /* +1 or -1 for each code bit */
} frame_layout;

/* After a failure too, the layout must be released. */
upolar_status upolar_layout_init(frame_layout *layout, const upolar_frame_format *format,
                                 upolar_error *error);
void upolar_layout_release(frame_layout *layout);

#endif
