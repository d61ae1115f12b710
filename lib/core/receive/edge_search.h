/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_RECEIVE_EDGE_SEARCH_H
#define UPOLAR_RECEIVE_EDGE_SEARCH_H

/*
 * Where a frame may start in a window of samples. The window is turned into LLRs once, under the
 * channel that the decoder was told or else under one fitted to the samples alone, and then offsets
 * are ranked by their scores (receive/offset_scorer.h).
 */

#include <upolar/channel.h>
#include <upolar/code.h>

#define MOST_CANDIDATES 4

typedef struct {
    size_t count;
    size_t offsets[MOST_CANDIDATES]; /* in the window, the likeliest first */
    float scores[MOST_CANDIDATES];   /* nats */
} edge_candidates;

typedef struct edge_search edge_search;

/* It has room for the channel `told`, which may be NULL. `code` must outlive it. */
edge_search *upolar_edge_search_create(const upolar_code *code, const upolar_channel *told,
                                       upolar_error *error);
void upolar_edge_search_destroy(edge_search *search);

/* Takes a window of n to 2 n - 1 samples, which must stay. False if there is nothing to search. */
bool upolar_edge_search_load(edge_search *search, const upolar_channel *told, const float *y,
                             size_t count);

/* The offsets from `first` to before `end` that are worth a decode. */
edge_candidates upolar_edge_search_rank(edge_search *search, size_t first, size_t end);

/* Forgets the samples of earlier windows, which short frames are fitted with. */
void upolar_edge_search_reset(edge_search *search);

#endif
