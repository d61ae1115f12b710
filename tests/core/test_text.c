/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support/channels.h"

#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/json.h"

static void every_encoding_gives_the_same_text(void **state)
{
    (void)state;
    const uint32_t points[] = {0xFEFF, '{', 0xE9, '\r', '\n', 0x1F4E1, '\r', '}', '\r', '\n'};
    for (size_t form = 0; form < 8; form++) {
        const size_t width = form & 1 ? 4 : 2;
        uint8_t bytes[64];
        size_t size = 0;
        for (size_t i = form >> 2; i < COUNT_OF(points); i++) {
            const bool pair = width == 2 && points[i] > 0xFFFF;
            const uint32_t units[] = {pair ? 0xD83D : points[i], 0xDCE1};
            for (size_t j = 0; j < (pair ? 2 * width : width); j++)
                bytes[size++] = (uint8_t)(units[j / width] >>
                                          8 * (form & 2 ? width - 1 - j % width : j % width));
        }
        char *text = upolar_text_decode(bytes, size, NULL);
        assert_string_equal(text + strspn(text, " "), "{\xC3\xA9\n\xF0\x9F\x93\xA1\n}");
        free(text);
        assert_null(upolar_text_decode(bytes, size - 1, NULL));
    }
    assert_null(upolar_text_decode("{ \0 }", 5, NULL));
}

static void files_are_read_within_their_limit(void **state)
{
    (void)state;
    const char *path = TESTS_DIR "/stored/channel-edges.json";
    upolar_error error;
    size_t size = 0, again = 0;
    free(upolar_text_read_file(path, 1 << 20, &size, NULL));
    char *bytes = upolar_text_read_file(path, size, &again, NULL);
    assert_true(bytes && size > 0 && again == size && strlen(bytes) == size);
    free(bytes);
    assert_null(upolar_text_read_file(path, size - 1, &again, &error));
    assert_int_equal(error.status, UPOLAR_ERROR_LIMIT);
}

static void a_pipe_without_a_writer_does_not_hang(void **state)
{
    (void)state;
    char folder[] = "/tmp/upolar-XXXXXX", path[64];
    assert_non_null(mkdtemp(folder));
    (void)snprintf(path, sizeof path, "%s/pipe", folder);
    assert_int_equal(mkfifo(path, 0600), 0);
    upolar_error error;
    const upolar_channel *channel = upolar_channel_open(path, &error);
    unlink(path);
    rmdir(folder);
    assert_null(channel);
    assert_non_null(strstr(error.message, "empty"));
}

static void numbers_read_back_exactly(void **state)
{
    (void)state;
    uint64_t random = 1;
    double value = 0;
    for (int i = 0; i < 1000; i++) {
        const double number = ldexp(random_uniform(&random) - 0.5, i - 500);
        assert_true(upolar_text_number(upolar_text_span(upolar_text_print(number).text), &value));
        assert_true(value == number);
    }
    assert_string_equal(upolar_text_print(0.84).text, "0.84");
    assert_string_equal(upolar_text_print(4294967295.0).text, "4294967295");
    const char *const bad[] = {"", "0,5", "1 2", "inf", "nan", "1e999", "0x10", "1e", "--1"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(upolar_text_number(upolar_text_span(bad[i]), &value));
}

static void messages_show_text_safely(void **state)
{
    (void)state;
    assert_string_equal(upolar_text_show(upolar_text_span("\xC3\xA9\x1B\xC2\x9B\xFF\xE2\x82")).text,
                        "\xC3\xA9\\x1b\\xc2\\x9b\\xff\\xe2\\x82");
    char long_text[1000] = "";
    memset(long_text, 1, sizeof long_text - 1);
    assert_non_null(strstr(upolar_text_show(upolar_text_span(long_text)).text, "\\x01..."));
}

static void json_is_read_loosely_but_never_ambiguously(void **state)
{
    (void)state;
    upolar_channel *channel =
        open_channel("\xEF\xBB\xBF{\" Format\": \"UPOLAR_Channel \",\r\n"
                     "\"VERSION\": 1.0, \"start\": null, \"Outputs \": "
                     "[{\"Flip\": \" 0.25\"}], \"name\": \"a\\u001b\\\"[[[\"}");
    char *text = upolar_channel_to_json(channel, NULL);
    assert_non_null(strstr(text, "\"a\\u001b\\\"[[[\""));
    assert_non_null(strstr(text, "[[0.75, 0.25], [0.25, 0.75]]"));
    upolar_string_free(text);
    upolar_channel_destroy(channel);

    const char *const cases[][2] = {
        {CHANNEL_FILE("\"name\": \"a\", \"Name\": \"b\""), "'name' twice"},
        {CHANNEL_FILE("\"name\": \"a\", \"name\": \"b\""), "duplicate"},
        {CHANNEL_FILE("\n\n\"name\": ,"), "line 3"},
        {CHANNEL_FILE("\"name\": \"\xE9\""), "save it as UTF-8"},
        {CHANNEL_FILE("\"name\": 5"), "not 5"},
        {CHANNEL_FILE("\"name\": [[[[[[[[[[[[[[[[[["), "deeper than 16"},
        {"{\"version\": 1}", "lacks \"format\""},
        {"{\"format\": \"upolar-channel\"}", "lacks \"version\""},
        {"[1]", "not a list"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        upolar_error error;
        assert_null(upolar_channel_parse(cases[i][0], strlen(cases[i][0]), &error));
        if (!strstr(error.message, cases[i][1]))
            fail_msg("%s gave: %s", cases[i][0], error.message);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_encoding_gives_the_same_text),
        cmocka_unit_test(files_are_read_within_their_limit),
        cmocka_unit_test(a_pipe_without_a_writer_does_not_hang),
        cmocka_unit_test(numbers_read_back_exactly),
        cmocka_unit_test(messages_show_text_safely),
        cmocka_unit_test(json_is_read_loosely_but_never_ambiguously),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
