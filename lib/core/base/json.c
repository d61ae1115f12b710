/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/json.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

#define REFUSE(error, ...) (upolar_fail(error, UPOLAR_ERROR_INVALID, __VA_ARGS__), false)

static short_text show(const char *text)
{
    return upolar_text_show(upolar_text_span(text));
}

static short_text describe(const json_t *value)
{
    if (json_is_number(value))
        return upolar_text_print(json_number_value(value));
    short_text out = {""};
    if (json_is_string(value))
        (void)snprintf(out.text, sizeof out.text, "'%.196s'", show(json_string_value(value)).text);
    else if (json_is_boolean(value))
        out = show(json_is_true(value) ? "true" : "false");
    else
        out = show(json_is_array(value) ? "a list" : json_is_object(value) ? "an object" : "null");
    return out;
}

bool upolar_json_is_text(const char *source)
{
    text_span span = upolar_text_trim(upolar_text_span(source));
    if (span.length == 0 || span.start[0] != '{')
        return false;
    /* A path may start with a brace too. */
    span = upolar_text_trim((text_span){span.start + 1, span.length - 1});
    return span.length == 0 || span.start[0] == '"' || span.start[span.length - 1] == '}';
}

/*
 * The parser recurses, and a flowgraph's threads have small stacks. It also spends up to a hundred
 * times a value's text on holding it.
 */
static bool check_size(const char *text, const char *kind, upolar_error *error)
{
    const size_t length = strlen(text);
    int depth = 0, values = 0;
    for (bool quoted = false; *text; text++) {
        if (quoted) {
            quoted = *text != '"';
            text += *text == '\\' && text[1];
            continue;
        }
        const bool opens = *text == '[' || *text == '{';
        quoted = *text == '"';
        depth += opens - (*text == ']' || *text == '}');
        values += opens || *text == ',';
        if (depth > JSON_MAX_NESTING)
            return !upolar_fail(error, UPOLAR_ERROR_LIMIT,
                                "the %s file nests deeper than %d levels", kind, JSON_MAX_NESTING);
        if (values > JSON_MAX_VALUES)
            return !upolar_fail(error, UPOLAR_ERROR_LIMIT, "the %s file holds more than %d values",
                                kind, JSON_MAX_VALUES);
    }
    /* Jansson aborts if memory runs out within a long token, so see first that there is enough. */
    void *volatile room = malloc(4 * length + 256 * (size_t)values);
    const bool enough = room != NULL;
    free(room);
    return enough || !upolar_fail_memory(error);
}

static const char *hint_for(const json_error_t *fault)
{
    if (json_error_code(fault) == json_error_invalid_utf8)
        return "; save it as UTF-8";
    if (strstr(fault->text, "near '/'") || strstr(fault->text, "near '#'"))
        return "; JSON has no comments, but there is a \"note\" key";
    if (strstr(fault->text, "string or '}' expected near '}'") ||
        strstr(fault->text, "unexpected token near ']'"))
        return "; JSON allows no comma before a closing bracket";
    return "";
}

static json_t *load(const char *text, const char *kind, upolar_error *error)
{
    if (upolar_text_trim(upolar_text_span(text)).length == 0) {
        upolar_fail(error, UPOLAR_ERROR_INVALID, "the %s file is empty", kind);
        return NULL;
    }
    if (!check_size(text, kind, error))
        return NULL;
    json_error_t fault;
    const locale_t previous = upolar_text_enter_c_locale();
    errno = 0;
    json_t *root = json_loads(text, JSON_REJECT_DUPLICATES | JSON_DECODE_ANY, &fault);
    /* Jansson reports most failed allocations as bad syntax, or with no text. */
    const bool no_memory = errno == ENOMEM || (!root && !fault.text[0]);
    upolar_text_leave_c_locale(previous);
    if (no_memory) {
        json_decref(root);
        upolar_fail_memory(error);
        return NULL;
    }
    if (!root)
        upolar_fail(error, UPOLAR_ERROR_INVALID,
                    "the %s file is not valid JSON: line %d, column %d: %s%s", kind, fault.line,
                    fault.column, show(fault.text).text, hint_for(&fault));
    return root;
}

static json_t *loose_member(json_t *object, const char *wanted)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach(object, key, value)
    {
        if (upolar_text_is(upolar_text_span(key), wanted))
            return value;
    }
    return NULL;
}

