/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DESIGN_NOISE_H
#define UPOLAR_DESIGN_NOISE_H

#include <upolar/channel.h>

/*
 * A copy of the channel with each output law raised to the power 1 / noise^2, which multiplies a
 * Gaussian's sigma by `noise`. That cannot weaken a discrete law which rules an output out, so for
 * channels with such a law `erasures` receives the share of samples to erase as well.
 */
upolar_channel *upolar_channel_with_noise(const upolar_channel *channel, double noise,
                                          double *erasures, upolar_error *error);

#endif
