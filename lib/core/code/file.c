/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The code file, as docs/formats/code-files.md defines it. */
#include <stdlib.h>

#include "base/error.h"
#include "base/json.h"
#include "code/code.h"
#include "code/names.h"
#include "code/roles.h"

/* A code takes the oldest version that can hold it, so that older releases read all they can. */
#define FIRST_VERSION 1
#define PARITY_AWARE_VERSION 2
#define NEWEST_VERSION 3 /* systematic codes, and those of a standard */

enum {
    FORMAT,
    VERSION,
    STAGES,
    CRC,
    ROLES,
    N,
    K,
    SPREAD,
    SEED,
    LAW,
    SHAPING,
    NOTE,
    PARITY_AWARE,
    SYSTEMATIC,
    KEY_COUNT
};
static const char *const KEYS[] = {"format",  "version", "stages",       "crc",        "roles",
                                   "n",       "k",       "spread",       "seed",       "input_law",
                                   "shaping", "note",    "parity_aware", "systematic", NULL};

/* The file of a standard's code has only its name. */
#define STANDARD 2
static const char *const STANDARD_KEYS[] = {"format", "version", "standard", NULL};

/* In the order of upolar_shaping_rule. */
static const char *const RULES[] = {"drawn", "likeliest", NULL};

static bool read_rule(const json_t *value, upolar_shaping_rule *rule, upolar_error *error)
{
    const char *name = RULES[UPOLAR_SHAPING_DRAWN];
    if (!upolar_json_string(value, KEYS[SHAPING], &name, error))
        return false;
    const text_span span = upolar_text_span(name);
    const int index = upolar_text_find(span, RULES);
    if (index < 0)
        upolar_fail(error, UPOLAR_ERROR_INVALID, "the shaping rule '%s' is unknown; %s",
                    upolar_text_show(span).text, upolar_text_suggest(span, RULES).text);
    else
        *rule = (upolar_shaping_rule)index;
    return index >= 0;
}

static bool read_law(const json_t *list, upolar_input_law *law, upolar_error *error)
{
    if (!upolar_json_list(list, KEYS[LAW], 1, 1 << UPOLAR_MAX_LAW_ORDER, error))
        return false;
    const size_t size = json_array_size(list);
    if (size & (size - 1)) {
        upolar_fail(error, UPOLAR_ERROR_INVALID,
                    "input_law must have 1, 2, 4, 8 or 16 entries, not %zu", size);
        return false;
    }
    law->order = (unsigned)__builtin_ctzll(size);
    for (size_t s = 0; s < size; s++)
        if (!upolar_json_number(json_array_get(list, s), "an entry of input_law", 0, 1,
                                &law->p_one[s], error))
            return false;
    return true;
}

/* Fills all of `spec` but its roles and law. */
static bool read_settings(json_t *const *values, upolar_code_spec *spec, upolar_error *error)
{
    int64_t n = 0, crc = 0, seed = 0;
    if (!upolar_json_string(values[STAGES], KEYS[STAGES], &spec->stages, error) ||
        !upolar_json_integer(values[N], KEYS[N], 1, UPOLAR_MAX_LENGTH, &n, error) ||
        !upolar_json_integer(values[CRC], KEYS[CRC], 0, 32, &crc, error) ||
        !upolar_json_integer(values[SEED], KEYS[SEED], 0, UINT32_MAX, &seed, error) ||
        !upolar_json_flag(values[SPREAD], KEYS[SPREAD], &spec->spread, error) ||
        !read_rule(values[SHAPING], &spec->shaping, error) ||
        !upolar_json_string(values[NOTE], KEYS[NOTE], &spec->note, error))
        return false;
    spec->length = (size_t)n;
    spec->crc_bits = (unsigned)crc;
    spec->seed = (uint32_t)seed;
    upolar_transform *transform = upolar_transform_create(spec->stages, error);
    spec->phases = transform ? transform->length : 0;
    upolar_transform_destroy(transform);
    return spec->phases != 0;
}

static bool has_version(json_t *const *values, int needed, const char *kind, upolar_error *error)
{
    int64_t version = 0;
    if (!upolar_json_integer(values[VERSION], KEYS[VERSION], FIRST_VERSION, NEWEST_VERSION,
                             &version, error))
        return false;
    if (version < needed)
        upolar_fail(error, UPOLAR_ERROR_INVALID, "a %s code needs \"version\": %d, not %d", kind,
                    needed, (int)version);
    return version >= needed;
}

typedef upolar_code *(*constructor)(const upolar_code_spec *spec, upolar_error *error);

