/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <string.h>

#include "channel/model.h"

#define SQUARINGS 64

typedef double chain[UPOLAR_MAX_STATES][UPOLAR_MAX_STATES];

static void square(chain moves, unsigned states)
{
    chain product;
    for (unsigned i = 0; i < states; i++) {
        memset(product[i], 0, states * sizeof product[i][0]);
        for (unsigned j = 0; j < states; j++)
            for (unsigned k = 0; k < states; k++)
                product[i][k] += moves[i][j] * moves[j][k];
    }
    for (unsigned i = 0; i < states; i++) {
        double sum = 0;
        for (unsigned k = 0; k < states; k++)
            sum += product[i][k];
        for (unsigned k = 0; k < states; k++)
            moves[i][k] = product[i][k] < 1e-100 ? 0 : product[i][k] / sum;
    }
}

/* Unlike a linear solve, this also serves chains that are periodic or fall into parts. */
static void limit(chain moves, unsigned states, const double *start, double *stationary)
{
    for (unsigned i = 0; i < states; i++)
        moves[i][i] += 1;
    for (int i = 0; i < SQUARINGS; i++)
        square(moves, states);
    for (unsigned k = 0; k < states; k++) {
        stationary[k] = 0;
        for (unsigned i = 0; i < states; i++)
            stationary[k] += (start ? start[i] : 1.0 / states) * moves[i][k];
    }
}

void upolar_channel_stationary(const upolar_channel *channel, const double *start,
                               double *stationary)
{
    chain moves = {{0}};
    for (size_t i = 0; i < channel->edge_count; i++)
        moves[channel->edges[i].from][channel->edges[i].to] += channel->edges[i].probability / 2;
    limit(moves, channel->states, start, stationary);
}

void upolar_law_stationary(const upolar_input_law *law, double *stationary)
{
    const unsigned states = 1U << law->order;
    chain moves = {{0}};
    for (unsigned s = 0; s < states; s++) {
        moves[s][2 * s % states] += 1 - law->p_one[s];
        moves[s][(2 * s + 1) % states] += law->p_one[s];
    }
    limit(moves, states, NULL, stationary);
}
