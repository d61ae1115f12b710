/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BASE_JSON_H
#define UPOLAR_BASE_JSON_H

/*
 * The project's files: a JSON object that starts {"format": "upolar-KIND", "version": N, ...},
 * where KIND is "code" or "channel". Functions that return bool fill `error` when false.
 */

#include <jansson.h>

#include "base/text.h"

#define JSON_MAX_NESTING 16
#define JSON_MAX_VALUES (1 << 20)

/* Whether `source` is a file's text rather than a name or a path. */
bool upolar_json_is_text(const char *source);

/* Decodes and parses a file of `kind`, of version 1 to `newest`. Release it with json_decref. */
json_t *upolar_json_parse(const void *bytes, size_t size, const char *kind, unsigned newest,
                          upolar_error *error);

/*
 * Sets values[i] to the member named keys[i], or to NULL if that is absent or null. `keys` ends
 * with NULL (list "format" and "version" for a root), and its first `required` must be present.
 * Keys match as by upolar_text_is; unknown and repeated ones are refused. `what` names the object.
 */
bool upolar_json_members(json_t *object, const char *what, const char *const *keys, size_t required,
                         json_t **values, upolar_error *error);

/*
 * Each reads the value called `what`, and leaves `out` alone if `value` is NULL. Numbers and flags
 * may be in quotes, and a whole number may be written 16.0. Bounds are inclusive.
 */
bool upolar_json_number(const json_t *value, const char *what, double low, double high, double *out,
                        upolar_error *error);
bool upolar_json_integer(const json_t *value, const char *what, int64_t low, int64_t high,
                         int64_t *out, upolar_error *error);
bool upolar_json_flag(const json_t *value, const char *what, bool *out, upolar_error *error);
/* The string lives as long as `value`. */
bool upolar_json_string(const json_t *value, const char *what, const char **out,
                        upolar_error *error);
/* Checks for a list of `low` to `high` entries. */
bool upolar_json_list(const json_t *value, const char *what, size_t low, size_t high,
                      upolar_error *error);

/* A new root holding "format" and "version", or NULL if memory ran out. */
json_t *upolar_json_create(const char *kind, unsigned version);
/*
 * The file's text: a line for each member of `root`, and for each object in a list. Free it.
 * A NULL root is reported as a failed allocation.
 */
char *upolar_json_dump(json_t *root, upolar_error *error);

/* Puts "'path': " before the message in `error`. */
void upolar_json_name_file(const char *path, upolar_error *error);

#endif
