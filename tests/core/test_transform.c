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

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(known_answers)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
