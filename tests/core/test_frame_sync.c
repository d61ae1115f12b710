/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support/channels.h"

#include <upolar/frame_sync.h>
#include <upolar/upolar.h>

#include "base/random.h"

#define MOST_FRAMES 128

typedef struct {
    upolar_code *code;
    upolar_decoder *decoder;
    upolar_frame_sync *sync;
    size_t n, k;
    uint64_t random;
    float *y;
    size_t count; /* of samples */
    uint8_t *sent;
    size_t frames;

    /* For each frame that came out: the number of the one sent, x if it failed, or ? if wrong. */
    char heard[MOST_FRAMES + 1];
    uint64_t positions[MOST_FRAMES];
} stream_link;

static void hear(void *context, const upolar_synced_frame *frame)
{
    stream_link *link = context;
    const size_t place = strlen(link->heard);
    assert_true(place < MOST_FRAMES);
    link->positions[place] = frame->position;
    link->heard[place] = frame->result.ok ? '?' : 'x';
    for (size_t i = link->frames; frame->result.ok && i-- > 0;)
        if (!memcmp(link->sent + i * link->k, frame->payload, link->k))
            link->heard[place] = (char)('0' + i % 10);
}

static void open_link(stream_link *link, const char *code, const char *told, double budget)
{
    *link = (stream_link){.code = upolar_code_open(code, NULL), .random = 1};
    link->n = upolar_code_n(link->code);
    link->k = upolar_code_k(link->code);
    link->y = calloc(MOST_FRAMES * link->n, sizeof(float));
    link->sent = calloc(MOST_FRAMES, link->k);
    upolar_channel *channel = told ? upolar_channel_open(told, NULL) : NULL;
    link->decoder = upolar_decoder_create(link->code, channel, NULL, NULL);
    upolar_channel_destroy(channel);
    const upolar_frame_sync_options options = {sizeof options, .work_budget = budget, .hold = 16};
    link->sync = upolar_frame_sync_create(link->decoder, &options, hear, link, NULL);
    assert_non_null(link->sync);
}

static void close_link(stream_link *link)
{
    upolar_frame_sync_destroy(link->sync);
    upolar_decoder_destroy(link->decoder);
    upolar_code_destroy(link->code);
    free(link->y);
    free(link->sent);
}

static void add_bits(stream_link *link, const uint8_t *bits, size_t count, const char *source)
{
    upolar_channel *channel = upolar_channel_open(source, NULL);
    upolar_simulator *air = upolar_simulator_create(channel, random_next(&link->random), NULL);
    upolar_simulator_run(air, bits, count, link->y + link->count, NULL);
    link->count += count;
    upolar_simulator_destroy(air);
    upolar_channel_destroy(channel);
}

static void add_frames(stream_link *link, size_t count, const char *channel, bool idle)
{
    upolar_encoder *encoder = upolar_encoder_create(link->code, NULL);
    uint8_t *bits = malloc(count * link->n);
    for (size_t i = 0; i < count; i++) {
        uint8_t *payload = link->sent + link->frames++ * link->k;
        for (size_t j = 0; j < link->k && !idle; j++)
            payload[j] = random_next(&link->random) & 1;
        upolar_encode(encoder, payload, bits + i * link->n);
    }
    add_bits(link, bits, count * link->n, channel);
    free(bits);
    upolar_encoder_destroy(encoder);
}

static void add_noise(stream_link *link, size_t count)
{
    uint8_t *zeros = calloc(count, 1);
    add_bits(link, zeros, count, "awgn:sigma=1");
    for (size_t i = link->count - count; i < link->count; i++)
        link->y[i] += 1;
    free(zeros);
}

static void negate_from(stream_link *link, size_t first)
{
    for (size_t i = first; i < link->count; i++)
        link->y[i] = -link->y[i];
}

static void cut_out(stream_link *link, size_t first, size_t count)
{
    link->count -= count;
    memmove(link->y + first, link->y + first + count, (link->count - first) * sizeof(float));
}

/* Each piece has an array of its own, so that the sanitizer sees any read outside it. */
static upolar_frame_sync_status receive(stream_link *link, size_t piece)
{
    memset(link->heard, 0, sizeof link->heard);
    for (size_t first = 0; first < link->count; first += piece) {
        const size_t count = link->count - first < piece ? link->count - first : piece;
        float *copy = malloc(count * sizeof(float));
        upolar_frame_sync_push(link->sync, memcpy(copy, link->y + first, count * sizeof(float)),
                               count);
        free(copy);
    }
    upolar_frame_sync_flush(link->sync);
    upolar_frame_sync_status status = {.size = sizeof status};
    upolar_frame_sync_get_status(link->sync, &status);
    return status;
}

