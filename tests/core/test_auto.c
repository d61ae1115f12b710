/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "support/channels.h"

#include <upolar/upolar.h>

#define LONGEST 4096

static const char *const family[] = {"awgn", "burst", "impulse", "dicode", "bsc", "bec", "fade"};

typedef struct {
    upolar_code *code;
    upolar_encoder *encoder;
    upolar_decoder *decoder; /* "auto" */
    uint64_t seed;
    uint8_t sent[LONGEST];
    uint8_t received[LONGEST];
    float y[LONGEST];
} radio_link;

/* Arikan's code, with the phases whose erasure chance is below `threshold` as data. */
static radio_link open_link(unsigned depth, double threshold, unsigned crc_bits, bool spread)
{
    static const char *const stages[] = {[8] = "fast:8", [10] = "fast:10", [12] = "fast:12"};
    uint8_t roles[LONGEST];
    const size_t n = (size_t)1 << depth;
    for (size_t phase = 0; phase < n; phase++) {
        double erasure = 0.5;
        for (unsigned i = depth; i-- > 0;)
            erasure *= phase >> i & 1 ? erasure : 2 - erasure;
        roles[phase] = erasure < threshold ? UPOLAR_DATA : UPOLAR_FROZEN_ZERO;
    }
    const upolar_code_spec spec = {.stages = stages[depth],
                                   .roles = roles,
                                   .phases = n,
                                   .crc_bits = crc_bits,
                                   .spread = spread};
    radio_link link = {.code = upolar_code_create(&spec, NULL)};
    assert_non_null(link.code);
    link.encoder = upolar_encoder_create(link.code, NULL);
    link.decoder = upolar_decoder_create(link.code, NULL, NULL, NULL);
    assert_non_null(link.decoder);
    return link;
}

/* Of rate 0.3, which every channel of the family carries with ease. */
static radio_link open_strong_link(void)
{
    return open_link(12, 1e-8, 16, true);
}

static void close_link(radio_link *link)
{
    upolar_decoder_destroy(link->decoder);
    upolar_encoder_destroy(link->encoder);
    upolar_code_destroy(link->code);
}

static void transmit(radio_link *link, const char *channel, float gain)
{
    uint8_t codeword[LONGEST];
    const size_t n = upolar_code_n(link->code);
    random_bits(random_mix(++link->seed), link->sent, upolar_code_k(link->code));
    upolar_encode(link->encoder, link->sent, codeword);
    send_bits(channel, link->seed, codeword, n, link->y, NULL);
    for (size_t t = 0; t < n; t++)
        link->y[t] *= gain;
}

static bool is_lost(radio_link *link, upolar_decoder *decoder)
{
    return !upolar_decode(decoder, link->y, link->received).ok ||
           memcmp(link->sent, link->received, upolar_code_k(link->code)) != 0;
}

static int losses(radio_link *link, const char *channel, float gain, int frames)
{
    int lost = 0;
    for (int i = 0; i < frames; i++) {
        transmit(link, channel, gain);
        lost += is_lost(link, link->decoder);
    }
    return lost;
}

static double rate_of(const upolar_channel *channel)
{
    upolar_information information;
    assert_int_equal(upolar_channel_information_within(channel, NULL, 0.005, &information, NULL),
                     UPOLAR_OK);
    return information.rate;
}

static void each_channel_is_learnt_from_nothing(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(family); i++) {
        radio_link link = open_strong_link();
        upolar_channel *truth = open_channel(family[i]);
        assert_null(upolar_decoder_channel(link.decoder));
        assert_int_equal(losses(&link, family[i], i % 2 ? 1e-4F : 1e4F, 12), 0);
        const upolar_channel *learnt = upolar_decoder_channel(link.decoder);
        assert_int_equal(upolar_channel_states(learnt), upolar_channel_states(truth));
        assert_near(rate_of(learnt), 0.6, 0.04);
        upolar_channel_destroy(truth);
        close_link(&link);
    }
}

/* Unless the code scrambles it, such a codeword is unbalanced, and looks like an offset. */
static void a_payload_of_zeros_teaches_the_right_channel(void **state)
{
    (void)state;
    for (size_t i = 0; i < 2 * COUNT_OF(family); i++) {
        const bool spread = i % 2;
        const char *channel = spread  ? family[i / 2]
                              : i % 4 ? "awgn"
                                      : "impulse:good_run=50,bad_run=1";
        radio_link link = open_link(12, 1e-8, 16, spread);
        uint8_t codeword[LONGEST];
        upolar_encode(link.encoder, link.sent, codeword);
        for (uint64_t frame = 0; frame < 3; frame++) {
            send_bits(channel, 3 * i + frame, codeword, LONGEST, link.y, NULL);
            assert_false(is_lost(&link, link.decoder));
        }
        assert_int_equal(losses(&link, channel, 1, 3), 0);
        close_link(&link);
    }
}

static void every_change_of_channel_is_followed(void **state)
{
    (void)state;
    radio_link link = open_strong_link();
    for (size_t pair = 0; pair < 49; pair++) {
        losses(&link, family[pair / 7], 1, 2);
        assert_int_equal(losses(&link, family[pair / 7], 1, 2), 0);
        losses(&link, family[pair % 7], pair % 2 ? 1 : 0.01F, 2);
        assert_int_equal(losses(&link, family[pair % 7], pair % 2 ? 1 : 0.01F, 2), 0);
    }
    close_link(&link);
}