static bool check_header(json_t *root, const char *kind, unsigned newest, upolar_error *error)
{
    char wanted[32];
    (void)snprintf(wanted, sizeof wanted, "upolar-%s", kind);
    if (!json_is_object(root))
        return REFUSE(error, "a %s file holds a JSON object, not %s", kind, describe(root).text);
    const json_t *format = loose_member(root, "format");
    if (!json_is_string(format))
        return REFUSE(error, "not a %s file: it lacks \"format\": \"%s\"", kind, wanted);
    const text_span name = upolar_text_span(json_string_value(format));
    if (!upolar_text_is(name, wanted)) {
        const bool is_code = upolar_text_is(name, "upolar-code");
        if (is_code || upolar_text_is(name, "upolar-channel"))
            return REFUSE(error, "this is a %s file, but a %s file is needed here",
                          is_code ? "code" : "channel", kind);
        return REFUSE(error, "not a %s file: its format is %s, not '%s'", kind,
                      describe(format).text, wanted);
    }
    const json_t *member = loose_member(root, "version");
    int64_t version = 0;
    if (!member)
        return REFUSE(error, "the %s file lacks \"version\": %u", kind, newest);
    if (!upolar_json_integer(member, "version", 1, INT32_MAX, &version, error))
        return false;
    if (version > newest)
        return REFUSE(error,
                      "the %s file has version %lld, but gr-upolar %s reads up to version %u: "
                      "install a newer gr-upolar",
                      kind, (long long)version, upolar_version(), newest);
    return true;
}

json_t *upolar_json_parse(const void *bytes, size_t size, const char *kind, unsigned newest,
                          upolar_error *error)
{
    char *text = upolar_text_decode(bytes, size, error);
    if (!text)
        return NULL;
    json_t *root = load(text, kind, error);
    free(text);
    if (root && !check_header(root, kind, newest, error)) {
        json_decref(root);
        return NULL;
    }
    return root;
}

bool upolar_json_members(json_t *object, const char *what, const char *const *keys, size_t required,
                         json_t **values, upolar_error *error)
{
    for (size_t i = 0; keys[i]; i++)
        values[i] = NULL;
    if (!json_is_object(object))
        return REFUSE(error, "%s must be an object, not %s", what, describe(object).text);
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach(object, key, value)
    {
        const int index = upolar_text_find(upolar_text_span(key), keys);
        if (index < 0)
            return REFUSE(error, "%s has an unknown key '%s'; %s", what, show(key).text,
                          upolar_text_suggest(upolar_text_span(key), keys).text);
        if (values[index])
            return REFUSE(error, "%s has the key '%s' twice", what, keys[index]);
        values[index] = value;
    }
    for (size_t i = 0; keys[i]; i++) {
        if (json_is_null(values[i]))
            values[i] = NULL;
        if (!values[i] && i < required)
            return REFUSE(error, "%s lacks the key '%s'", what, keys[i]);
    }
    return true;
}

static bool read_number(const json_t *value, double *number)
{
    *number = json_number_value(value);
    return json_is_number(value) ||
           (json_is_string(value) &&
            upolar_text_number(upolar_text_span(json_string_value(value)), number));
}

bool upolar_json_number(const json_t *value, const char *what, double low, double high, double *out,
                        upolar_error *error)
{
    double number = 0;
    if (!value)
        return true;
    if (!read_number(value, &number) || number < low || number > high)
        return REFUSE(error, "%s must be a number from %s to %s, not %s", what,
                      upolar_text_print(low).text, upolar_text_print(high).text,
                      describe(value).text);
    *out = number;
    return true;
}

bool upolar_json_integer(const json_t *value, const char *what, int64_t low, int64_t high,
                         int64_t *out, upolar_error *error)
{
    double number = 0;
    if (!value)
        return true;
    if (!read_number(value, &number) || number != floor(number) || fabs(number) >= 0x1p53 ||
        (int64_t)number < low || (int64_t)number > high)
        return REFUSE(error, "%s must be a whole number from %lld to %lld, not %s", what,
                      (long long)low, (long long)high, describe(value).text);
    *out = (int64_t)number;
    return true;
}

bool upolar_json_flag(const json_t *value, const char *what, bool *out, upolar_error *error)
{
    static const char *const words[] = {"false", "true", "0", "1", NULL};
    if (!value)
        return true;
    const short_text spelled = describe(value);
    const char *text = json_is_string(value) ? json_string_value(value) : spelled.text;
    const int index = upolar_text_find(upolar_text_span(text), words);
    if (index < 0)
        return REFUSE(error, "%s must be true or false, not %s", what, spelled.text);
    *out = index % 2;
    return true;
}

bool upolar_json_string(const json_t *value, const char *what, const char **out,
                        upolar_error *error)
{
    if (!value)
        return true;
    if (!json_is_string(value))
        return REFUSE(error, "%s must be text in quotes, not %s", what, describe(value).text);
    *out = json_string_value(value);
    return true;
}

bool upolar_json_list(const json_t *value, const char *what, size_t low, size_t high,
                      upolar_error *error)
{
    if (!value)
        return true;
    if (!json_is_array(value))
        return REFUSE(error, "%s must be a list, not %s", what, describe(value).text);
    const size_t size = json_array_size(value);
    if (size != low && low == high)
        return REFUSE(error, "%s must have %zu entries, not %zu", what, low, size);
    if (size < low || size > high)
        return REFUSE(error, "%s must have %zu to %zu entries, not %zu", what, low, high, size);
    return true;
}

void upolar_json_name_file(const char *path, upolar_error *error)
{
    if (!error || error->status == UPOLAR_ERROR_MEMORY)
        return;
    const upolar_error cause = *error;
    upolar_fail(error, cause.status, "'%s': %s", show(path).text, cause.message);
}
