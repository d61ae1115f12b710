/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_SAMPLING_H
#define UPOLAR_MODEM_SAMPLING_H

#include <upolar/front_end.h>

upolar_status upolar_sampling_check(const upolar_sampling *sampling, upolar_error *error);

/* From the signal's centre to its edge, in symbol rates. */
static inline double sampling_half_band(const upolar_sampling *sampling)
{
    return (1 + sampling->rolloff) / 2;
}

#endif
