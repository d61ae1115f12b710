/* SPDX-License-Identifier: GPL-3.0-or-later */

/* The burst waveform as a stream: sizes, senders, cuts, bad input, and what is on the air. */

#include "support/waveform_air.h"

#include <stdio.h>

#include "code/fitted.h"
#include "modem/burst/burst.h"

static uint8_t bytes[UPOLAR_WAVEFORM_MAX_BYTES];
static logbook book;

/* Returns the packet's hash. */
static uint64_t send_once(recording *tape, const upolar_waveform *waveform, size_t size)
{
    upolar_transmitter *transmitter = upolar_transmitter_create(waveform, NULL);
    assert_non_null(transmitter);
    random_bytes(tape->count, bytes, size);
    record_packet(tape, transmitter, bytes, size, 0);
    upolar_transmitter_destroy(transmitter);
    return hash_bytes(bytes, size);
}

static void hear(const recording *tape, size_t chunk)
{
    const upolar_waveform waveform = settings(2, 0.5);
    upolar_receiver *receiver = upolar_receiver_create(&waveform, NULL);
    assert_non_null(receiver);
    listen_to(receiver, tape, chunk, &book);
    upolar_receiver_destroy(receiver);
}

static void test_every_format_back_to_back_with_no_noise(void **state)
{
    (void)state;
    static const unsigned BITS[] = {1, 2, 4, 6, 8};
    static const struct {
        double rate;
        size_t size;
    } PACKETS[] = {{0.9, 0}, {0.1, 1}, {0.9, 20}, {0.33, 47}, {0.9, 300}, {0.5, 0}};
    uint64_t hashes[COUNT_OF(BITS) * COUNT_OF(PACKETS)];
    recording tape = record_silence(0);
    for (size_t i = 0; i < COUNT_OF(hashes); i++) {
        const upolar_waveform waveform =
            settings(BITS[i % COUNT_OF(BITS)], PACKETS[i / COUNT_OF(BITS)].rate);
        hashes[i] = send_once(&tape, &waveform, PACKETS[i / COUNT_OF(BITS)].size);
    }
    for (size_t i = 0; i < tape.count; i++)
        assert_true(iq_power(tape.samples[i]) <= 1.00001F);
    for (size_t chunk = 7; chunk < 100000; chunk *= 10000) {
        hear(&tape, chunk);
        assert_int_equal(book.count, COUNT_OF(hashes));
        assert_memory_equal(book.hashes, hashes, sizeof hashes);
        for (size_t i = 0; i < book.count; i++)
            assert_int_equal(book.receptions[i].bits_per_symbol, BITS[i % COUNT_OF(BITS)]);
    }
    free(tape.samples);
}

static void test_a_packet_of_several_codewords(void **state)
{
    (void)state;
    const upolar_waveform waveform = settings(8, 0.9);
    assert_int_equal(air_trial(&waveform, &(air_path){.esn0_db = 30}, 15001, 1, 1).lost, 0);
}

static void test_losses_are_counted_for_each_sender(void **state)
{
    (void)state;
    upolar_waveform waveform = settings(2, 0.5);
    upolar_transmitter *senders[2];
    recording tape = record_silence(100);
    for (unsigned i = 0; i < 2; i++) {
        waveform.sender = 255 * i;
        senders[i] = upolar_transmitter_create(&waveform, NULL);
    }
    for (size_t i = 0; i < 10; i++) {
        const size_t start = tape.count;
        record_packet(&tape, senders[i % 2], bytes, 60, 50);
        const size_t spared = i == 3 || i == 5 ? 0 : i == 4 ? 400 : tape.count - start;
        memset(tape.samples + start + spared, 0, (tape.count - start - spared) * sizeof(iq));
    }
    air_pass(&(air_path){.esn0_db = 10}, &waveform, 1, &tape);
    hear(&tape, 1000);
    static const size_t HEARD[] = {0, 1, 2, 4, 6, 7, 8, 9};
    assert_int_equal(book.count, COUNT_OF(HEARD));
    for (size_t i = 0; i < book.count; i++) {
        assert_int_equal(book.receptions[i].sender, 255 * (HEARD[i] % 2));
        assert_int_equal(book.receptions[i].sequence, HEARD[i] / 2);
        assert_int_equal(book.receptions[i].missed, HEARD[i] == 7 ? 2 : 0);
        assert_int_equal(book.receptions[i].ok, HEARD[i] != 4);
    }
    upolar_transmitter_destroy(senders[0]);
    upolar_transmitter_destroy(senders[1]);
    free(tape.samples);
}

