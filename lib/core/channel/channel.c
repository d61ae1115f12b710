/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/json.h"
#include "channel/builder.h"

#define MAX_FILE_SIZE ((size_t)16 << 20)

static bool looks_like_path(const char *source)
{
    const size_t head = strcspn(source, ":=");
    return strcspn(source, "/\\.") < head;
}

static upolar_channel *open_file(const char *path, upolar_error *error)
{
    size_t size = 0;
    char *bytes = upolar_text_read_file(path, MAX_FILE_SIZE, &size, error);
    if (!bytes)
        return NULL;
    upolar_channel *channel = upolar_channel_parse(bytes, size, error);
    free(bytes);
    if (!channel)
        upolar_json_name_file(path, error);
    return channel;
}

upolar_channel *upolar_channel_open(const char *source, upolar_error *error)
{
    if (!source) {
        upolar_fail(error, UPOLAR_ERROR_INVALID, "no channel was given");
        return NULL;
    }
    if (upolar_json_is_text(source))
        return upolar_channel_parse(source, strlen(source), error);
    /* A short name wins over a file of that name, so a script means the same in every folder. */
    const bool named = upolar_channel_is_named(source);
    if (named && !strpbrk(source, ": "))
        return upolar_channel_from_string(source, error);
    const bool exists = access(source, F_OK) == 0;
    if (named ? exists && !strchr(source, '=') : exists || looks_like_path(source))
        return open_file(source, error);
    return upolar_channel_from_string(source, error);
}

upolar_channel *upolar_channel_llr(upolar_error *error)
{
    char name[] = "llr";
    const upolar_channel llr = {.is_llr = true, .states = 1, .start = {1}, .name = name};
    return upolar_channel_copy(&llr, error);
}

/* One spare byte keeps an empty array apart from a failure. */
static void *duplicate(const void *bytes, size_t size)
{
    void *copy = malloc(size + 1);
    return copy && size ? memcpy(copy, bytes, size) : copy;
}

upolar_channel *upolar_channel_copy(const upolar_channel *channel, upolar_error *error)
{
    upolar_channel *copy = duplicate(channel, sizeof *channel);
    if (!copy) {
        upolar_fail_memory(error);
        return NULL;
    }
    copy->name = duplicate(channel->name, strlen(channel->name) + 1);
    copy->edges = duplicate(channel->edges, channel->edge_count * sizeof *channel->edges);
    copy->laws = duplicate(channel->laws, channel->law_count * sizeof *channel->laws);
    bool complete = copy->name && copy->edges && copy->laws;
    for (copy->law_count = 0; complete && copy->law_count < channel->law_count; copy->law_count++) {
        output_law law = channel->laws[copy->law_count];
        law.masses = law.discrete
                         ? duplicate(law.masses, channel->alphabet_size * sizeof *law.masses)
                         : NULL;
        copy->laws[copy->law_count] = law;
        complete = law.masses || !law.discrete;
    }
    if (complete)
        return copy;
    upolar_channel_destroy(copy);
    upolar_fail_memory(error);
    return NULL;
}

upolar_status upolar_channel_set_start(upolar_channel *channel, const double *start,
                                       upolar_error *error)
{
    if (!start) {
        upolar_channel_stationary(channel, NULL, channel->start);
        return UPOLAR_OK;
    }
    for (unsigned s = 0; s < channel->states; s++) {
        if (!(start[s] >= 0))
            return upolar_fail(error, UPOLAR_ERROR_INVALID,
                               "start[%u] must be a probability, not %s", s,
                               upolar_text_print(start[s]).text);
        channel->start[s] = start[s];
    }
    double sum = 0;
    if (!upolar_normalise(channel->start, channel->states, &sum))
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "the start law adds up to %s, not 1",
                           upolar_text_print(sum).text);
    return UPOLAR_OK;
}

upolar_channel *upolar_channel_with_start(const upolar_channel *channel, const double *start,
                                          upolar_error *error)
{
    upolar_channel *copy = upolar_channel_copy(channel, error);
    if (copy && upolar_channel_set_start(copy, start, error) != UPOLAR_OK) {
        upolar_channel_destroy(copy);
        return NULL;
    }
    return copy;
}

void upolar_channel_destroy(upolar_channel *channel)
{
    if (!channel)
        return;
    for (size_t i = 0; i < channel->law_count; i++)
        free(channel->laws[i].masses);
    free(channel->laws);
    free(channel->edges);
    free(channel->name);
    free(channel);
}

const char *upolar_channel_name(const upolar_channel *channel)
{
    return channel->name;
}

unsigned upolar_channel_states(const upolar_channel *channel)
{
    return channel->states;
}

bool upolar_channel_is_modulated(const upolar_channel *channel)
{
    const channel_edge *edges = channel->edges, *entering[UPOLAR_MAX_STATES][2] = {{NULL}};
    for (size_t first = 0, count = 0; first < channel->edge_count; first += 2 * count) {
        for (count = 0; edges[first + count].bit == 0;)
            count++;
        if (first + 2 * count > channel->edge_count || edges[first].bit)
            return false;
        for (size_t i = first; i < first + count; i++) {
            const channel_edge *pair[] = {&edges[i], &edges[i + count]};
            const channel_edge **known = entering[pair[0]->to];
            if (pair[1]->from != pair[0]->from || pair[1]->to != pair[0]->to ||
                pair[1]->probability != pair[0]->probability)
                return false;
            if (known[0] && (known[0]->from == pair[0]->from || known[0]->law != pair[0]->law ||
                             known[1]->law != pair[1]->law))
                return false;
            known[0] = pair[0];
            known[1] = pair[1];
        }
    }
    return !channel->is_llr;
}
