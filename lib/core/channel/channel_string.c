/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <stdio.h>
#include <string.h>

#include "base/error.h"
#include "base/text.h"
#include "channel/kinds.h"

#define REFUSE(error, ...) (upolar_fail(error, UPOLAR_ERROR_INVALID, __VA_ARGS__), false)
#define MAX_NAMES 32
#define LONGEST_STRING 512
/* Gains multiply, and seven taps add up: all within MAX_AMPLITUDE. */
#define MAX_GAIN 1e5
#define MAX_TAP 1e6

static text_span unquote(const char *text)
{
    const text_span span = upolar_text_trim(upolar_text_span(text));
    if (span.length >= 2 && strchr("'\"", span.start[0]) &&
        span.start[span.length - 1] == span.start[0])
        return upolar_text_trim((text_span){span.start + 1, span.length - 2});
    return span;
}

static const channel_kind *find_kind(text_span name)
{
    const channel_kind *kind = NULL;
    for (size_t i = 0; (kind = upolar_channel_kind(i)); i++)
        if (upolar_text_is(name, kind->name) ||
            (kind->short_name && upolar_text_is(name, kind->short_name)))
            break;
    return kind;
}

bool upolar_channel_is_named(const char *text)
{
    text_span rest = unquote(text);
    const text_span name = upolar_text_take(&rest, ":");
    return find_kind(name) || upolar_text_is(name, "llr");
}

static void refuse_name(text_span name, upolar_error *error)
{
    if (upolar_text_is(name, "auto")) {
        upolar_fail(error, UPOLAR_ERROR_INVALID,
                    "'auto' tells a decoder to learn the channel; here a channel must be named");
        return;
    }
    const char *names[MAX_NAMES] = {NULL};
    size_t count = 0;
    const channel_kind *kind = NULL;
    for (size_t i = 0; (kind = upolar_channel_kind(i)); i++) {
        names[count++] = kind->name;
        if (kind->short_name && strcmp(kind->short_name, kind->name) != 0)
            names[count++] = kind->short_name;
    }
    names[count] = "llr";
    if (memchr(name.start, '=', name.length))
        upolar_fail(error, UPOLAR_ERROR_INVALID,
                    "channel '%s' needs a name and a colon before its parameters, as in "
                    "awgn:sigma=0.84",
                    upolar_text_show(name).text);
    else
        upolar_fail(error, UPOLAR_ERROR_INVALID, "there is no channel or file named '%s'; %s",
                    upolar_text_show(name).text, upolar_text_suggest(name, names).text);
}

static bool read_value(const char *key, text_span text, double *value, upolar_error *error)
{
    double low = 0, high = 1;
    if (strstr(key, "sigma")) {
        low = MIN_SIGMA;
        high = MAX_AMPLITUDE;
    } else if (strstr(key, "run")) {
        low = 1;
        high = 1e12;
    } else if (strstr(key, "gain") || strstr(key, "taps")) {
        high = strstr(key, "gain") ? MAX_GAIN : MAX_TAP;
        low = -high;
    }
    if (!upolar_text_number(text, value) || *value < low || *value > high)
        return REFUSE(error, "%s must be a number from %s to %s, not '%s'", key,
                      upolar_text_print(low).text, upolar_text_print(high).text,
                      upolar_text_show(text).text);
    return true;
}

static bool read_taps(text_span text, channel_settings *settings, upolar_error *error)
{
    const text_span all = text;
    settings->tap_count = 0;
    for (bool more = true; more;) {
        if (settings->tap_count == MAX_TAPS) {
            upolar_fail(error, UPOLAR_ERROR_LIMIT,
                        "taps '%s' need more than the limit of %d states: give at most %d",
                        upolar_text_show(all).text, UPOLAR_MAX_STATES, MAX_TAPS);
            return false;
        }
        more = memchr(text.start, '/', text.length) != NULL;
        if (!read_value("taps", upolar_text_take(&text, "/"),
                        &settings->taps[settings->tap_count++], error))
            return false;
    }
    return true;
}