/* The sender's packets with these numbers, of which the first may be a long one that is cut off. */
static void hear_numbers(const size_t *numbers, size_t count, bool cut)
{
    const upolar_waveform waveform = settings(2, 0.5);
    upolar_transmitter *transmitter = upolar_transmitter_create(&waveform, NULL);
    recording tape = record_silence(0);
    for (size_t i = 0, next = 0; i < count; i++, next++) {
        for (; next % 256 != numbers[i]; next++)
            upolar_transmitter_start(transmitter, bytes, 0, NULL);
        record_packet(&tape, transmitter, bytes, cut && i == 0 ? 100 : 0, 0);
        tape.count = cut && i == 0 ? 500 : tape.count;
    }
    hear(&tape, SIZE_MAX);
    assert_int_equal(book.count, count);
    upolar_transmitter_destroy(transmitter);
    free(tape.samples);
}

static void test_only_a_jump_to_zero_is_a_restart(void **state)
{
    (void)state;
    static const size_t NUMBERS[] = {3, 204, 77, 77, 0, 1};
    static const unsigned MISSED[] = {0, 200, 128, 255, 0, 0};
    hear_numbers(NUMBERS, COUNT_OF(NUMBERS), false);
    for (size_t i = 0; i < book.count; i++)
        assert_int_equal(book.receptions[i].missed, MISSED[i]);

    hear_numbers((const size_t[]){5, 6, 7, 8, 9, 10}, 6, true);
    assert_int_equal(book.receptions[0].sequence, 6);
    assert_int_equal(book.receptions[5].sequence, 10);
    for (size_t i = 0; i < book.count; i++)
        assert_int_equal(book.receptions[i].missed, 0);
}

static void test_a_flush_shifts_no_later_start(void **state)
{
    (void)state;
    const upolar_waveform waveform = settings(2, 0.5);
    upolar_receiver *receiver = upolar_receiver_create(&waveform, NULL);
    recording tape = record_silence(101);
    send_once(&tape, &waveform, 30);
    for (size_t i = 0; i < 3; i++) {
        listen_to(receiver, &tape, 500, &book);
        assert_int_equal(book.count, 1);
        assert_near(book.receptions[0].burst.start,
                    (double)(i * tape.count + 101) / 2 + UPOLAR_PULSE_DELAY, 0.1);
    }
    upolar_receiver_destroy(receiver);
    free(tape.samples);
}

static void test_a_burst_that_is_cut_off_hides_no_other(void **state)
{
    (void)state;
    const upolar_waveform waveform = settings(2, 0.5);
    recording tape = record_silence(0);
    send_once(&tape, &waveform, 2000);
    tape.count = 1000;
    const uint64_t hash = send_once(&tape, &waveform, 30);
    hear(&tape, SIZE_MAX);
    assert_int_equal(book.count, 2);
    assert_true(book.hashes[0] == hash);
    assert_false(book.receptions[1].ok);
    assert_int_equal(book.receptions[1].size, 2000);
    free(tape.samples);
}

static void test_any_level_and_samples_that_are_no_numbers(void **state)
{
    (void)state;
    const upolar_waveform waveform = settings(2, 0.5);
    static const float LEVELS[] = {1e-30F, 1e30F, 1};
    uint64_t hashes[COUNT_OF(LEVELS)];
    recording tape = record_silence(0);
    for (size_t i = 0; i < COUNT_OF(LEVELS); i++) {
        const size_t start = tape.count;
        hashes[i] = send_once(&tape, &waveform, 100);
        for (size_t j = start; j < tape.count; j++)
            tape.samples[j] = j % 97 == 50 ? (iq){j % 2 ? NAN : INFINITY, 0}
                                           : iq_scale(tape.samples[j], LEVELS[i]);
    }
    hear(&tape, 333);
    assert_int_equal(book.count, COUNT_OF(LEVELS));
    assert_memory_equal(book.hashes, hashes, sizeof hashes);
    free(tape.samples);
}

