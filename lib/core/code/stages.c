/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "code/stages.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

#define MAX_DEPTH 24
#define MIN_LANES 16
#define SHOWN 60

typedef struct {
    const char *at;
    char shown[SHOWN + 4]; /* the whole text, made safe for a message */
    upolar_error *error;
} parser;

static void show(const char *text, char *shown)
{
    size_t i = 0;
    for (; text[i] && i < SHOWN; i++)
        shown[i] = text[i] >= ' ' && text[i] <= '~' ? text[i] : '?';
    (void)snprintf(shown + i, 4, "%s", text[i] ? "..." : "");
}

static void skip_spaces(parser *p)
{
    p->at += strspn(p->at, " \t\r\n");
}

/* Steps over `word`, which is in lower case, if it comes next in any case. */
static bool accept(parser *p, const char *word)
{
    skip_spaces(p);
    size_t i = 0;
    for (; word[i]; i++) {
        const char c = p->at[i];
        if ((c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c) != word[i])
            return false;
    }
    p->at += i;
    return true;
}

static upolar_status expected(parser *p, const char *what)
{
    char found[SHOWN + 4];
    show(p->at, found);
    return upolar_fail(p->error, UPOLAR_ERROR_INVALID,
                       "stages '%s': expected %s %s%s%s; stages are slow:L0,M0,DEPTH any number of "
                       "times, then at most one fast:DEPTH, joined by +",
                       p->shown, what, *found ? "at '" : "at the end", found, *found ? "'" : "");
}

static upolar_status too_long(const parser *p)
{
    return upolar_fail(p->error, UPOLAR_ERROR_LIMIT,
                       "stages '%s': the length is past the limit of %zu (2^%d)", p->shown,
                       UPOLAR_MAX_LENGTH, MAX_DEPTH);
}

/* Reads `separator`, then a whole number. */
static upolar_status read_number(parser *p, const char *separator, const char *name, size_t *value)
{
    char what[48];
    (void)snprintf(what, sizeof what, "'%s' and %s", separator, name);
    if (!accept(p, separator))
        return expected(p, what);
    skip_spaces(p);
    (void)snprintf(what, sizeof what, "%s, a whole number from 0,", name);
    if (*p->at < '0' || *p->at > '9')
        return expected(p, what);
    for (*value = 0; *p->at >= '0' && *p->at <= '9'; p->at++) {
        *value = *value * 10 + (size_t)(*p->at - '0');
        if (*value > UPOLAR_MAX_LENGTH)
            return too_long(p);
    }
    return UPOLAR_OK;
}

/* Whether a stage of length base << depth keeps the transform within the limit. */
static bool fits(const upolar_transform *t, size_t base, size_t depth)
{
    return depth <= MAX_DEPTH && base <= (UPOLAR_MAX_LENGTH >> depth) / t->hyperphases;
}

static upolar_status read_slow(parser *p, upolar_transform *t)
{
    size_t lateral = 0, medial = 0, depth = 0;
    upolar_status status = read_number(p, ":", "L0", &lateral);
    if (!status)
        status = read_number(p, ",", "M0", &medial);
    if (!status)
        status = read_number(p, ",", "DEPTH", &depth);
    if (status)
        return status;
    if (medial < 2 || medial % 2)
        return upolar_fail(p->error, UPOLAR_ERROR_INVALID,
                           "stages '%s': M0 must be even and at least 2, not %zu", p->shown,
                           medial);
    const size_t base = 2 * lateral + medial;
    /* Every slow stage at least doubles the length, so this also bounds their number. */
    if (!fits(t, base, depth))
        return too_long(p);
    t->slow[t->slow_count++] = (slow_stage){lateral, medial, (unsigned)depth, base, base << depth};
    t->hyperphases *= base << depth;
    return UPOLAR_OK;
}

static upolar_status read_fast(parser *p, upolar_transform *t)
{
    size_t depth = 0;
    const upolar_status status = read_number(p, ":", "DEPTH", &depth);
    if (status)
        return status;
    if (!fits(t, 1, depth))
        return too_long(p);
    t->fast_depth = (unsigned)depth;
    skip_spaces(p);
    return *p->at ? expected(p, "nothing after the fast stage") : UPOLAR_OK;
}

static upolar_status read_stages(parser *p, upolar_transform *t)
{
    do {
        if (accept(p, "fast"))
            return read_fast(p, t);
        const upolar_status status =
            accept(p, "slow") ? read_slow(p, t) : expected(p, "'slow' or 'fast'");
        if (status)
            return status;
    } while (accept(p, "+"));
    return *p->at ? expected(p, "'+'") : UPOLAR_OK;
}

static void spell(upolar_transform *t)
{
    size_t used = 0;
    for (unsigned s = 0; s < t->slow_count; s++)
        used +=
            (size_t)snprintf(t->text + used, sizeof t->text - used, "%sslow:%zu,%zu,%u",
                             s ? "+" : "", t->slow[s].lateral, t->slow[s].medial, t->slow[s].depth);
    if (t->fast_depth || !used)
        (void)snprintf(t->text + used, sizeof t->text - used, "%sfast:%u", used ? "+" : "",
                       t->fast_depth);
}

upolar_transform *upolar_transform_create(const char *stages, upolar_error *error)
{
    if (!stages) {
        upolar_fail(error, UPOLAR_ERROR_INVALID, "no stages were given");
        return NULL;
    }
    parser p = {.at = stages, .error = error};
    show(stages, p.shown);
    upolar_transform parsed = {.hyperphases = 1};
    if (read_stages(&p, &parsed))
        return NULL;
    parsed.copies = (size_t)1 << parsed.fast_depth;
    parsed.lanes = parsed.copies < MIN_LANES ? MIN_LANES : parsed.copies;
    parsed.length = parsed.hyperphases * parsed.copies;
    spell(&parsed);

    upolar_transform *transform = malloc(sizeof *transform);
    if (transform)
        *transform = parsed;
    else
        upolar_fail_memory(error);
    return transform;
}

void upolar_transform_destroy(upolar_transform *transform)
{
    free(transform);
}

const char *upolar_transform_stages(const upolar_transform *transform)
{
    return transform->text;
}

size_t upolar_transform_length(const upolar_transform *transform)
{
    return transform->length;
}

size_t upolar_transform_copies(const upolar_transform *transform)
{
    return transform->copies;
}