static void short_unspread_and_unchecked_codes_do_as_well_as_if_told(void **state)
{
    (void)state;
    for (size_t i = 0; i < 3 * COUNT_OF(family); i++) {
        radio_link link = i % 3 == 0 ? open_link(8, 1e-2, 16, true)
                                     : open_link(10, 1e-5, i % 3 == 1 ? 0 : 16, i % 3 == 1);
        upolar_channel *channel = open_channel(family[i / 3]);
        upolar_decoder *told = upolar_decoder_create(link.code, channel, NULL, NULL);
        int lost = 0, lost_if_told = 0;
        losses(&link, family[i / 3], 1, 30);
        for (int frame = 0; frame < 100; frame++) {
            lost += losses(&link, family[i / 3], 1, 1);
            lost_if_told += is_lost(&link, told);
        }
        assert_in_range(lost, 0, lost_if_told + 2 + lost_if_told / 4);
        upolar_decoder_destroy(told);
        upolar_channel_destroy(channel);
        close_link(&link);
    }
}

static void dropouts_teach_nothing_and_cost_little(void **state)
{
    (void)state;
    const struct {
        const char *channel;
        float gain;
    } gaps[] = {{"awgn", 0},
                {"awgn", NAN},
                {"awgn:sigma=1,gain=0", 3},
                {"bsc:p=0.5", 1},
                {"dicode:sigma=1.4", 1}};
    radio_link link = open_strong_link();
    assert_int_equal(losses(&link, "awgn", 0, 1), 1);
    assert_null(upolar_decoder_channel(link.decoder));
    for (size_t i = 0; i < COUNT_OF(gaps); i++) {
        assert_int_equal(losses(&link, "impulse", 1, 30), 0);
        const uint64_t revision = upolar_decoder_channel_revision(link.decoder);
        const unsigned frames = 60, one_decode = 1 + 8;
        unsigned work = 0;
        for (unsigned frame = 0; frame < frames; frame++) {
            transmit(&link, gaps[i].channel, gaps[i].gain);
            const upolar_result result = upolar_decode(link.decoder, link.y, link.received);
            assert_false(result.ok);
            work += result.work;
        }
        assert_in_range(work, frames, (2 * frames + 24) * one_decode);
        assert_int_equal(upolar_decoder_channel_revision(link.decoder), revision);
        assert_int_equal(losses(&link, "impulse", 1, 1), 0);
    }
    /* With all its spare work spent, it still finds a new channel. */
    losses(&link, "dicode:sigma=1.4", 1, 60);
    losses(&link, "dicode", -1, 5);
    assert_int_equal(losses(&link, "dicode", -1, 3), 0);
    close_link(&link);
}

/* Every frame of noise "passes" a code that has no CRC. */
static void noise_that_passes_is_not_learnt(void **state)
{
    (void)state;
    radio_link link = open_link(10, 1e-5, 0, true);
    assert_int_equal(losses(&link, "awgn", 1, 20), 0);
    const uint64_t revision = upolar_decoder_channel_revision(link.decoder);
    assert_int_equal(losses(&link, "awgn:sigma=1.3,gain=0", 1, 100), 100);
    assert_int_equal(upolar_decoder_channel_revision(link.decoder), revision);
    close_link(&link);
}

static void inverted_polarity_is_reported_not_learnt(void **state)
{
    (void)state;
    const char *const channels[] = {"awgn", "bsc", "impulse"};
    for (size_t i = 0; i < 2 * COUNT_OF(channels); i++) {
        radio_link link = open_strong_link();
        assert_int_equal(losses(&link, channels[i / 2], 1, i % 2 ? 3 : 0), 0);
        for (int frame = 0; frame < 8; frame++) {
            assert_int_equal(losses(&link, channels[i / 2], -1, 1), 1);
            assert_true(upolar_decoder_is_inverted(link.decoder, link.y));
        }
        close_link(&link);
    }
}

static void an_echo_is_learnt_with_either_sign(void **state)
{
    (void)state;
    radio_link link = open_strong_link();
    for (int turn = 0; turn < 3; turn++)
        assert_int_equal(losses(&link, "dicode", turn % 2 ? 1 : -1, 5), 0);
    assert_int_equal(losses(&link, "isi:taps=0.4/-0.8/0.4,sigma=0.6", 1, 5), 0);
    assert_int_equal(upolar_channel_states(upolar_decoder_channel(link.decoder)), 4);
    close_link(&link);
}

static void a_settled_decoder_seldom_refits_but_notices_a_change(void **state)
{
    (void)state;
    radio_link link = open_strong_link();
    losses(&link, "awgn", 1, 200);
    const uint64_t revision = upolar_decoder_channel_revision(link.decoder);
    assert_int_equal(losses(&link, "awgn", 1, 200), 0);
    assert_in_range(upolar_decoder_channel_revision(link.decoder) - revision, 1, 3);
    assert_int_equal(losses(&link, "awgn:sigma=0.5", 1, 3), 0);
    assert_near(rate_of(upolar_decoder_channel(link.decoder)), 0.91, 0.02);
    close_link(&link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_channel_is_learnt_from_nothing),
        cmocka_unit_test(a_payload_of_zeros_teaches_the_right_channel),
        cmocka_unit_test(every_change_of_channel_is_followed),
        cmocka_unit_test(short_unspread_and_unchecked_codes_do_as_well_as_if_told),
        cmocka_unit_test(dropouts_teach_nothing_and_cost_little),
        cmocka_unit_test(noise_that_passes_is_not_learnt),
        cmocka_unit_test(inverted_polarity_is_reported_not_learnt),
        cmocka_unit_test(an_echo_is_learnt_with_either_sign),
        cmocka_unit_test(a_settled_decoder_seldom_refits_but_notices_a_change),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
