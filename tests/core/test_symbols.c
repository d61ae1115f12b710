/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdlib.h>
#include <string.h>

#include <upolar/symbols.h>

#include "base/random.h"
#include "modem/symbols/bit_map.h"

#define ROOM 40000 /* symbols */
#define MOST_BITS 40000

static const iq QPSK[] = {{-1, -1}, {1, -1}, {-1, 1}, {1, 1}};
static const iq EIGHT[] = {{-3, 1}, {-1, 1}, {3, 1}, {1, 1}, {-3, -1}, {-1, -1}, {3, -1}, {1, -1}};

typedef struct {
    upolar_code *code;
    uint64_t random;
    iq samples[ROOM];
    size_t count;
    uint8_t bits[MOST_BITS];
    size_t frames;
} stream;

static void add_silence(stream *air, size_t count)
{
    memset(air->samples + air->count, 0, count * sizeof(iq));
    air->count += count;
}

/* A signal of its own, which starts at the first symbol of the layout. */
static void add_signal(stream *air, const iq *points, size_t size, size_t frames)
{
    const size_t k = upolar_code_k(air->code);
    upolar_symbol_encoder *encoder =
        upolar_symbol_encoder_create(air->code, (const float *)points, size, NULL);
    const size_t end = air->count + upolar_symbol_encoder_length(encoder, frames);
    assert_true(end <= ROOM && (air->frames + frames) * k <= MOST_BITS);
    for (size_t frame = 0; frame < frames; frame++) {
        uint8_t *payload = air->bits + air->frames++ * k;
        for (size_t i = 0; i < k; i++)
            payload[i] = random_next(&air->random) & 1U;
        air->count += upolar_symbol_encode(encoder, payload, (float *)(air->samples + air->count));
    }
    assert_int_equal(air->count, end);
    upolar_symbol_encoder_destroy(encoder);
}

/* Returns the frames that have come so far, which must be those sent. */
static size_t drain(upolar_symbol_decoder *decoder, const stream *air, size_t came)
{
    const size_t k = upolar_code_k(air->code);
    const int64_t horizon = upolar_symbol_decoder_horizon(decoder);
    for (upolar_symbol_frame frame = {.size = sizeof frame};
         upolar_symbol_decoder_next(decoder, &frame);) {
        assert_true(frame.start >= horizon);
        if (frame.result.ok)
            assert_memory_equal(frame.payload, air->bits + came++ * k, k);
    }
    return came;
}

static void work_backwards(void *context)
{
    upolar_symbol_decoder_work(*(upolar_symbol_decoder **)context, 1);
    upolar_symbol_decoder_work(*(upolar_symbol_decoder **)context, 0);
}

static void check_stream(const char *name, const iq *points, size_t size, unsigned threads)
{
    stream *air = calloc(1, sizeof *air);
    air->code = upolar_code_open(name, NULL);
    const size_t frames = 7000 / upolar_code_n(air->code);
    add_silence(air, 9000);
    add_signal(air, points, size, frames);
    add_signal(air, points, size, frames);
    add_silence(air, 13001);
    add_signal(air, points, size, frames);
    for (size_t i = 0; i < air->count; i++) {
        const iq noise = iq_scale(iq_turn(random_uniform(&air->random)), 0.3F);
        air->samples[i] = iq_add(iq_mul(air->samples[i], iq_turn(0.013 * (double)i)), noise);
    }
    upolar_symbol_decoder *decoder = NULL;
    const upolar_symbol_options options = {sizeof options, false, threads, work_backwards,
                                           (void *)&decoder};
    decoder =
        upolar_symbol_decoder_create(air->code, (const float *)points, size, NULL, &options, NULL);
    for (size_t most = ROOM; most > 10; most /= 100) {
        size_t came = 0;
        for (size_t at = 0; at < air->count; came = drain(decoder, air, came)) {
            const size_t taken =
                upolar_symbol_decoder_push(decoder, (const float *)(air->samples + at),
                                           air->count - at < most ? air->count - at : most);
            assert_true(taken > 0);
            at += taken;
        }
        upolar_symbol_decoder_finish(decoder);
        assert_int_equal(drain(decoder, air, came), air->frames);
        assert_int_equal(upolar_symbol_decoder_set_list(decoder, 16, NULL), UPOLAR_OK);
        upolar_symbol_decoder_reset(decoder);
    }
    upolar_symbol_decoder_destroy(decoder);
    upolar_code_destroy(air->code);
    free(air);
}

static void signals_that_come_and_go_lose_no_frame(void **state)
{
    (void)state;
    check_stream("universal-1024-r50", QPSK, 4, 1);
    check_stream("awgn-256-r50", EIGHT, 8, 2);
}

static bool takes_the_cheap_demapper(const iq *points, size_t size)
{
    upolar_code *code = upolar_code_open("n256-r50", NULL);
    arena memory = {0};
    symbol_layout layout;
    bit_map map;
    assert_int_equal(
        upolar_symbol_layout_init(&layout, &memory, code, (const float *)points, size, NULL),
        UPOLAR_OK);
    upolar_bit_map_init(&map, &memory, &layout);
    upolar_arena_free(&memory);
    upolar_code_destroy(code);
    return !map.shape.points;
}

static void gray_coded_points_are_known_however_turned_and_labelled(void **state)
{
    (void)state;
    assert_true(takes_the_cheap_demapper(QPSK, 4));
    assert_true(takes_the_cheap_demapper((const iq[]){{0, 2}, {2, 0}, {-2, 0}, {0, -2}}, 4));
    assert_false(takes_the_cheap_demapper((const iq[]){{1, 0}, {0, 1}, {-1, 0}, {0, -1}}, 4));
    assert_false(takes_the_cheap_demapper((const iq[]){{0, 0}, {1, 0}}, 2));
    assert_false(takes_the_cheap_demapper(EIGHT, 8));
}

static void bad_options_are_refused(void **state)
{
    (void)state;
    upolar_code *code = upolar_code_open("n256-r50", NULL);
    const upolar_symbol_options lonely = {.size = sizeof lonely, .threads = 2};
    const float *points = (const float *)QPSK;
    upolar_error error;
    assert_null(upolar_symbol_decoder_create(code, points, 4, NULL, &lonely, &error));
    assert_non_null(strstr(error.message, "need `run`"));
    assert_null(upolar_symbol_decoder_create(NULL, points, 4, NULL, NULL, &error));
    assert_null(upolar_symbol_encoder_create(code, NULL, 4, &error));
    upolar_symbol_decoder *decoder =
        upolar_symbol_decoder_create(code, points, 4, NULL, NULL, NULL);
    assert_int_equal(upolar_symbol_decoder_set_list(decoder, 0, &error), UPOLAR_ERROR_INVALID);
    upolar_symbol_decoder_destroy(decoder);
    upolar_code_destroy(code);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(signals_that_come_and_go_lose_no_frame),
        cmocka_unit_test(gray_coded_points_are_known_however_turned_and_labelled),
        cmocka_unit_test(bad_options_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
