/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CHANNEL_INFORMATION_H
#define UPOLAR_CHANNEL_INFORMATION_H

#include "channel/model.h"

#define LN_2 0.6931471805599453

/* Averages the information density along seeded simulations, until it is within `tolerance`. */
upolar_status upolar_information_by_simulation(const upolar_channel *channel,
                                               const upolar_input_law *law, double tolerance,
                                               upolar_information *information,
                                               upolar_error *error);

#endif
