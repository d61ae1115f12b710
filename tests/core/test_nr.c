/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdio.h>

#include <upolar/upolar.h>

#include "base/random.h"

#define MOST_K 1706
#define MOST_N 16385

static upolar_code *open_code(const char *name)
{
    upolar_error error;
    upolar_code *code = upolar_code_open(name, &error);
    if (!code)
        fail_msg("%s", error.message);
    return code;
}

/* TS 38.212, 5.3.1.2, with its cyclic register. */
static void check_parities(const upolar_code_spec *spec, const uint8_t *u)
{
    uint8_t cyclic[5] = {0};
    for (size_t phase = 0; phase < spec->phases; phase++) {
        if (spec->roles[phase] == UPOLAR_CHECK)
            assert_int_equal(u[phase], cyclic[phase % 5]);
        else
            cyclic[phase % 5] ^= u[phase];
    }
}

/* From n = 256 on the roles stay as they are. The code is linear, so single bits show it all. */
static void parity_checks_are_the_standards_at_every_size(void **state)
{
    (void)state;
    for (size_t k = 12; k <= 19; k++)
        for (size_t n = k + 9; n <= 256; n++) {
            char name[48];
            (void)snprintf(name, sizeof name, "nr-uci:k=%zu,n=%zu", k, n);
            upolar_code *code = open_code(name);
            upolar_encoder *encoder = upolar_encoder_create(code, NULL);
            for (size_t bit = 0; bit < k; bit++) {
                uint8_t payload[19] = {0}, codeword[256], u[256];
                payload[bit] = 1;
                upolar_encode(encoder, payload, codeword);
                upolar_encoder_phases(encoder, u);
                check_parities(upolar_code_describe(code), u);
            }
            upolar_encoder_destroy(encoder);
            upolar_code_destroy(code);
        }
}

static void cross(const upolar_code *code, const char *channel_name, unsigned list, bool precise)
{
    static uint8_t payload[MOST_K], decoded[MOST_K], codeword[MOST_N];
    static float y[MOST_N];
    upolar_decoder_options options = upolar_decoder_defaults();
    options.list_size = list;
    options.adaptive = false;
    options.precise = precise;
    upolar_channel *channel = upolar_channel_open(channel_name, NULL);
    upolar_simulator *simulator = upolar_simulator_create(channel, list, NULL);
    upolar_encoder *encoder = upolar_encoder_create(code, NULL);
    upolar_decoder *decoder = upolar_decoder_create(code, channel, &options, NULL);
    for (size_t i = 0; i < upolar_code_k(code); i++)
        payload[i] = random_at(list, i) & 1U;
    upolar_encode(encoder, payload, codeword);
    upolar_simulator_run(simulator, codeword, upolar_code_n(code), y, NULL);
    assert_true(upolar_decode(decoder, y, decoded).ok);
    assert_memory_equal(decoded, payload, upolar_code_k(code));
    upolar_decoder_destroy(decoder);
    upolar_encoder_destroy(encoder);
    upolar_simulator_destroy(simulator);
    upolar_channel_destroy(channel);
}

static void every_branch_decodes_from_a_copy(void **state)
{
    (void)state;
    static const char *const names[] = {"nr-uci:k=12,n=21",
                                        "nr-uci:k=16,n=100",
                                        "nr-uci:k=19,n=300",
                                        "nr-uci:k=30,n=45",
                                        "nr-uci:k=20,n=8192",
                                        "nr-uci:k=360,n=1088",
                                        "nr-uci:k=361,n=1701",
                                        "nr-uci:k=1012,n=1087",
                                        "nr-uci:k=1705,n=16385",
                                        "nr-dci:k=1,n=108",
                                        "nr-dci:k=140,n=216,rnti=65535",
                                        "nr-dci:k=7,n=216,rnti=any",
                                        "nr-dci:k=140,n=1728,rnti=any",
                                        "nr-bch"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        upolar_code *code = open_code(names[i]), *copy = upolar_code_copy(code, NULL);
        assert_string_equal(upolar_code_standard(copy), upolar_code_standard(code));
        upolar_code_destroy(code);
        cross(copy, "awgn:sigma=0.2", 1, false);
        cross(copy, "bsc:p=0.00001", 8, true);
        cross(copy, "dicode:sigma=0.1", 8, false);
        upolar_code_destroy(copy);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(parity_checks_are_the_standards_at_every_size),
        cmocka_unit_test(every_branch_decodes_from_a_copy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
