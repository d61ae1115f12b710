/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_RECEIVE_TRACKER_H
#define UPOLAR_RECEIVE_TRACKER_H

/*
 * Decoding without being told the channel. A frame is tried under the model in use and, if it
 * fails, under those that its samples suggest (learn/hypotheses.h). Frames that pass refine
 * the model (learn/estimator.h).
 */

#include "decode/engine.h"
#include "learn/hypotheses.h"

typedef struct upolar_tracker upolar_tracker;

/* The room that an engine needs for the models of up to `states` states. */
channel_room upolar_tracker_room(unsigned states);
/* The most states that are worth learning for this code and these options. */
unsigned upolar_tracker_states(const upolar_code *code, const upolar_decoder_options *options);

/* Sets up a list that is all zeros, to fit frames of this code as a tracker does. */
void upolar_tracker_init_hypotheses(hypothesis_list *list, const upolar_code *code,
                                    upolar_fitter *fitter, unsigned states);

/* `code` and `engine` must outlive the tracker, which sets the engine's channel. */
upolar_tracker *upolar_tracker_create(const upolar_code *code, upolar_engine *engine,
                                      unsigned states, upolar_error *error);
void upolar_tracker_destroy(upolar_tracker *tracker);
size_t upolar_tracker_memory(const upolar_tracker *tracker);

upolar_result upolar_tracker_decode(upolar_tracker *tracker, const float *y, unsigned limit,
                                    uint8_t *payload);
/* One attempt under the model in use, which learns nothing. */
upolar_result upolar_tracker_try(upolar_tracker *tracker, const float *y, unsigned limit,
                                 uint8_t *payload);

/* Lets the next frame have every retry, however many have failed before it. */
void upolar_tracker_refill_budget(upolar_tracker *tracker);

/* NULL until a frame has shown something. */
const upolar_channel *upolar_tracker_channel(const upolar_tracker *tracker);
uint64_t upolar_tracker_revision(const upolar_tracker *tracker);

#endif
