/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/builder.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/text.h"

/* Three entries of 0.333 pass. */
#define ROUNDING_BY_HAND 1.5e-3

void upolar_emission_gaussian(emission *output, double mean, double sigma)
{
    output->mean = mean + 0.0; /* never -0 */
    output->sigma = sigma;
    output->count = 0;
}

void upolar_emission_hard(emission *output, double level, double flip, double erase)
{
    const double values[] = {level, -level, 0}, masses[] = {fmax(1 - flip - erase, 0), flip, erase};
    output->count = 3;
    memcpy(output->values, values, sizeof values);
    memcpy(output->masses, masses, sizeof masses);
}

/* A sum that is 1 to machine precision counts as 1, so that a stored model reads back unchanged. */
static double divisor_of(double sum)
{
    return fabs(sum - 1) < 1e-12 ? 1 : sum;
}

bool upolar_normalise(double *probabilities, size_t count, double *sum)
{
    *sum = 0;
    for (size_t i = 0; i < count; i++)
        *sum += probabilities[i];
    if (!(fabs(*sum - 1) <= ROUNDING_BY_HAND))
        return false;
    for (size_t i = 0; i < count; i++)
        probabilities[i] /= divisor_of(*sum);
    return true;
}

channel_builder upolar_builder_start(unsigned states, upolar_error *error)
{
    upolar_channel *channel = calloc(1, sizeof *channel);
    if (channel)
        channel->states = states;
    else
        upolar_fail_memory(error);
    return (channel_builder){channel, error, 0};
}

static upolar_status grow(channel_builder *builder)
{
    upolar_channel *channel = builder->channel;
    if (channel->edge_count < builder->room)
        return UPOLAR_OK;
    if (builder->room == MAX_EDGES)
        return upolar_fail(builder->error, UPOLAR_ERROR_LIMIT,
                           "a channel may have at most %d edges, counting each bit", MAX_EDGES);
    builder->room = builder->room ? 2 * builder->room : 8;
    channel_edge *edges = realloc(channel->edges, builder->room * sizeof *edges);
    if (!edges)
        return upolar_fail_memory(builder->error);
    channel->edges = edges;
    output_law *laws = realloc(channel->laws, builder->room * sizeof *laws);
    if (!laws)
        return upolar_fail_memory(builder->error);
    channel->laws = laws;
    return UPOLAR_OK;
}

/* Adds the values that can occur to the alphabet, and their masses to `masses`. */
static upolar_status spell(channel_builder *builder, const emission *output, double *masses)
{
    upolar_channel *channel = builder->channel;
    for (size_t i = 0; i < output->count; i++) {
        if (output->masses[i] == 0)
            continue;
        const float value = (float)output->values[i] + 0.0F;
        size_t letter = 0;
        while (letter < channel->alphabet_size && channel->alphabet[letter] != value)
            letter++;
        if (letter == MAX_ALPHABET)
            return upolar_fail(builder->error, UPOLAR_ERROR_LIMIT,
                               "a channel may emit at most %d distinct values", MAX_ALPHABET);
        if (letter == channel->alphabet_size)
            channel->alphabet[channel->alphabet_size++] = value;
        masses[letter] += output->masses[i];
    }
    return UPOLAR_OK;
}

static bool same_law(const output_law *a, const output_law *b, size_t alphabet_size)
{
    if (!a->discrete || !b->discrete)
        return a->discrete == b->discrete && a->mean == b->mean && a->sigma == b->sigma;
    for (size_t i = 0; i < alphabet_size; i++)
        if (a->masses[i] != b->masses[i])
            return false;
    return true;
}

