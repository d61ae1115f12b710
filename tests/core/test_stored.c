/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <jansson.h>
#include <stdio.h>
#include <string.h>

#include <upolar/encoder.h>

#define ROOM 1024

static const char *text_of(const json_t *line, const char *key)
{
    return json_string_value(json_object_get(line, key));
}

static void check_line(const json_t *line)
{
    char path[ROOM];
    (void)snprintf(path, sizeof path, TESTS_DIR "/stored/%s", text_of(line, "code"));
    upolar_error error;
    upolar_code *code = upolar_code_open(path, &error);
    if (!code)
        fail_msg("%s", error.message);
    const char *payload = text_of(line, "payload"), *expected = text_of(line, "codeword");
    assert_int_equal(upolar_code_k(code), strlen(payload));
    assert_int_equal(upolar_code_n(code), strlen(expected));
    assert_true(strlen(expected) <= ROOM);

    uint8_t codeword[ROOM];
    upolar_encoder *encoder = upolar_encoder_create(code, NULL);
    upolar_encode(encoder, (const uint8_t *)payload, codeword); /* bit 0 of a digit is its value */
    for (size_t i = 0; expected[i]; i++)
        if (codeword[i] != expected[i] - '0')
            fail_msg("%s: symbol %zu has changed", path, i);
    upolar_encoder_destroy(encoder);
    upolar_code_destroy(code);
}

static size_t check_file(const char *path)
{
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    size_t count = 0;
    for (json_t *line; (line = json_loadf(file, JSON_DISABLE_EOF_CHECK, NULL)); count++) {
        check_line(line);
        json_decref(line);
    }
    (void)fclose(file);
    return count;
}

/* Users' stored codes must keep their codewords. Add to tests/stored, but never change it. */
static void stored_codes_give_their_codewords(void **state)
{
    (void)state;
    assert_int_equal(check_file(TESTS_DIR "/stored/codewords.jsonl"), 36);
    assert_int_equal(check_file(TESTS_DIR "/stored/codewords-3.jsonl"), 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stored_codes_give_their_codewords),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
