/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CHANNEL_BUILDER_H
#define UPOLAR_CHANNEL_BUILDER_H

/* Makes a channel edge by edge. Equal models come out equal, whatever the order of their edges. */

#include "channel/model.h"

/* What an edge emits: a Gaussian if `count` is 0, and otherwise one of `values`. */
typedef struct {
    double mean;
    double sigma;
    size_t count;
    double values[MAX_ALPHABET];
    double masses[MAX_ALPHABET];
} emission;

/* Once a step has failed, the later ones do nothing, and finishing returns NULL. */
typedef struct {
    upolar_channel *channel;
    upolar_error *error;
    size_t room; /* for edges, and for laws */
} channel_builder;

channel_builder upolar_builder_start(unsigned states, upolar_error *error);
/* Edges of probability 0 are left out. */
void upolar_builder_add(channel_builder *builder, unsigned from, unsigned to, unsigned bit,
                        double probability, const emission *output);
/* Checks that the edges add up. A NULL `start` is the stationary law. */
upolar_channel *upolar_builder_finish(channel_builder *builder, const char *name,
                                      const double *start);

void upolar_emission_gaussian(emission *output, double mean, double sigma);
/* `level` as sent, its negative with chance `flip`, and 0 with chance `erase`. */
void upolar_emission_hard(emission *output, double level, double flip, double erase);

/* Rescales probabilities that add up to 1 but for rounding by hand. False if they do not. */
bool upolar_normalise(double *probabilities, size_t count, double *sum);

/* The channel that a string such as "awgn:sigma=0.84" or "burst" stands for. */
upolar_channel *upolar_channel_from_string(const char *text, upolar_error *error);
/* Whether `text` starts with the name of a kind of channel. */
bool upolar_channel_is_named(const char *text);
upolar_channel *upolar_channel_llr(upolar_error *error);

#endif