/* Comes before any value is read: "sigma=0,84" is not a sigma of 0. */
static bool check_pieces(const channel_kind *kind, text_span rest, upolar_error *error)
{
    for (bool first = true; rest.length > 0; first = false) {
        const text_span piece = upolar_text_take(&rest, ",;");
        if (piece.length == 0 || memchr(piece.start, '=', piece.length))
            continue;
        const bool numeric = !first && strchr("0123456789+-.", piece.start[0]);
        return REFUSE(
            error, "'%s' is not key=value%s; for example %s:%s", upolar_text_show(piece).text,
            numeric ? " (use a decimal point, not a decimal comma, and / between taps)" : "",
            kind->name, kind->reference);
    }
    return true;
}

/* Marks each key that it reads in `given`. */
static bool read_settings(const channel_kind *kind, text_span rest, channel_settings *settings,
                          unsigned *given, upolar_error *error)
{
    if (!check_pieces(kind, rest, error))
        return false;
    unsigned here = 0;
    while (rest.length > 0) {
        text_span value = upolar_text_take(&rest, ",;");
        if (value.length == 0)
            continue;
        const text_span key = upolar_text_take(&value, "=");
        const int index = upolar_text_find(key, kind->keys);
        if (index < 0)
            return REFUSE(error, "channel %s has no parameter '%s'; %s", kind->name,
                          upolar_text_show(key).text, upolar_text_suggest(key, kind->keys).text);
        if (here >> index & 1)
            return REFUSE(error, "channel %s has %s twice", kind->name, kind->keys[index]);
        here |= 1U << index;
        value = upolar_text_trim(value);
        if (upolar_text_is(key, "taps")
                ? !read_taps(value, settings, error)
                : !read_value(kind->keys[index], value, &settings->values[index], error))
            return false;
    }
    *given |= here;
    return true;
}

static void append(char *text, const char *first, const char *second)
{
    const size_t used = strlen(text);
    (void)snprintf(text + used, LONGEST_STRING - used, "%s%s", first, second);
}

/* Fills in the gain, and writes the canonical string. */
static bool complete(const channel_kind *kind, channel_settings *settings, unsigned given,
                     char *name, upolar_error *error)
{
    append(name, kind->name, "");
    for (size_t i = 0; kind->keys[i]; i++) {
        const char *key = kind->keys[i];
        if (strcmp(key, "gain") == 0 && (!(given >> i & 1) || settings->values[i] == 1)) {
            settings->values[i] = 1;
            continue;
        }
        if (!(given >> i & 1))
            return REFUSE(error, "channel %s needs %s; for example %s:%s", kind->name, key,
                          kind->name, kind->reference);
        append(name, i ? "," : ":", key);
        if (strcmp(key, "taps") != 0)
            append(name, "=", upolar_text_print(settings->values[i]).text);
        else
            for (unsigned tap = 0; tap < settings->tap_count; tap++)
                append(name, tap ? "/" : "=", upolar_text_print(settings->taps[tap]).text);
    }
    return true;
}

upolar_channel *upolar_channel_from_string(const char *text, upolar_error *error)
{
    text_span rest = unquote(text);
    const bool bare = !memchr(rest.start, ':', rest.length);
    const text_span head = upolar_text_take(&rest, ":");
    if (upolar_text_is(head, "llr")) {
        if (rest.length == 0)
            return upolar_channel_llr(error);
        upolar_fail(error, UPOLAR_ERROR_INVALID, "channel llr takes no parameters, but got '%s'",
                    upolar_text_show(rest).text);
        return NULL;
    }
    const channel_kind *kind = find_kind(head);
    if (!kind) {
        refuse_name(head, error);
        return NULL;
    }
    /* A short name gives every parameter, and those that follow it replace some. */
    const bool is_short = kind->short_name && upolar_text_is(head, kind->short_name) &&
                          (bare || !upolar_text_is(head, kind->name));
    channel_settings settings = {{0}, {0}, 0};
    unsigned given = 0;
    char name[LONGEST_STRING] = "";
    if (!read_settings(kind, upolar_text_span(is_short ? kind->reference : ""), &settings, &given,
                       error) ||
        !read_settings(kind, rest, &settings, &given, error) ||
        !complete(kind, &settings, given, name, error))
        return NULL;
    channel_builder builder = kind->build(&settings, error);
    return upolar_builder_finish(&builder, name, NULL);
}
