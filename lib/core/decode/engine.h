/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DECODE_ENGINE_H
#define UPOLAR_DECODE_ENGINE_H

/* The list decoder on a known channel or a detector: what every receiver and the designer use. */

#include "channel/trellis.h"
#include "detect/detector.h"

#include <upolar/decoding.h>

typedef struct upolar_engine upolar_engine;

/* `code` must outlive the engine. Set a channel before the first frame. */
upolar_engine *upolar_engine_create(const upolar_code *code, channel_room room,
                                    const upolar_decoder_options *options, upolar_error *error);
/* An engine for upolar_engine_decode_detected alone. It feeds parities back wherever it can. */
upolar_engine *upolar_engine_create_for_detector(const upolar_code *code,
                                                 const upolar_decoder_options *options,
                                                 upolar_error *error);
void upolar_engine_destroy(upolar_engine *engine);
size_t upolar_engine_memory(const upolar_engine *engine);

/* Cheap, allocates nothing and keeps no pointer. False if the channel does not fit the room. */
bool upolar_engine_set_channel(upolar_engine *engine, const upolar_channel *channel);

/*
 * Makes the engine take likelihoods in place of samples, laid out as by upolar_channel_likelihoods.
 * Its room must have an edge and a law for each. A NULL `start` is uniform.
 */
void upolar_engine_expect_likelihoods(upolar_engine *engine, const double *start);

/* Decodes with a list of at most `limit`, which is capped by the list size at creation. */
upolar_result upolar_engine_decode(upolar_engine *engine, const float *y, unsigned limit,
                                   uint8_t *payload);

/* Decodes the first frames side by side and returns their number, or 0 if that would not pay. */
size_t upolar_engine_decode_batch(upolar_engine *engine, const float *const *frames, size_t count,
                                  unsigned limit, uint8_t *payloads, upolar_result *results);

/* upolar_engine_decode from a detector whose arrays are in the order sent. */
upolar_result upolar_engine_decode_detected(upolar_engine *engine, const detector *channel,
                                            unsigned limit, uint8_t *payload);

/* The most subtrees between which parities are fed back. */
size_t upolar_engine_subtrees(const upolar_code *code);

/*
 * Runs SC with the true phases `u` fed back, whatever the code's roles, and writes the LLRs that
 * enter each fast-stage node of `node_size` phases: llrs[i * node_size ...] for node i. They are
 * signed so that a positive one favours the truth. Size 1 gives the phases' own LLRs, and
 * `copies` the inputs of each hyperphase. Sizes of 32 and more cost least. Where parities are fed
 * back, that is before each of those subtrees, or each node if nodes are larger.
 */
void upolar_engine_probe(upolar_engine *engine, const float *y, const uint8_t *u, size_t node_size,
                         float *llrs);

/* The paths that the last frame ended with; see list_decoder.h. */
const struct list_decoder *upolar_engine_paths(const upolar_engine *engine);

#endif
