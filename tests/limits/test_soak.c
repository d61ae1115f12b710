/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A million frames: memory stays flat, and wrong frames pass no more often than the CRC allows. */

#include "heap.h"
#include "support/links.h"

#include <sys/resource.h>

#define FRAMES 1000000

static long peak_kib(void)
{
    struct rusage usage;
    assert_int_equal(getrusage(RUSAGE_SELF, &usage), 0);
    return usage.ru_maxrss;
}

static void soak(const char *channel, bool learning, size_t frames, unsigned crc_bits)
{
    const code_recipe recipe = {.stages = "fast:7", .data = 56, .crc_bits = crc_bits};
    test_link over = link_open(make_code(recipe), channel);
    upolar_decoder *decoder =
        upolar_decoder_create(over.code, learning ? NULL : over.channel, NULL, NULL);
    assert_non_null(decoder);

    size_t lost = 0, undetected = 0, wrong_paths = 0;
    long settled = 0;
    heap_watch(HEAP_NEVER);
    for (size_t frame = 0; frame < frames; frame++) {
        if (frame == frames / 10)
            settled = peak_kib();
        link_send(&over, frame);
        const upolar_result result = upolar_decode(decoder, over.y, over.decoded);
        const bool right = link_is_right(&over);
        lost += !right || !result.ok;
        undetected += !right && result.ok;
        wrong_paths += result.work - (right && result.ok);
    }
    assert_int_equal(heap_requests(), 0);
    assert_in_range(peak_kib(), 0, settled + 256);

    /* Each wrong path that is put to the CRC passes it with a chance of 2^-bits. */
    const double expected = ldexp((double)wrong_paths, -(int)crc_bits);
    print_message("%zu frames on %s, CRC %u: %zu lost, %zu undetected, against odds of %.1f\n",
                  frames, channel, crc_bits, lost, undetected, expected);
    assert_in_range(lost, frames / 100, frames / 2);
    assert_true((double)undetected <= expected + 4 * sqrt(expected));
    upolar_decoder_destroy(decoder);
    link_close(&over);
}

static void test_a_million_frames(void **state)
{
    (void)state;
    soak("awgn:sigma=0.9", false, FRAMES, 16);
}

/* A short CRC is fooled often enough to measure its odds. */
static void test_a_short_crc_keeps_its_odds(void **state)
{
    (void)state;
    soak("awgn:sigma=0.95", false, FRAMES / 20, 8);
}

static void test_a_learning_decoder(void **state)
{
    (void)state;
    soak("impulse", true, FRAMES / 50, 16);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_million_frames),
        cmocka_unit_test(test_a_short_crc_keeps_its_odds),
        cmocka_unit_test(test_a_learning_decoder),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