/* Returns how many of the bursts were limited. */
static unsigned hear_within(double budget, const recording *tape, unsigned *good, unsigned *unread,
                            uint64_t *skipped)
{
    const upolar_waveform waveform = settings(2, 0.5);
    const upolar_receiver_options options = {sizeof options, budget};
    upolar_receiver *receiver = upolar_receiver_create_with(&waveform, &options, NULL);
    unsigned limited = *good = *unread = 0;
    for (size_t at = 0; at <= tape->count;) {
        if (at == tape->count)
            upolar_receiver_flush(receiver);
        at += at == tape->count
                  ? 1
                  : upolar_receiver_push(receiver, (float *)(tape->samples + at), tape->count - at);
        for (upolar_reception got; upolar_receiver_pull(receiver, &got);) {
            upolar_reception_details details = {.size = sizeof details};
            upolar_receiver_details(receiver, &details);
            *good += got.ok;
            *unread += got.burst.path_count == 0;
            limited += details.limited;
        }
    }
    *skipped = upolar_receiver_headers_skipped(receiver);
    upolar_receiver_destroy(receiver);
    return limited;
}

static void test_the_work_budget(void **state)
{
    (void)state;
    const upolar_waveform waveform = settings(2, 0.5);
    unsigned good;
    unsigned unread;
    uint64_t skipped;
    recording tape = record_silence(0);
    for (size_t i = 0; i < 60; i++)
        send_once(&tape, &waveform, 100);
    air_pass(&(air_path){.esn0_db = 8}, &waveform, 1, &tape);
    assert_int_equal(hear_within(2, &tape, &good, &unread, &skipped), 0);
    assert_true(good == 60 && skipped == 0);

    uint64_t seed = 2;
    for (size_t i = 0; i < tape.count; i++) /* to 0 dB, which is a little too weak */
        tape.samples[i] = iq_add(tape.samples[i], iq_scale(air_gaussian(&seed), 1.3F));
    assert_int_equal(hear_within(0, &tape, &good, &unread, &skipped), 0);
    assert_in_range(hear_within(2, &tape, &good, &unread, &skipped), 30, 58);
    assert_in_range(unread, 0, 5);

    tape.count = 0; /* headers that each claim the samples of many others */
    for (size_t i = 0; i < 400; i++) {
        send_once(&tape, &waveform, 100);
        tape.count = 400 * (i + 1);
    }
    assert_true(hear_within(4, &tape, &good, &unread, &skipped) > 200 && unread > 100);

    for (size_t i = 0; i < tape.count; i++) /* sync words alone */
        tape.samples[i] = tape.samples[120 + i % 96];
    hear_within(1, &tape, &good, &unread, &skipped);
    assert_true(skipped > 0);

    tape.count = 0; /* three carriers, of which a budget of 2 pays for one */
    for (size_t i = 0; i < 20; i++)
        send_once(&tape, &waveform, 100);
    air_pass(&(air_path){.esn0_db = 12}, &waveform, 1, &tape);
    for (size_t i = 0; i < tape.count; i++)
        for (int tone = 1; tone <= 3; tone++)
            tape.samples[i] = iq_add(tape.samples[i], iq_turn(0.031 * tone * (double)i));
    hear_within(2, &tape, &good, &unread, &skipped);
    assert_true(skipped > 0);
    hear_within(3, &tape, &good, &unread, &skipped);
    assert_true(good >= 19 && skipped == 0);
    free(tape.samples);
}

