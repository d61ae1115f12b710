/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <upolar/import.h>

#include "base/random.h"
#include "support/naive_code.h"

#define HEAD "{\"format\": \"upolar-code\", \"version\": 1, \"stages\": \"fast:4\", "
#define PLAIN HEAD "\"crc\": 0, \"roles\": \"8f8d\""

static void expect_refusal(upolar_code *code, const upolar_error *error, const char *cause)
{
    if (code)
        fail_msg("accepted, but expected: %s", cause);
    if (!strstr(error->message, cause))
        fail_msg("'%s' lacks '%s'", error->message, cause);
}

static void expect_roles(upolar_code *code, const char *digits)
{
    assert_non_null(code);
    const upolar_code_spec *spec = upolar_code_describe(code);
    assert_int_equal(spec->phases, strlen(digits));
    for (size_t phase = 0; phase < spec->phases; phase++)
        assert_int_equal(spec->roles[phase], digits[phase] - '0');
    upolar_code_destroy(code);
}

static void bad_specs_are_refused_by_name(void **state)
{
    (void)state;
    const uint8_t roles[] = {0, 2, 2, 2}, unknown[] = {2, 2, 9, 2};
    const upolar_input_law nan_law = {0, {NAN}}, deep = {5, {0.5}}, fair = {0, {0.5}};
    const struct {
        upolar_code_spec spec;
        const char *cause;
    } cases[] = {
        {{.stages = "fast:3", .roles = roles, .phases = 4}, "8 phases, but 4 roles"},
        {{.stages = "fast:2", .phases = 4}, "but 0 roles"},
        {{.roles = roles, .phases = 4}, "no stages"},
        {{.stages = "fast:2", .roles = unknown, .phases = 4}, "phase 2 has the unknown role 9"},
        {{.stages = "fast:2", .roles = roles, .phases = 4, .law = &nan_law}, "nan"},
        {{.stages = "fast:2", .roles = roles, .phases = 4, .law = &deep}, "order 5"},
        {{.stages = "fast:2", .roles = roles, .phases = 4, .law = &fair, .shaping = 7}, "rule 7"},
        {{.stages = "fast:2", .roles = roles, .phases = 4, .note = "caf\xE9"}, "not UTF-8"}};
    upolar_error error;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        expect_refusal(upolar_code_create(&cases[i].spec, &error), &error, cases[i].cause);
    expect_refusal(upolar_code_from_frozen("fast:2", (size_t[]){0, 4}, 2, 0, &error), &error,
                   "position 4 is not from 0 to 3");
    expect_refusal(upolar_code_from_frozen("fast:2", (size_t[]){1, 1}, 2, 0, &error), &error,
                   "1 is listed twice");
}

static void bad_files_are_refused_by_name(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {HEAD "\"crc\": 0, \"roles\": \"16f\"}", "k = 0"},
        {HEAD "\"crc\": 8, \"roles\": \"8f8d\"}", "a CRC of 8 bits leaves no room"},
        {HEAD "\"crc\": 7, \"roles\": \"16d\"}", "not 7"},
        {HEAD "\"roles\": \"16d\"}", "lacks the key 'crc'"},
        {HEAD "\"crc\": 0, \"roles\": \"8f9d\"}", "17 phases, but the stages have 16"},
        {HEAD "\"crc\": 0, \"roles\": [\"8f\"]}", "8 phases"},
        {HEAD "\"crc\": 0, \"roles\": \"8f8x\"}", "at '8x'"},
        {HEAD "\"crc\": 0, \"roles\": \"8f8\"}", "at '8'"},
        {HEAD "\"crc\": 0, \"roles\": \"0f16d\"}", "at '0f16d'"},
        {HEAD "\"crc\": 0, \"roles\": \"18446744073709551632d\"}", "at '1844"},
        {HEAD "\"crc\": 0, \"roles\": [0, 1]}", "roles must be text"},
        {HEAD "\"crc\": 0, \"roles\": \"8d8s\"}", "8 shaping phases but no input law"},
        {HEAD "\"crc\": 0, \"roles\": \"8d8f\", \"n\": 12, \"input_law\": [0.3]}", "shortened"},
        {PLAIN ", \"k\": 17}", "k is 17"},
        {PLAIN ", \"n\": 17}", "length 17"},
        {PLAIN ", \"n\": 12}", "phase 12 to be frozen"},
        {PLAIN ", \"seed\": 4294967296}", "4294967296"},
        {PLAIN ", \"spred\": true}", "did you mean 'spread'"},
        {PLAIN ", \"input_law\": [0.1, 0.2, 0.3]}", "not 3"},
        {PLAIN ", \"input_law\": [0]}", "not 0"},
        {PLAIN ", \"input_law\": [0.8, 0.2], \"spread\": true}", "Markov"},
        {PLAIN ", \"input_law\": [0.2], \"shaping\": \"likliest\"}", "did you mean 'likeliest'"},
        {"{\"format\": \"upolar-code\", \"version\": 4}", "version 4"},
        {PLAIN ", \"systematic\": true}", "\"version\": 3"},
        {PLAIN ", \"spread\": true, \"parity_aware\": true}", "\"version\": 2"},
        {"{\"format\": \"upolar-channel\", \"version\": 1}", "channel file"},
        {"n4096-r42x", "did you mean 'n4096-r42'"},
        {"missing.json", "cannot read 'missing.json'"},
        {TESTS_DIR, "cannot read"},
        {TESTS_DIR "/vectors/transform.jsonl", "transform.jsonl': "},
        {" ", "no code"},
        {NULL, "no code"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        upolar_error error;
        expect_refusal(upolar_code_open(cases[i][0], &error), &error, cases[i][1]);
    }
}

