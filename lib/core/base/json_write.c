/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/json.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

/* Jansson's own writer gives 0.84 as 0.83999999999999997, and each list entry a line. */

/* With no `text`, writing only measures. */
typedef struct {
    char *text;
    size_t used;
} writer;

json_t *upolar_json_create(const char *kind, unsigned version)
{
    char format[32];
    (void)snprintf(format, sizeof format, "upolar-%s", kind);
    json_t *root = json_object();
    if (json_object_set_new(root, "format", json_string(format)) ||
        json_object_set_new(root, "version", json_integer(version))) {
        json_decref(root);
        return NULL;
    }
    return root;
}

static void put(writer *out, const char *text)
{
    const size_t length = strlen(text);
    if (out->text)
        memcpy(out->text + out->used, text, length + 1);
    out->used += length;
}

static void put_string(writer *out, const char *text)
{
    put(out, "\"");
    for (const uint8_t *c = (const uint8_t *)text; *c; c++) {
        char piece[8] = {(char)*c};
        /* U+0080 to U+009F steer terminals as the ASCII controls do. */
        const bool high_control = c[0] == 0xC2 && c[1] >= 0x80 && c[1] < 0xA0;
        c += high_control;
        if (*c == '"' || *c == '\\' || *c == '\n')
            (void)snprintf(piece, sizeof piece, "\\%c", *c == '\n' ? 'n' : *c);
        else if (*c < 0x20 || *c == 0x7F || high_control)
            (void)snprintf(piece, sizeof piece, "\\u%04x", *c);
        put(out, piece);
    }
    put(out, "\"");
}

static void put_value(writer *out, json_t *value, unsigned depth);

static void put_object(writer *out, json_t *object, unsigned depth)
{
    const char *separator = depth ? "" : "\n  ";
    const char *key = NULL;
    json_t *value = NULL;
    put(out, "{");
    json_object_foreach(object, key, value)
    {
        put(out, separator);
        put_string(out, key);
        put(out, ": ");
        put_value(out, value, depth + 1);
        separator = depth ? ", " : ",\n  ";
    }
    put(out, depth ? "}" : "\n}\n");
}

static void put_list(writer *out, json_t *list, unsigned depth)
{
    const json_t *first = json_array_get(list, 0);
    const bool lines = depth == 1 && (json_is_object(first) || json_is_string(first));
    put(out, lines ? "[\n    " : "[");
    for (size_t i = 0; i < json_array_size(list); i++) {
        put(out, i == 0 ? "" : lines ? ",\n    " : ", ");
        put_value(out, json_array_get(list, i), depth + 1);
    }
    put(out, lines ? "\n  ]" : "]");
}

static void put_value(writer *out, json_t *value, unsigned depth)
{
    if (json_is_object(value))
        put_object(out, value, depth);
    else if (json_is_array(value))
        put_list(out, value, depth);
    else if (json_is_string(value))
        put_string(out, json_string_value(value));
    else if (json_is_number(value))
        put(out, upolar_text_print(json_number_value(value)).text);
    else
        put(out, json_is_null(value) ? "null" : json_is_true(value) ? "true" : "false");
}

char *upolar_json_dump(json_t *root, upolar_error *error)
{
    writer out = {NULL, 0};
    if (root) {
        put_value(&out, root, 0);
        out = (writer){malloc(out.used + 1), 0};
    }
    if (!out.text) {
        upolar_fail_memory(error);
        return NULL;
    }
    put_value(&out, root, 0);
    return out.text;
}