static void test_a_list_that_memory_cannot_hold_is_reported(void **state)
{
    (void)state;
    upolar_waveform waveform = settings(8, 0.1);
    waveform.list_size = UPOLAR_MAX_LIST;
    recording tape = record_silence(0);
    send_once(&tape, &waveform, 1500);
    upolar_receiver *receiver = upolar_receiver_create(&waveform, NULL);
    upolar_error error;
    listen_to(receiver, &tape, SIZE_MAX, &book);
    assert_true(book.count == 1 && !book.receptions[0].ok);
    assert_int_equal(upolar_receiver_check(receiver, &error), UPOLAR_ERROR_MEMORY);
    assert_non_null(strstr(error.message, "1500 bytes with a list of 4096"));
    assert_int_equal(upolar_receiver_check(receiver, &error), UPOLAR_OK);
    upolar_receiver_destroy(receiver);
    free(tape.samples);
}

/* What a link relies on: long headers with no body, in time, down to -12 dB. */
static void test_headers_alone(void **state)
{
    (void)state;
    const upolar_waveform waveform = settings(2, 0.5);
    burst_sender *sender = upolar_burst_sender_create(&waveform, 96, NULL);
    for (int esn0_db = 3; esn0_db >= -12; esn0_db -= 5) {
        burst_header header = {1, 8, upolar_burst_repeats_for(esn0_db - 1), 0, {0}};
        random_bytes((uint64_t)esn0_db, header.user, 12);
        const size_t length = upolar_burst_sender_length(sender, &header);
        recording tape = record_silence(500 + length + 2 * BURST_LATENCY);
        assert_int_equal(upolar_burst_sender_start(sender, &header, NULL, NULL), UPOLAR_OK);
        upolar_burst_sender_read(sender, (float *)(tape.samples + 500), length);
        air_pass(&(air_path){.esn0_db = esn0_db, .offset = -0.03}, &waveform, 5, &tape);
        burst_receiver *receiver = upolar_burst_receiver_create(&waveform, 96, NULL);
        heard_burst burst = {0};
        bool heard = false;
        for (size_t at = 0; at < tape.count && !heard;) {
            at +=
                upolar_burst_receiver_push(receiver, (float *)(tape.samples + at), tape.count - at);
            heard = upolar_burst_receiver_pull(receiver, &burst);
        }
        assert_true(heard);
        assert_memory_equal(burst.header.user, header.user, sizeof header.user);
        assert_near(burst.report.esn0_db, esn0_db, 1.5);
        assert_near(upolar_burst_receiver_busy_until(receiver), (500.0 + (double)length) / 2 - 5,
                    1);
        upolar_burst_receiver_destroy(receiver);
        free(tape.samples);
    }
    upolar_burst_sender_destroy(sender);
}

static void expect_refusal(upolar_waveform waveform, bool by_receiver, const char *words)
{
    upolar_error error = {UPOLAR_OK, ""};
    if (by_receiver)
        assert_null(upolar_receiver_create(&waveform, &error));
    else
        assert_null(upolar_transmitter_create(&waveform, &error));
    if (!strstr(error.message, words))
        fail_msg("'%s' lacks '%s'", error.message, words);
}

