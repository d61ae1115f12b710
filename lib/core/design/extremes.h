/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DESIGN_EXTREMES_H
#define UPOLAR_DESIGN_EXTREMES_H

/*
 * The extremes of information combining, for memoryless symmetric channels. docs/guarantee.md
 * lists the inequalities. Every result is rounded up by more than the arithmetic can err.
 */

/* Upper bounds that hold for every channel of some set. */
typedef struct {
    double entropy;       /* H(input | output), in bits */
    double crossover;     /* of a binary symmetric channel with at least that entropy */
    double bhattacharyya; /* Z */
} channel_bound;

/* Tightens each of two bounds with the other. */
channel_bound upolar_bound_of(double entropy, double bhattacharyya);
/* For the minus and the plus channel of two independent channels. */
channel_bound upolar_bound_minus(channel_bound a, channel_bound b);
channel_bound upolar_bound_plus(channel_bound a, channel_bound b);

/* Replaces a pair by its minus and plus channels, given that its entropies sum to at most `total`.
 */
void upolar_bound_pair(channel_bound *minus, channel_bound *plus, double total);

#endif