static bool read_kind(json_t *const *values, constructor *create, upolar_error *error)
{
    bool parity_aware = false, systematic = false;
    if (!upolar_json_flag(values[PARITY_AWARE], KEYS[PARITY_AWARE], &parity_aware, error) ||
        !upolar_json_flag(values[SYSTEMATIC], KEYS[SYSTEMATIC], &systematic, error))
        return false;
    if (parity_aware && systematic) {
        upolar_fail(error, UPOLAR_ERROR_INVALID, "a systematic code cannot be parity-aware");
        return false;
    }
    *create = systematic     ? upolar_code_create_systematic
              : parity_aware ? upolar_code_create_parity_aware
                             : upolar_code_create;
    return (!parity_aware || has_version(values, PARITY_AWARE_VERSION, "parity-aware", error)) &&
           (!systematic || has_version(values, NEWEST_VERSION, "systematic", error));
}

static upolar_code *read_code(json_t *root, upolar_error *error)
{
    json_t *values[KEY_COUNT];
    upolar_code_spec spec = {0};
    upolar_input_law law = {0};
    int64_t k = 0;
    constructor create = NULL;
    if (!upolar_json_members(root, "the code file", KEYS, ROLES + 1, values, error) ||
        !read_settings(values, &spec, error) || !read_kind(values, &create, error) ||
        !upolar_json_integer(values[K], KEYS[K], 1, UPOLAR_MAX_LENGTH, &k, error) ||
        (values[LAW] && !read_law(values[LAW], &law, error)))
        return NULL;
    uint8_t *roles = malloc(spec.phases);
    spec.roles = roles;
    spec.law = values[LAW] ? &law : NULL;
    upolar_code *code = NULL;
    if (!roles)
        upolar_fail_memory(error);
    else if (upolar_roles_from_json(values[ROLES], roles, spec.phases, error))
        code = create(&spec, error);
    free(roles);
    if (code && k && (size_t)k != code->k) {
        upolar_fail(error, UPOLAR_ERROR_INVALID,
                    "k is %zu, but the roles and a CRC of %u bits give k = %zu", (size_t)k,
                    spec.crc_bits, code->k);
        upolar_code_destroy(code);
        return NULL;
    }
    return code;
}

static upolar_code *read_standard(json_t *root, upolar_error *error)
{
    json_t *values[STANDARD + 1];
    const char *name = "";
    if (!upolar_json_members(root, "the file of a standard's code", STANDARD_KEYS, STANDARD + 1,
                             values, error) ||
        !has_version(values, NEWEST_VERSION, "standard's", error) ||
        !upolar_json_string(values[STANDARD], STANDARD_KEYS[STANDARD], &name, error))
        return NULL;
    return upolar_code_from_name(name, error);
}

upolar_code *upolar_code_parse(const void *bytes, size_t size, upolar_error *error)
{
    if (size > MAX_CODE_FILE) {
        upolar_fail(error, UPOLAR_ERROR_LIMIT,
                    "a code file of %zu bytes is past the limit of %zu bytes", size, MAX_CODE_FILE);
        return NULL;
    }
    json_t *root = upolar_json_parse(bytes, size, "code", NEWEST_VERSION, error);
    const bool is_standard = json_object_get(root, STANDARD_KEYS[STANDARD]);
    upolar_code *code = root ? (is_standard ? read_standard : read_code)(root, error) : NULL;
    json_decref(root);
    return code;
}

static json_t *law_to_json(const upolar_input_law *law)
{
    json_t *list = json_array();
    for (unsigned s = 0; s < 1U << law->order; s++)
        if (json_array_append_new(list, json_real(law->p_one[s]))) {
            json_decref(list);
            return NULL;
        }
    return list;
}

static bool set(json_t *root, int key, json_t *value)
{
    return json_object_set_new(root, KEYS[key], value) == 0;
}

static bool describe(json_t *root, const upolar_code *code)
{
    const upolar_code_spec *spec = &code->spec;
    if (code->standard[0])
        return json_object_set_new(root, STANDARD_KEYS[STANDARD], json_string(code->standard)) == 0;
    return (!spec->note || set(root, NOTE, json_string(spec->note))) &&
           set(root, STAGES, json_string(spec->stages)) &&
           set(root, N, json_integer((json_int_t)code->n)) &&
           set(root, K, json_integer((json_int_t)code->k)) &&
           set(root, CRC, json_integer(spec->crc_bits)) &&
           set(root, SPREAD, json_boolean(spec->spread)) &&
           (!code->parity_aware || set(root, PARITY_AWARE, json_true())) &&
           (!code->systematic || set(root, SYSTEMATIC, json_true())) &&
           set(root, SEED, json_integer(spec->seed)) &&
           (!spec->law || set(root, LAW, law_to_json(spec->law))) &&
           (!spec->law || set(root, SHAPING, json_string(RULES[spec->shaping]))) &&
           set(root, ROLES, upolar_roles_to_json(spec->roles, spec->phases));
}

char *upolar_code_to_json(const upolar_code *code, upolar_error *error)
{
    json_t *root = upolar_json_create("code", code->systematic || code->standard[0] ? NEWEST_VERSION
                                              : code->parity_aware ? PARITY_AWARE_VERSION
                                                                   : FIRST_VERSION);
    char *text = upolar_json_dump(root && describe(root, code) ? root : NULL, error);
    json_decref(root);
    return text;
}
