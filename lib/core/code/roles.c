/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "code/roles.h"

#include <stdio.h>
#include <string.h>

#include "base/error.h"
#include "base/json.h"

#define LINE_WIDTH 84

/* In the order of upolar_role, then the same in upper case. */
static const char LETTERS[] = "fhdcsFHDCS";

json_t *upolar_roles_to_json(const uint8_t *roles, size_t phases)
{
    json_t *lines = json_array();
    char line[LINE_WIDTH + 24];
    size_t used = 0;
    for (size_t phase = 0; phase < phases;) {
        size_t run = 1;
        while (phase + run < phases && roles[phase + run] == roles[phase])
            run++;
        if (run > 1)
            used += (size_t)snprintf(line + used, sizeof line - used, "%zu", run);
        line[used++] = LETTERS[roles[phase]];
        phase += run;
        if (used < LINE_WIDTH && phase < phases)
            continue;
        if (json_array_append_new(lines, json_stringn(line, used))) {
            json_decref(lines);
            return NULL;
        }
        used = 0;
    }
    return lines;
}

/* Adds the line's runs to `count`, and stores those that fit. */
static bool read_line(const char *line, uint8_t *roles, size_t phases, uint64_t *count,
                      upolar_error *error)
{
    for (text_span rest = upolar_text_trim(upolar_text_span(line)); rest.length;) {
        const char *at = rest.start;
        size_t run = *at >= '0' && *at <= '9' ? 0 : 1;
        for (; *at >= '0' && *at <= '9' && run <= UPOLAR_MAX_LENGTH; at++)
            run = run * 10 + (size_t)(*at - '0');
        const char *letter = *at ? strchr(LETTERS, *at) : NULL;
        if (!letter || run == 0) {
            upolar_fail(error, UPOLAR_ERROR_INVALID,
                        "roles: expected f, h, d, c or s, each after an optional count from 1 to "
                        "%zu, at '%s'",
                        phases, upolar_text_show(rest).text);
            return false;
        }
        if (*count + run <= phases)
            memset(roles + *count, (int)(letter - LETTERS) % (UPOLAR_SHAPING + 1), run);
        *count += run;
        rest = upolar_text_trim((text_span){at + 1, rest.length - (size_t)(at + 1 - rest.start)});
    }
    return true;
}

bool upolar_roles_from_json(const json_t *value, uint8_t *roles, size_t phases, upolar_error *error)
{
    const bool is_list = json_is_array(value);
    uint64_t count = 0;
    for (size_t i = 0; i < (is_list ? json_array_size(value) : 1); i++) {
        const char *line = "";
        if (!upolar_json_string(is_list ? json_array_get(value, i) : value, "roles", &line,
                                error) ||
            !read_line(line, roles, phases, &count, error))
            return false;
    }
    if (count != phases)
        upolar_fail(error, UPOLAR_ERROR_INVALID, "roles spell %llu phases, but the stages have %zu",
                    (unsigned long long)count, phases);
    return count == phases;
}