static void test_refusals_name_their_cause(void **state)
{
    (void)state;
    const upolar_waveform good = settings(1, 0.1);
    upolar_waveform bad[] = {good, good, good, good, good, good};
    bad[0].sender = 256;
    bad[1].pilot_spacing = 1;
    bad[2].repeats = 5;
    bad[3].max_offset = NAN;
    bad[4].list_size = 0;
    bad[5].sampling.sps = 1.5;
    static const char *const WORDS[] = {"sender", "spacing", "not 5", "offset", "list", "not 1.5"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        expect_refusal(bad[i], i >= 3, WORDS[i]);
    expect_refusal(settings(0, 0.5), false, "bits, not 0");
    expect_refusal(settings(2, 0.95), false, "not 0.95");

    upolar_error error;
    assert_int_equal(upolar_waveform_preset("hf", 8000, bad, &error), UPOLAR_ERROR_INVALID);
    assert_int_equal(upolar_waveform_preset("hf-wide", 1000, bad, &error), UPOLAR_ERROR_INVALID);
    upolar_transmitter *transmitter = upolar_transmitter_create(&good, NULL);
    const size_t most = upolar_transmitter_max_size(transmitter);
    assert_true(upolar_transmitter_length(transmitter, most) > 0);
    assert_int_equal(upolar_transmitter_start(transmitter, bytes, most + 1, &error),
                     UPOLAR_ERROR_LIMIT);
    upolar_transmitter_destroy(transmitter);
}

/* tests/python/test_waveform_on_paper.py builds the same file from the manual's words. */
static void test_stored_samples(void **state)
{
    (void)state;
    static const struct {
        unsigned bits;
        double rate;
        size_t size;
    } PACKETS[] = {{1, 0.25, 3}, {2, 0.3, 70}, {4, 0.5, 20}, {6, 0.75, 100}, {8, 0.9, 300}};
    static int16_t stored[1 << 15][2];
    FILE *file = fopen(TESTS_DIR "/stored/waveform.cs16", "rb");
    assert_non_null(file);
    const size_t count = fread(stored, sizeof *stored, COUNT_OF(stored), file);
    assert_int_equal(fclose(file), 0);
    recording tape = record_silence(0);
    uint64_t hashes[COUNT_OF(PACKETS)];
    for (size_t i = 0; i < COUNT_OF(PACKETS); i++) {
        upolar_waveform waveform = settings(PACKETS[i].bits, PACKETS[i].rate);
        waveform.peak = 0;
        waveform.sender = 50 * (unsigned)i;
        waveform.repeats = i == 1 ? 2 : 0;
        upolar_transmitter *transmitter = upolar_transmitter_create(&waveform, NULL);
        for (size_t j = 0; j < PACKETS[i].size; j++)
            bytes[j] = (uint8_t)(j * j);
        record_packet(&tape, transmitter, bytes, PACKETS[i].size, 0);
        hashes[i] = hash_bytes(bytes, PACKETS[i].size);
        upolar_transmitter_destroy(transmitter);
    }
    assert_int_equal(tape.count, count);
    for (size_t i = 0; i < count; i++) {
        const iq sample = {(float)stored[i][0] / 16384, (float)stored[i][1] / 16384};
        assert_true(iq_power(iq_sub(sample, tape.samples[i])) < 1e-5);
        tape.samples[i] = sample;
    }
    hear(&tape, SIZE_MAX);
    assert_int_equal(book.count, COUNT_OF(PACKETS));
    assert_memory_equal(book.hashes, hashes, sizeof hashes);
    free(tape.samples);
}

static void test_fitted_codes_never_change(void **state)
{
    (void)state;
    uint64_t hash = 0;
    for (size_t n = 40; n < 70000; n += n / 2 + 1) {
        upolar_code *code = upolar_code_fitted(n, 1 + (n - 33) * (n % 11) / 10, 32, NULL);
        assert_non_null(code);
        const upolar_code_spec *spec = upolar_code_describe(code);
        hash = random_at(hash, hash_bytes(spec->roles, spec->phases));
        upolar_code_destroy(code);
    }
    assert_true(hash == UINT64_C(0x5500AE0BB3639189));
    assert_null(upolar_code_fitted(40, 9, 32, NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_format_back_to_back_with_no_noise),
        cmocka_unit_test(test_a_packet_of_several_codewords),
        cmocka_unit_test(test_losses_are_counted_for_each_sender),
        cmocka_unit_test(test_only_a_jump_to_zero_is_a_restart),
        cmocka_unit_test(test_a_flush_shifts_no_later_start),
        cmocka_unit_test(test_a_burst_that_is_cut_off_hides_no_other),
        cmocka_unit_test(test_any_level_and_samples_that_are_no_numbers),
        cmocka_unit_test(test_the_work_budget),
        cmocka_unit_test(test_a_list_that_memory_cannot_hold_is_reported),
        cmocka_unit_test(test_headers_alone),
        cmocka_unit_test(test_refusals_name_their_cause),
        cmocka_unit_test(test_stored_samples),
        cmocka_unit_test(test_fitted_codes_never_change),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
