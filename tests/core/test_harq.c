/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "link/control.h"
#include "support/blocks.h"

static unsigned arrivals(size_t size, const planned_burst *bursts, unsigned count)
{
    uint64_t random = size;
    unsigned arrived = 0;
    for (unsigned i = 0; i < 20; i++)
        arrived += send_block(size, bursts, count, &random) == count;
    return arrived;
}

static void new_code_bits_succeed_where_repetition_fails(void **state)
{
    (void)state;
    const planned_burst extended[] = {{2048, -2.7, 0}, {2048, -2.7, -2.7}};
    const planned_burst repeated[] = {{2048, -2.7, 0}, {2048, -2.7, -INFINITY}};
    assert_in_range(arrivals(200, extended, 2), 18, 20);
    assert_in_range(arrivals(200, repeated, 2), 0, 4);
}

static void each_burst_counts_under_its_own_channel(void **state)
{
    (void)state;
    /* The second is all but lost, so the third has to take over the copies that it held. */
    const planned_burst bursts[] = {{1500, -2, 0}, {700, -25, 3}, {900, 1, 1}};
    assert_in_range(arrivals(140, bursts, 3), 18, 20);
}

static void a_burst_that_is_taken_back_leaves_no_trace(void **state)
{
    (void)state;
    uint8_t bytes[100] = {1, 2, 3}, bits[2][1000];
    upolar_error error;
    for (unsigned detour = 0; detour < 2; detour++) {
        harq_block block = {.size = 0};
        assert_int_equal(upolar_harq_begin(&block, sizeof bytes, 1000, &error), UPOLAR_OK);
        assert_int_equal(upolar_harq_encode(&block, bytes, bits[detour], &error), UPOLAR_OK);
        upolar_harq_learn(&block, 150);
        if (detour) {
            assert_int_equal(upolar_harq_extend(&block, 1000, 250, &error), UPOLAR_OK);
            upolar_harq_retract(&block);
        }
        assert_int_equal(upolar_harq_extend(&block, 600, 150, &error), UPOLAR_OK);
        assert_int_equal(upolar_harq_encode(&block, bytes, bits[detour], &error), UPOLAR_OK);
        upolar_harq_clear(&block);
    }
    assert_memory_equal(bits[0], bits[1], 600);
}

/* Stations of different releases must agree on these. */
static void version_1_never_changes(void **state)
{
    (void)state;
    const link_control control = {1,   1, 2,          0x3FFFF, 5,  1, 0, 2, 400, 3, OUTCOME_HELD,
                                  128, 0, KIND_BLOCK, 2,       77, 0, 0};
    uint8_t header[CONTROL_BYTES], bytes[300] = {1, 2, 3}, bits[3000];
    upolar_control_pack(&control, header);
    assert_memory_equal(header, "\x20\x20\x5f\xff\xf8\x00\x0b\x26\x43\x60\x0a\x00\x4d",
                        CONTROL_BYTES);

    static const size_t lengths[] = {3000, 700, 2900, 1100};
    static const unsigned counted_on[] = {0, 200, 90, 250}, heard[] = {100, 40, 120, 250};
    harq_block block = {.size = 0};
    upolar_error error;
    uint64_t digest = 0;
    for (unsigned j = 0; j < 4; j++) {
        assert_false(j ? upolar_harq_extend(&block, lengths[j], counted_on[j], &error)
                       : upolar_harq_begin(&block, sizeof bytes, lengths[0], &error));
        assert_false(upolar_harq_encode(&block, bytes, bits, &error));
        upolar_harq_learn(&block, heard[j]);
        for (size_t i = 0; i < lengths[j]; i++)
            digest = random_mix(digest + bits[i] + 1);
    }
    upolar_harq_clear(&block);
    assert_int_equal(digest, UINT64_C(0xaf115da59e010a39));
}

static void version_2_never_changes(void **state)
{
    (void)state;
    const link_control control = {2,   1, 2,          0x3FFFF, 5,  1, 0, 1, 400, 0, OUTCOME_HELD,
                                  128, 0, KIND_BLOCK, 2,       77, 1, 1};
    uint8_t header[CONTROL_BYTES];
    upolar_control_pack(&control, header);
    assert_memory_equal(header, "\x40\x20\x5f\xff\xf8\x00\x0b\x2c\x89\x80\x14\x00\x9b",
                        CONTROL_BYTES);
}

static void information_agrees_with_known_values_and_with_llrs(void **state)
{
    (void)state;
    /* BPSK carries half a bit at an Eb/N0 of 0.187 dB, and Gray 16-QAM 2 bits at 2.27 dB. */
    assert_float_equal(upolar_bit_information(1, 0.187 - 3.01), 0.5, 0.001);
    assert_float_equal(upolar_bit_information(2, 0.187), 0.5, 0.001);
    assert_float_equal(upolar_equivalent_esn0(4, 0.5), 2.27 + 3.01, 0.03);
    for (unsigned bits = 2; bits <= 8; bits += 2)
        for (int esn0_db = -10; esn0_db <= 30; esn0_db += 5)
            assert_true(bits * upolar_bit_information(bits, esn0_db) <
                        log2(1 + pow(10, esn0_db / 10.0)));
    static uint8_t bits[40000];
    static float llrs[40000];
    uint64_t random = 1;
    send_bpsk(bits, sizeof bits, -2, &random, llrs);
    assert_float_equal(upolar_llr_information(llrs, sizeof bits), upolar_bit_information(1, -2),
                       0.006);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(new_code_bits_succeed_where_repetition_fails),
        cmocka_unit_test(each_burst_counts_under_its_own_channel),
        cmocka_unit_test(a_burst_that_is_taken_back_leaves_no_trace),
        cmocka_unit_test(version_1_never_changes),
        cmocka_unit_test(version_2_never_changes),
        cmocka_unit_test(information_agrees_with_known_values_and_with_llrs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