static void files_may_be_spelt_loosely(void **state)
{
    (void)state;
    const char text[] =
        "\xEF\xBB\xBF{\"Format\": \"upolar-code\", \"VERSION\": 1,\r\n"
        "\" stages\": \"Fast: 3\", \"CRC\": \"0\", \"roles\": [\" 2F h\", \"ffc 2D\"]}";
    expect_roles(upolar_code_open(text, NULL), "00100322");
    char wide[2 * sizeof text] = "\xFF\xFE";
    for (size_t i = 3; text[i]; i++)
        wide[2 * i - 4] = text[i];
    expect_roles(upolar_code_parse(wide, 2 * strlen(text) - 4, NULL), "00100322");
}

static void expect_same(const upolar_code *code, const upolar_code_spec *wanted)
{
    const upolar_code_spec *spec = upolar_code_describe(code);
    assert_int_equal(spec->phases, wanted->phases);
    assert_memory_equal(spec->roles, wanted->roles, wanted->phases);
    assert_int_equal(spec->spread, wanted->spread);
    assert_int_equal(spec->seed, wanted->seed);
    assert_int_equal(spec->shaping, wanted->shaping);
    assert_string_equal(spec->note, wanted->note);
    assert_int_equal(spec->law->order, wanted->law->order);
    assert_memory_equal(spec->law->p_one, wanted->law->p_one, sizeof spec->law->p_one);
}

static void random_codes_survive_a_file_and_a_copy(void **state)
{
    (void)state;
    uint64_t random = 5;
    for (int trial = 0; trial < 100; trial++) {
        uint8_t roles[4096] = {UPOLAR_DATA};
        const naive_stages stages = naive_random_stages(&random, sizeof roles);
        for (size_t i = 1; i < stages.length; i++)
            roles[i] = random_next(&random) % (trial + 1) ? roles[i - 1] : random_next(&random) % 5;
        upolar_input_law law = {.order = trial % 5};
        for (unsigned s = 0; s < 1U << law.order; s++)
            law.p_one[s] = 0.1 + 0.8 * random_uniform(&random);
        const upolar_code_spec spec = {.stages = stages.text,
                                       .roles = roles,
                                       .phases = stages.length,
                                       .spread = law.order == 0,
                                       .seed = (uint32_t)random_next(&random),
                                       .law = &law,
                                       .note = " \"Arıkan\" \\ \n\033[2J\xC2\x9B {",
                                       .shaping = trial % 2};
        upolar_code *code = upolar_code_create(&spec, NULL);
        upolar_code *copy = upolar_code_copy(code, NULL);
        upolar_code_destroy(code);
        char *text = upolar_code_to_json(copy, NULL);
        code = upolar_code_open(text, NULL);
        assert_non_null(code);
        expect_same(code, &spec);
        upolar_string_free(text);
        upolar_code_destroy(code);
        upolar_code_destroy(copy);
    }
}