static void joins_any_family_on_any_channel(void **state)
{
    (void)state;
    static const char *const cases[][2] = {{"universal-1024-r33", "dicode"},
                                           {"universal-1024-r33", "burst"},
                                           {"n1024-r33", "impulse"},
                                           {"n256-r83", "awgn:sigma=0.3"},
                                           {"awgn-256-r10", "awgn:sigma=1"},
                                           {"universal-256-r90", "awgn:sigma=0.3"},
                                           {"paper-4096-r25", "dicode"},
                                           {"nr-bch", "awgn:sigma=1.2"},
                                           {"fitted:k=101,n=301,crc=16", "awgn:sigma=0.7"},
                                           {"nr-dci:k=40,n=216,rnti=17921", "awgn:sigma=0.7"}};
    for (size_t i = 0; i < 2 * sizeof cases / sizeof *cases; i++) {
        stream_link link;
        open_link(&link, cases[i / 2][0], i % 2 ? cases[i / 2][1] : NULL, 0);
        add_frames(&link, 6, cases[i / 2][1], false);
        cut_out(&link, 0, link.n * (i + 1) / 23);
        negate_from(&link, i / 2 % 2 ? 0 : link.count);
        assert_int_equal(receive(&link, 1000).locks, 1);
        assert_string_equal(link.heard, "12345");
        close_link(&link);
    }
}

static void slips_cost_the_frames_that_are_hit_however_the_stream_is_cut(void **state)
{
    (void)state;
    static const size_t pieces[] = {1, 777, 1024, 1 << 20};
    for (size_t i = 0; i < sizeof pieces / sizeof *pieces; i++) {
        stream_link link;
        open_link(&link, "universal-1024-r42", "awgn:sigma=0.7", 0);
        add_frames(&link, 30, "awgn:sigma=0.7", false);
        cut_out(&link, 24 * link.n + 500, 1300);
        negate_from(&link, 16 * link.n + 500);
        cut_out(&link, 10 * link.n - 3, 2); /* frame 9 bears that */
        cut_out(&link, 4 * link.n + 500, 1);
        const upolar_frame_sync_status status = receive(&link, pieces[i]);
        assert_string_equal(link.heard, "0123x56789012345x78901236789");
        assert_int_equal(link.positions[10], 10 * link.n - 3);
        assert_int_equal(status.locks, 5);
        assert_int_equal(status.frames_inverted, 11);
        assert_int_equal(status.samples_dropped, 2 * link.n - 1300);
        close_link(&link);
    }
}

static void holds_through_a_fade_but_not_through_noise(void **state)
{
    (void)state;
    stream_link link;
    open_link(&link, "universal-1024-r42", NULL, 0);
    add_noise(&link, 20 * link.n + 77);
    add_frames(&link, 3, "awgn:sigma=0.6", false);
    add_noise(&link, 10 * link.n);
    add_frames(&link, 3, "awgn:sigma=0.6", false);
    add_noise(&link, 40 * link.n);
    const upolar_frame_sync_status status = receive(&link, 5000);
    assert_string_equal(link.heard, "012xxxxxxxxxx345");
    assert_int_equal(status.locks, 1);
    assert_int_equal(status.samples_dropped, 60 * link.n + 77);
    close_link(&link);
}

static void a_signal_too_weak_to_decode_keeps_the_lock(void **state)
{
    (void)state;
    stream_link link;
    open_link(&link, "universal-4096-r50", "awgn:sigma=0.9", 0);
    add_frames(&link, 1, "awgn:sigma=0.7", false);
    add_frames(&link, 20, "awgn:sigma=1", false);
    receive(&link, 5000);
    assert_string_equal(link.heard, "0xxxxxxxxxxxxxxxxxxxx");
    close_link(&link);
}

static void idle_payloads_give_the_true_edge(void **state)
{
    (void)state;
    static const char *const codes[] = {"universal-1024-r33", "paper-4096-r25"};
    for (size_t i = 0; i < 4; i++) {
        stream_link link;
        open_link(&link, codes[i / 2], NULL, 0);
        add_frames(&link, 5, "awgn", true);
        cut_out(&link, 0, 448);
        negate_from(&link, i % 2 ? 0 : link.count);
        receive(&link, 3000);
        assert_string_equal(link.heard, "0000");
        assert_int_equal(link.positions[0], link.n - 448);
        close_link(&link);
    }
}

static void the_budget_rations_searches_and_loses_no_frame(void **state)
{
    (void)state;
    stream_link link;
    open_link(&link, "universal-1024-r42", NULL, 6); /* a search costs 48 */
    add_noise(&link, 80 * link.n + 5);
    add_frames(&link, 14, "awgn:sigma=0.7", false);
    assert_in_range(receive(&link, 5000).searches, 12, 16);
    assert_string_equal(link.heard, "01234567890123");
    close_link(&link);
}

static void bad_arguments_are_named(void **state)
{
    (void)state;
    upolar_error error;
    upolar_code *code = upolar_code_from_frozen("fast:4", (size_t[]){0, 1}, 2, 0, NULL);
    upolar_decoder *decoder = upolar_decoder_create(code, NULL, NULL, NULL);
    assert_null(upolar_frame_sync_create(decoder, NULL, hear, NULL, &error));
    assert_non_null(strstr(error.message, "CRC"));
    assert_null(upolar_frame_sync_create(NULL, NULL, hear, NULL, &error));
    upolar_decoder_destroy(decoder);
    upolar_code_destroy(code);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(joins_any_family_on_any_channel),
        cmocka_unit_test(slips_cost_the_frames_that_are_hit_however_the_stream_is_cut),
        cmocka_unit_test(holds_through_a_fade_but_not_through_noise),
        cmocka_unit_test(a_signal_too_weak_to_decode_keeps_the_lock),
        cmocka_unit_test(idle_payloads_give_the_true_edge),
        cmocka_unit_test(the_budget_rations_searches_and_loses_no_frame),
        cmocka_unit_test(bad_arguments_are_named)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