static upolar_status share_law(channel_builder *builder, const emission *output, uint16_t *index)
{
    upolar_channel *channel = builder->channel;
    double masses[MAX_ALPHABET] = {0};
    const upolar_status status = spell(builder, output, masses);
    if (status != UPOLAR_OK)
        return status;
    output_law law = output->count ? (output_law){true, 0, 0, masses}
                                   : (output_law){false, output->mean, output->sigma, NULL};
    for (*index = 0; *index < channel->law_count; ++*index)
        if (same_law(&channel->laws[*index], &law, channel->alphabet_size))
            return UPOLAR_OK;
    if (output->count) {
        law.masses = malloc(sizeof masses);
        if (!law.masses)
            return upolar_fail_memory(builder->error);
        memcpy(law.masses, masses, sizeof masses);
    }
    channel->laws[channel->law_count++] = law;
    return UPOLAR_OK;
}

static unsigned edge_rank(const channel_edge *edge)
{
    return (2U * edge->from + edge->bit) * UPOLAR_MAX_STATES + edge->to;
}

void upolar_builder_add(channel_builder *builder, unsigned from, unsigned to, unsigned bit,
                        double probability, const emission *output)
{
    upolar_channel *channel = builder->channel;
    if (!channel || probability == 0)
        return;
    channel_edge edge = {(uint8_t)from, (uint8_t)to, (uint8_t)bit, 0, probability};
    if (grow(builder) != UPOLAR_OK || share_law(builder, output, &edge.law) != UPOLAR_OK) {
        upolar_channel_destroy(channel);
        builder->channel = NULL;
        return;
    }
    size_t place = channel->edge_count++;
    for (; place > 0 && edge_rank(&channel->edges[place - 1]) > edge_rank(&edge); place--)
        channel->edges[place] = channel->edges[place - 1];
    channel->edges[place] = edge;
}

static void sort_alphabet(upolar_channel *channel)
{
    const size_t size = channel->alphabet_size;
    size_t rank[MAX_ALPHABET] = {0};
    float sorted[MAX_ALPHABET];
    for (size_t i = 0; i < size; i++) {
        for (size_t j = 0; j < size; j++)
            rank[i] += channel->alphabet[j] < channel->alphabet[i];
        sorted[rank[i]] = channel->alphabet[i];
    }
    memcpy(channel->alphabet, sorted, size * sizeof *sorted);
    for (size_t law = 0; law < channel->law_count; law++) {
        double *masses = channel->laws[law].masses, moved[MAX_ALPHABET];
        if (!masses)
            continue;
        for (size_t i = 0; i < size; i++)
            moved[rank[i]] = masses[i];
        memcpy(masses, moved, size * sizeof *moved);
    }
}

static upolar_status check_edges(upolar_channel *channel, upolar_error *error)
{
    double sums[UPOLAR_MAX_STATES][2] = {{0}};
    for (size_t i = 0; i < channel->edge_count; i++)
        sums[channel->edges[i].from][channel->edges[i].bit] += channel->edges[i].probability;
    for (unsigned i = 0; i < 2 * channel->states; i++)
        if (fabs(sums[i / 2][i % 2] - 1) > ROUNDING_BY_HAND)
            return upolar_fail(error, UPOLAR_ERROR_INVALID,
                               "the probabilities from state %u on bit %u add up to %s, not 1",
                               i / 2, i % 2, upolar_text_print(sums[i / 2][i % 2]).text);
    for (size_t i = 0; i < channel->edge_count; i++) {
        channel_edge *edge = &channel->edges[i];
        edge->probability /= divisor_of(sums[edge->from][edge->bit]);
    }
    return UPOLAR_OK;
}

upolar_channel *upolar_builder_finish(channel_builder *builder, const char *name,
                                      const double *start)
{
    upolar_channel *channel = builder->channel;
    builder->channel = NULL;
    if (!channel)
        return NULL;
    sort_alphabet(channel);
    channel->name = upolar_text_copy(name, builder->error);
    if (!channel->name || check_edges(channel, builder->error) != UPOLAR_OK ||
        upolar_channel_set_start(channel, start, builder->error) != UPOLAR_OK) {
        upolar_channel_destroy(channel);
        return NULL;
    }
    return channel;
}
