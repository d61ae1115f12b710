/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CHANNEL_KINDS_H
#define UPOLAR_CHANNEL_KINDS_H

/* The channels that have names, and their parameters. */

#include "channel/builder.h"

#define MAX_PARAMETERS 5
#define MAX_TAPS 7 /* 64 states */

typedef struct {
    double values[MAX_PARAMETERS]; /* in the order of the kind's keys */
    double taps[MAX_TAPS];
    unsigned tap_count;
} channel_settings;

typedef struct {
    const char *name;
    const char *keys[MAX_PARAMETERS + 1]; /* all are required but "gain", which is 1 by default */
    const char *short_name;               /* stands for this kind with the `reference` settings */
    const char *reference;
    channel_builder (*build)(const channel_settings *settings, upolar_error *error);
} channel_kind;

/* Kind number `index`, or NULL past the last. */
const channel_kind *upolar_channel_kind(size_t index);

#endif
