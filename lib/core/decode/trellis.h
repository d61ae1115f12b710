/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DECODE_TRELLIS_H
#define UPOLAR_DECODE_TRELLIS_H

/* Turns a channel into the trellis that the kernels read. */

#include "decode/arena.h"
#include "decode/engine.h"
#include "kernels/trellis.h"

typedef struct {
    trellis view;
    channel_room room;
    const upolar_input_law *law; /* NULL for uniform input */
    bool blind;                  /* average the states away */
    float *log_masses;
} trellis_builder;

/* The states of the largest trellis: a Markov input law multiplies the channel's. */
unsigned upolar_trellis_states(channel_room room, const upolar_input_law *law);

void upolar_trellis_init(trellis_builder *builder, arena *memory, channel_room room,
                         const upolar_input_law *law, bool blind);

/* False, with nothing changed, if the channel does not fit the room. */
bool upolar_trellis_from_channel(trellis_builder *builder, const upolar_channel *channel);

/* The full trellis of the room's states, for likelihoods that the caller gives. */
void upolar_trellis_for_likelihoods(trellis_builder *builder, const double *start);

#endif
