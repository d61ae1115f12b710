/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Symbols go through the pulse shaper, some trouble and the front end, and their SNR is measured.
 */

#include "support/channels.h"

#include <float.h>
#include <upolar/front_end.h>

#include "dsp/filter.h"

#define SYMBOLS 4000
#define LEAD 300 /* symbols of silence on either side */
#define SPAN (SYMBOLS + 2 * LEAD)

typedef struct {
    upolar_sampling sampling;
    iq symbols[SYMBOLS];
    size_t count;
    iq *samples; /* floats, if they are audio */
} signal;

static size_t floats_in_a_sample(const signal *sent)
{
    return sent->sampling.audio_centre != 0 ? 1 : 2;
}

static signal *transmit(upolar_sampling sampling, double peak)
{
    signal *sent = test_malloc(sizeof *sent);
    *sent = (signal){.sampling = sampling, .count = (size_t)(SPAN * sampling.sps)};
    sent->samples = test_calloc(sent->count, sizeof(iq));
    static iq copy[SYMBOLS];
    for (size_t i = 0; i < SYMBOLS; i++)
        copy[i] = sent->symbols[i] = iq_turn((double)(random_at(1, i) % 4) / 4);
    upolar_pulse_shaper *shaper = upolar_pulse_shaper_create(&sampling, 1, peak, NULL);
    assert_non_null(shaper);
    upolar_pulse_shaper_start(shaper, (float *)copy, SYMBOLS);
    const size_t first = (size_t)lround(LEAD * sampling.sps);
    size_t at = first;
    for (size_t count = 1; count; at += count)
        count = upolar_pulse_shaper_read(
            shaper, (float *)sent->samples + floats_in_a_sample(sent) * at, 777);
    assert_int_equal(at - first, upolar_pulse_shaper_length(shaper, SYMBOLS));
    upolar_pulse_shaper_destroy(shaper);
    return sent;
}

static void release(signal *sent)
{
    test_free(sent->samples);
    test_free(sent);
}

static void add_noise(signal *sent, double esn0_db)
{
    uint64_t random = 2;
    const double power = sent->sampling.sps / pow(10, esn0_db / 10);
    for (size_t i = 0; i < sent->count; i++) {
        const float size = (float)sqrt(-power * log(1 - random_uniform(&random)));
        sent->samples[i] =
            iq_add(sent->samples[i], iq_scale(iq_turn(random_uniform(&random)), size));
    }
}

typedef struct {
    double db;        /* over the signal */
    double frequency; /* in symbol rates */
    double keying;    /* symbols on, and then as many off; 0 if it is steady */
    double drift;     /* symbol rates in a symbol */
} carrier;

static void add_carrier(signal *sent, carrier added)
{
    const float size = (float)pow(10, added.db / 20);
    for (size_t i = 0; i < sent->count; i++) {
        const double t = (double)i / sent->sampling.sps;
        const iq wave = iq_turn((added.frequency + added.drift * t / 2) * t);
        if (added.keying == 0 || fmod(t, 2 * added.keying) < added.keying)
            sent->samples[i] = iq_add(sent->samples[i], iq_scale(wave, size));
    }
}

/* The caller frees the SPAN symbols' worth of output. */
static iq *receive(const signal *sent, double max_offset, unsigned oversampling, size_t chunk)
{
    upolar_front_end *front_end =
        upolar_front_end_create(&sent->sampling, max_offset, oversampling, NULL);
    assert_non_null(front_end);
    const size_t total = SPAN * (oversampling ? oversampling : 2);
    const size_t end = sent->count + (size_t)(UPOLAR_FRONT_END_LATENCY * sent->sampling.sps);
    iq *out = test_calloc(total, sizeof *out);
    for (size_t at = 0, pulled = 0; pulled < total;) {
        const bool flushing = at >= sent->count;
        const size_t left = (flushing ? end : sent->count) - at;
        const float *from = (const float *)sent->samples + floats_in_a_sample(sent) * at;
        const size_t taken =
            upolar_front_end_push(front_end, flushing ? NULL : from, left < chunk ? left : chunk);
        assert_true(taken > 0);
        at += taken;
        pulled += upolar_front_end_pull(front_end, (float *)(out + pulled), total - pulled);
    }
    upolar_front_end_destroy(front_end);
    return out;
}

