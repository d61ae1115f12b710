/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>
#include <complex.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "modem/frame/layout.h"

#define FRAMES 3
#define LEAD 57 /* symbols before the first frame */

/* A noiseless link, as the matched filter's output at two samples a symbol. */
typedef struct {
    upolar_frame_format format;
    double carrier;
    double clock;
    double gain;
    size_t frame_symbols;
    size_t count;
    uint8_t *bits;
    float complex *samples;
} test_link;

static double raised_cosine(double t)
{
    const double pi = TWO_PI / 2;
    t += 1e-7; /* steps past the removable singularities */
    return sin(pi * t) / (pi * t) * cos(0.35 * pi * t) / (1 - 0.49 * t * t);
}

static void transmit(test_link *link)
{
    upolar_modulator *modulator = upolar_modulator_create(&link->format, NULL);
    assert_non_null(modulator);
    link->frame_symbols = upolar_modulator_symbols(modulator);
    const long total = (long)(FRAMES * link->frame_symbols);
    float complex *symbols = test_calloc(total, sizeof *symbols);
    link->bits = test_malloc(FRAMES * link->format.n);
    for (size_t i = 0; i < FRAMES * link->format.n; i++)
        link->bits[i] = random_at(7, i) & 1;
    for (size_t i = 0; i < FRAMES; i++)
        upolar_modulate(modulator, link->bits + i * link->format.n,
                        (float *)(symbols + i * link->frame_symbols));

    /* Two filters of the real link would hold back the last 12 symbols. */
    link->count = (size_t)(2 * (double)(LEAD + total - 12) / (1 + link->clock));
    link->samples = test_calloc(link->count, sizeof *link->samples);
    for (size_t i = 0; i < link->count; i++) {
        const double t = (double)i / 2 * (1 + link->clock) - LEAD - 0.3;
        double complex sum = 0;
        for (long k = lround(t) - 5; k <= lround(t) + 5; k++)
            if (k >= 0 && k < total)
                sum += symbols[k] * raised_cosine(t - (double)k);
        link->samples[i] = sum * link->gain * cexp(I * (TWO_PI * link->carrier * t + 2));
    }
    test_free(symbols);
    upolar_modulator_destroy(modulator);
}

static void check_frame(const test_link *link, size_t index, const float *soft,
                        const upolar_frame_report *report)
{
    assert_in_range(index, 0, FRAMES - 1);
    for (size_t i = 0; i < link->format.n; i++)
        assert_true(fabsf(soft[i] - (link->bits[index * link->format.n + i] ? 1 : -1)) < 0.3);
    assert_float_equal(report->start * (1 + link->clock),
                       LEAD + 0.3 + (double)(index * link->frame_symbols), 0.1);
    assert_float_equal(report->carrier_offset, link->carrier, 5e-4);
    if (link->format.n > 2000)
        assert_float_equal(report->clock_offset * 1e6, link->clock * 1e6, 20);
}

/* Returns the soft symbols of all frames, for the caller to free. */
static float *receive(const test_link *link, double max_offset, size_t chunk)
{
    upolar_demodulator *demodulator = upolar_demodulator_create(&link->format, max_offset, NULL);
    assert_non_null(demodulator);
    float *soft = test_calloc((FRAMES + 1) * link->format.n, sizeof *soft);
    size_t frames = 0;
    for (size_t at = 0; at < link->count;) {
        const size_t offered = chunk < link->count - at ? chunk : link->count - at;
        const size_t taken =
            upolar_demodulator_push(demodulator, (const float *)(link->samples + at), offered);
        assert_in_range(taken, 1, offered);
        at += taken;
        upolar_frame_report report;
        while (upolar_demodulator_pull(demodulator, soft + frames * link->format.n, &report)) {
            check_frame(link, frames, soft + frames * link->format.n, &report);
            frames++;
        }
    }
    assert_int_equal(frames, FRAMES);
    upolar_demodulator_destroy(demodulator);
    return soft;
}