static void ready_made_codes_are_what_their_names_say(void **state)
{
    (void)state;
    size_t index = 0;
    for (const char *name; (name = upolar_ready_made_name(index)); index++) {
        char *rest = NULL;
        const size_t n = strtoul(name + strcspn(name, "123456789"), &rest, 10);
        upolar_code *code = upolar_code_open(name, NULL);
        assert_non_null(code);
        assert_int_equal(upolar_code_n(code), n);
        /* The name rounds the rate to hundredths, and the payload is rounded up to bytes. */
        const double over = upolar_code_k(code) - strtod(rest + 2, NULL) * n / 100;
        assert_true(over > -0.005 * n && over < 0.005 * n + 8);
        assert_int_equal(upolar_code_k(code) % 8, 0);
        upolar_code_destroy(code);
    }
    assert_true(index > 0);
    assert_null(upolar_ready_made_name(SIZE_MAX));
    upolar_code *code = upolar_code_open(" N4096_R42\n", NULL);
    assert_non_null(code);
    upolar_code_destroy(code);
}

static upolar_code *import_list(const char *text, upolar_error *error)
{
    return upolar_import_frozen(text, strlen(text), "fast:3", 0, error);
}

static void frozen_lists_are_imported(void **state)
{
    (void)state;
    static const char *const good[] = {"0 1 2 4",
                                       "[4, 2, 1, 0]",
                                       "\xEF\xBB\xBF(0;1;2;4,)",
                                       "0\r\n1\r\n2\r\n4\r\n",
                                       "# n = 8\n{0,1,2,4} # 7",
                                       "array([0, 1, 2, 4], dtype=int32)",
                                       "0.0e+00 1.0e+00 2.0e+00 4.0e+00"};
    for (size_t i = 0; i < sizeof good / sizeof *good; i++)
        expect_roles(import_list(good[i], NULL), "00020222");
    static const char *const bad[][2] = {{"0 1\n8", "line 2: '8' is not a position from 0 to 7"},
                                         {"0 -1", "'-1'"},
                                         {"1.5", "'1.5'"},
                                         {"0,#N/A,2", "'#N/A'"},
                                         {"0\n#DIV/0!\n2", "line 2: '#DIV/0!'"},
                                         {"[0 1 ... 4]", "middle left out"},
                                         {"1 1 1 0 1 0 0 0", "not a mask"},
                                         {"4\nawgn\n0.5\n3 2 1 0", "AFF3CT"},
                                         {"0 1 2 3 4 5 6 7", "k = 0"},
                                         {"", "no frozen position"}};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        upolar_error error;
        expect_refusal(import_list(bad[i][0], &error), &error, bad[i][1]);
    }
}

static upolar_code *import_ranking(const char *text, size_t length, size_t k, upolar_error *error)
{
    return upolar_import_aff3ct(text, strlen(text), length, k, 0, error);
}

static void reliability_files_are_imported(void **state)
{
    (void)state;
    const char *text = "8\nawgn\n0.5\n7 6 5 3 4 2 1 0 \n";
    upolar_error error;
    expect_roles(import_ranking(text, 0, 4, NULL), "00020222");
    expect_roles(import_ranking(text, 4, 2, NULL), "0022");
    expect_roles(import_ranking("4\r\nbec\r\n0,5\r\n3 1 2 0", 0, 2, NULL), "0202");
    expect_refusal(import_ranking(text, 0, 9, &error), &error, "k = 9");
    expect_refusal(import_ranking(text, 0, 0, &error), &error, "k = 0");
    expect_refusal(import_ranking(text, 16, 4, &error), &error, "length 16");
    expect_refusal(import_ranking(text, 6, 4, &error), &error, "length 6");
    expect_refusal(import_ranking("8 awgn 0.5 7 6 5", 0, 2, &error), &error, "ranks 3 positions");
    expect_refusal(import_ranking("4 awgn 0.5 3 2 2 0", 0, 2, &error), &error, "2 is listed twice");
    expect_refusal(import_ranking("[0, 1, 2]", 0, 2, &error), &error, "not '0'");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_specs_are_refused_by_name),
        cmocka_unit_test(bad_files_are_refused_by_name),
        cmocka_unit_test(files_may_be_spelt_loosely),
        cmocka_unit_test(random_codes_survive_a_file_and_a_copy),
        cmocka_unit_test(ready_made_codes_are_what_their_names_say),
        cmocka_unit_test(frozen_lists_are_imported),
        cmocka_unit_test(reliability_files_are_imported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