static double snr_of(const signal *sent, const iq *matched)
{
    iq gain = {0, 0};
    double error = 0;
    const iq *first = matched + 2 * (LEAD + UPOLAR_PULSE_DELAY);
    for (size_t i = 0; i < SYMBOLS; i++)
        gain = iq_add(gain, iq_scale(iq_mul_conj(first[2 * i], sent->symbols[i]), 1.0F / SYMBOLS));
    for (size_t i = 0; i < SYMBOLS; i++)
        error += iq_wide_power(iq_sub(first[2 * i], iq_mul(gain, sent->symbols[i]))) / SYMBOLS;
    return 10 * log10(iq_wide_power(gain) / error);
}

/* In dB. Releases the signal. */
static double received_snr(signal *sent)
{
    iq *matched = receive(sent, 0, 0, SIZE_MAX);
    const double snr = snr_of(sent, matched);
    test_free(matched);
    release(sent);
    return snr;
}

#define assert_at_least(value, least)                                                              \
    do {                                                                                           \
        const double value_ = (value);                                                             \
        if (!(value_ >= (least)))                                                                  \
            fail_msg("%s is %.2f, under %.2f", #value, value_, (double)(least));                   \
    } while (0)

static const upolar_sampling usual = {4, 0.35, 0};

static void symbols_come_back_at_any_rate_and_as_audio(void **state)
{
    (void)state;
    const upolar_sampling samplings[] = {{2, 0.5, 0},    {2.01, 0.2, 0}, {4.7, 0.35, 0},
                                         {33.3, 0.2, 0}, {5.5, 0.2, 1},  {20, 0.35, 3}};
    for (size_t i = 0; i < COUNT_OF(samplings); i++)
        assert_at_least(received_snr(transmit(samplings[i], 0)), 35);
}

static void a_signal_off_tune_comes_through_the_flat_band(void **state)
{
    (void)state;
    signal *sent = transmit((upolar_sampling){8.3, 0.35, 0}, 0);
    upolar_mix(sent->samples, sent->count, 0, 2 / 8.3, sent->samples);
    iq *wide = receive(sent, 2, 6, SIZE_MAX);
    upolar_mix(wide, 6 * SPAN, 0, -2 / 6.0, wide);
    arena memory = {0};
    const polyphase_filter pulse = upolar_filter_pulse(&memory, 6, 0.35);
    static iq matched[2 * SPAN];
    upolar_filter_run(&pulse, wide, 6 * SPAN, 0, 3, matched, 2 * SPAN);
    assert_at_least(snr_of(sent, matched), 35);
    upolar_arena_free(&memory);
    test_free(wide);
    release(sent);
}

static void the_output_does_not_depend_on_the_chunks(void **state)
{
    (void)state;
    signal *sent = transmit((upolar_sampling){4.7, 0.35, 0}, 0);
    add_carrier(sent, (carrier){20, 0.1, 300, 0});
    iq *whole = receive(sent, 0.05, 2, SIZE_MAX);
    iq *piecewise = receive(sent, 0.05, 2, 3);
    assert_memory_equal(whole, piecewise, 2 * SPAN * sizeof(iq));
    test_free(whole);
    test_free(piecewise);
    release(sent);
}

static void any_level_is_taken(void **state)
{
    (void)state;
    for (int exponent = -30; exponent <= 30; exponent += 60) {
        signal *sent = transmit(usual, 0);
        add_noise(sent, 10);
        for (size_t i = 0; i < sent->count; i++)
            sent->samples[i] = iq_scale(sent->samples[i], powf(10, (float)exponent));
        assert_at_least(received_snr(sent), 9.8);
    }
}

/* A filter that starts up gives a faint block, which must not leave the gain at its limit. */
static void a_faint_start_puts_no_step_into_what_follows(void **state)
{
    (void)state;
    for (int step = 0; step < 25; step++) {
        const float faint = 1e-7F * powf(1.2F, (float)step);
        signal *sent = transmit(usual, 0);
        add_noise(sent, 10);
        for (size_t i = 0; i < sent->count; i++)
            sent->samples[i] = iq_scale(sent->samples[i], i < 100 ? 1e-3F * faint : 1e-3F);
        assert_at_least(received_snr(sent), 9.5);
    }
}

static void impulses_cost_only_the_samples_that_they_hit(void **state)
{
    (void)state;
    const float impulses[] = {NAN, INFINITY, -FLT_MAX, 1e4F, 30};
    signal *sent = transmit(usual, 0);
    add_noise(sent, 5);
    for (size_t i = 0; i < sent->count; i += 101)
        sent->samples[i].im = impulses[i % COUNT_OF(impulses)];
    assert_at_least(received_snr(sent), 4.7);
}

static void carriers_are_cancelled(void **state)
{
    (void)state;
    const struct {
        carrier carriers[3];
        double esn0_db;
        double most_lost_db;
    } cases[] = {
        {{{20, 0, 0, 0}}, 0, 0.2},
        {{{20, 0.3137, 0, 0}}, 0, 0.2},
        {{{20, -0.21, 0, 0}}, 20, 1},
        {{{50, 0.1, 0, 0}}, 0, 0.3},
        {{{0, 0.25, 0, 0}}, 0, 0.2},
        {{{20, 0.17, 501.3, 0}}, 0, 0.5},
        {{{20, 0.17, 83.4, 0}}, 0, 1.2},
        {{{20, 0, 0, 0}, {20, 0.23, 0, 0}, {20, -0.37, 0, 0}}, 0, 0.5},
        {{{20, 0, 0, 0}, {20, 0.11, 233.3, 0}}, 0, 1},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        signal *sent = transmit((upolar_sampling){8, 0.35, 0}, 0);
        add_noise(sent, cases[i].esn0_db);
        iq *clean = receive(sent, 0, 0, SIZE_MAX);
        const double without = snr_of(sent, clean);
        test_free(clean);
        for (size_t c = 0; c == 0 || (c < 3 && cases[i].carriers[c].db != 0); c++)
            add_carrier(sent, cases[i].carriers[c]);
        assert_near(without, cases[i].esn0_db, 0.25);
        assert_at_least(received_snr(sent), without - cases[i].most_lost_db);
    }
}

static void peaks_are_held_at_little_cost(void **state)
{
    (void)state;
    signal *sent = transmit((upolar_sampling){8, 0.15, 0}, 1.6);
    double power = 0;
    for (size_t i = 0; i < sent->count; i++) {
        assert_true(iq_power(sent->samples[i]) <= 1.6001 * 1.6001);
        power += iq_power(sent->samples[i]) / (8 * SYMBOLS);
    }
    assert_near(power, 1, 0.03);
    assert_at_least(received_snr(sent), 25);
}

static void bad_settings_are_refused_by_value(void **state)
{
    (void)state;
    const struct {
        upolar_sampling sampling;
        double max_offset;
        const char *named;
    } cases[] = {{{1.5, 0.35, 0}, 0, "not 1.5"},    {{NAN, 0.35, 0}, 0, "nan"},
                 {{4, 0.6, 0}, 0, "not 0.6"},       {{4, 0.35, 0.5}, 0, "audio"},
                 {{4, 0.35, 1.5}, 0, "audio"},      {{4, 0.35, 0}, 0.5, "offset of 0.5"},
                 {{4, 0.35, 0}, -1, "offset of -1"}};
    upolar_error error;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_null(upolar_front_end_create(&cases[i].sampling, cases[i].max_offset, 2, &error));
        assert_non_null(strstr(error.message, cases[i].named));
    }
    assert_null(upolar_pulse_shaper_create(&usual, 0, 0, &error));
    assert_non_null(strstr(error.message, "amplitude"));
    assert_null(upolar_pulse_shaper_create(&usual, 1, 0.5, &error));
    assert_non_null(strstr(error.message, "not 0.5"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(symbols_come_back_at_any_rate_and_as_audio),
        cmocka_unit_test(a_signal_off_tune_comes_through_the_flat_band),
        cmocka_unit_test(the_output_does_not_depend_on_the_chunks),
        cmocka_unit_test(any_level_is_taken),
        cmocka_unit_test(a_faint_start_puts_no_step_into_what_follows),
        cmocka_unit_test(impulses_cost_only_the_samples_that_they_hit),
        cmocka_unit_test(carriers_are_cancelled),
        cmocka_unit_test(peaks_are_held_at_little_cost),
        cmocka_unit_test(bad_settings_are_refused_by_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