static void cross(test_link link, double max_offset)
{
    transmit(&link);
    float *whole = receive(&link, max_offset, SIZE_MAX);
    float *piecewise = receive(&link, max_offset, 3);
    for (size_t i = 0; i < FRAMES * link.format.n; i++)
        assert_float_equal(whole[i], piecewise[i], 0.02);
    test_free(whole);
    test_free(piecewise);
    test_free(link.bits);
    test_free(link.samples);
}

static void every_format_crosses_in_any_chunks(void **state)
{
    (void)state;
    const upolar_frame_format formats[] = {{1, 1, 0, 0},     {1, 2, 64, 4},     {31, 1, 0, 0},
                                           {1001, 2, 0, 0},  {512, 1, 1024, 7}, {4096, 1, 0, 0},
                                           {4096, 2, 64, 64}};
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++)
        cross((test_link){.format = formats[i], .carrier = 0.01, .clock = 50e-6, .gain = 1}, 0.05);
}

static void offsets_and_gains_at_the_limits_cross(void **state)
{
    (void)state;
    const upolar_frame_format format = {4096, 1, 0, 0};
    cross((test_link){.format = format, .carrier = -0.05, .clock = 245e-6, .gain = 1e-25}, 0.05);
    cross((test_link){.format = format, .carrier = 0.2, .clock = -245e-6, .gain = 1e25}, 0.2);
    cross((test_link){.format = format, .gain = 1}, 0);
    cross((test_link){.format = format, .clock = 1000e-6, .gain = 1}, 0.05);
    cross((test_link){.format = format, .clock = -1000e-6, .gain = 1}, 0.05);
}

static void the_format_on_the_air_never_changes(void **state)
{
    (void)state;
    const uint64_t digests[2] = {0x2d6a07f48d733dae, 0x9db0a9b58e6209a2};
    for (unsigned bits = 1; bits <= 2; bits++) {
        upolar_modulator *modulator =
            upolar_modulator_create(&(upolar_frame_format){4096, bits, 0, 0}, NULL);
        const size_t count = upolar_modulator_symbols(modulator);
        assert_int_equal(count, bits == 1 ? 256 + 4096 + 133 + 66 : 128 + 2048 + 67 + 65);
        uint8_t codeword[4096];
        for (size_t i = 0; i < sizeof codeword; i++)
            codeword[i] = i % 3 == 0;
        float *symbols = test_malloc(2 * count * sizeof *symbols);
        upolar_modulate(modulator, codeword, symbols);
        uint64_t digest = 0;
        for (size_t i = 0; i < 2 * count; i++)
            digest = random_mix(digest + (uint64_t)lroundf(100 * symbols[i] + 101));
        assert_int_equal(digest, digests[bits - 1]);
        test_free(symbols);
        upolar_modulator_destroy(modulator);
    }
}

static void bad_settings_are_refused_by_value(void **state)
{
    (void)state;
    const struct {
        upolar_frame_format format;
        double max_offset;
        const char *named;
    } cases[] = {{{0, 1, 0, 0}, 0, "not 0"},        {{1 << 21, 1, 0, 0}, 0, "not 2097152"},
                 {{64, 3, 0, 0}, 0, "not 3"},       {{64, 1, 100, 0}, 0, "not 100"},
                 {{64, 1, 2048, 0}, 0, "not 2048"}, {{64, 1, 0, 1}, 0, "not 1"},
                 {{64, 1, 0, 0}, 0.3, "not 0.3"},   {{64, 1, 0, 0}, NAN, "nan"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        upolar_error error;
        assert_null(upolar_demodulator_create(&cases[i].format, cases[i].max_offset, &error));
        assert_non_null(strstr(error.message, cases[i].named));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_format_crosses_in_any_chunks),
        cmocka_unit_test(offsets_and_gains_at_the_limits_cross),
        cmocka_unit_test(the_format_on_the_air_never_changes),
        cmocka_unit_test(bad_settings_are_refused_by_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
