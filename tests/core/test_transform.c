/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <upolar/transform.h>

#include "base/random.h"
#include "support/naive_code.h"

#define ROOM 4096

static size_t read_bits(const json_t *vector, const char *key, uint8_t *bits)
{
    const char *text = json_string_value(json_object_get(vector, key));
    const size_t count = strlen(text);
    assert_true(count <= ROOM);
    for (size_t i = 0; i < count; i++)
        bits[i] = text[i] == '1';
    return count;
}

static void known_answers(void **state)
{
    (void)state;
    FILE *file = fopen(TESTS_DIR "/vectors/transform.jsonl", "r");
    assert_non_null(file);
    size_t count = 0;
    for (json_t *vector; (vector = json_loadf(file, JSON_DISABLE_EOF_CHECK, NULL)); count++) {
        uint8_t x[ROOM], u[ROOM], out[ROOM];
        const size_t n = read_bits(vector, "x", x);
        read_bits(vector, "u", u);
        upolar_transform *transform =
            upolar_transform_create(json_string_value(json_object_get(vector, "stages")), NULL);
        assert_int_equal(upolar_transform_length(transform), n);
        assert_int_equal(upolar_transform_forward(transform, x, out, NULL), UPOLAR_OK);
        assert_memory_equal(out, u, n);
        assert_int_equal(upolar_transform_inverse(transform, u, out, NULL), UPOLAR_OK);
        assert_memory_equal(out, x, n);
        upolar_transform_destroy(transform);
        json_decref(vector);
    }
    assert_int_equal(count, 18);
    (void)fclose(file);
}

static void random_stages_match_the_naive_transform(void **state)
{
    (void)state;
    uint64_t random = 1;
    for (int trial = 0; trial < 600; trial++) {
        const naive_stages stages = naive_random_stages(&random, ROOM);
        uint8_t x[ROOM], u[ROOM], out[ROOM];
        for (size_t i = 0; i < stages.length; i++)
            x[i] = random_next(&random) & 1U;
        naive_transform(&stages, x, u);
        upolar_transform *transform = upolar_transform_create(stages.text, NULL);
        assert_int_equal(upolar_transform_length(transform), stages.length);
        assert_int_equal(upolar_transform_forward(transform, x, out, NULL), UPOLAR_OK);
        assert_memory_equal(out, u, stages.length);
        assert_int_equal(upolar_transform_inverse(transform, u, out, NULL), UPOLAR_OK);
        assert_memory_equal(out, x, stages.length);
        upolar_transform_destroy(transform);
    }
}

static void loose_spellings_become_canonical(void **state)
{
    (void)state;
    static const char *const cases[][2] = {{" SLOW : 2, 28 ,2 + Fast:09\r\n", "slow:2,28,2+fast:9"},
                                           {"slow:0,2,0+fast:0", "slow:0,2,0"},
                                           {"fast:0", "fast:0"},
                                           {"fast:24", "fast:24"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        upolar_transform *transform = upolar_transform_create(cases[i][0], NULL);
        assert_non_null(transform);
        assert_string_equal(upolar_transform_stages(transform), cases[i][1]);
        upolar_transform_destroy(transform);
    }
}

static void bad_stages_are_refused_by_name(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {NULL, "no stages"},
        {"", "'slow' or 'fast' at the end"},
        {"fats:3", "at 'fats:3'"},
        {"slow:0,5,1", "M0 must be even and at least 2, not 5"},
        {"slow:0,0,1", "not 0"},
        {"slow:0,4", "DEPTH at the end"},
        {"slow:-1,4,1", "L0, a whole number from 0, at '-1,4,1'"},
        {"slow:0,4,1+", "at the end"},
        {"slow:0,4,1 fast:3", "expected '+' at 'fast:3'"},
        {"fast:3.5", "at '.5'"},
        {"fast:3+slow:0,4,1", "nothing after the fast stage"},
        {"fast:\033[2J", "at '?[2J'"},
        {"fast:25", "limit"},
        {"fast:64", "limit"},
        {"fast:18446744073709551619", "limit"},
        {"slow:16777216,16777216,24", "limit"},
        {"slow:0,6,0+fast:22", "limit"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        upolar_error error;
        assert_null(upolar_transform_create(cases[i][0], &error));
        if (!strstr(error.message, cases[i][1]))
            fail_msg("%s", error.message);
        assert_int_equal(error.status,
                         strcmp(cases[i][1], "limit") ? UPOLAR_ERROR_INVALID : UPOLAR_ERROR_LIMIT);
    }
}

static void the_number_of_stages_is_bounded_by_the_length(void **state)
{
    (void)state;
    char text[400] = "slow:0,2,0";
    for (int count = 2; count <= 26; count++) {
        memcpy(text + strlen(text), "+slow:0,2,0", 12);
        upolar_transform *transform = upolar_transform_create(text, NULL);
        assert_int_equal(transform != NULL, count <= 24);
        upolar_transform_destroy(transform);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(known_answers),
        cmocka_unit_test(random_stages_match_the_naive_transform),
        cmocka_unit_test(loose_spellings_become_canonical),
        cmocka_unit_test(bad_stages_are_refused_by_name),
        cmocka_unit_test(the_number_of_stages_is_bounded_by_the_length),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
