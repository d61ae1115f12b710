/* SPDX-License-Identifier: GPL-3.0-or-later */

/* The burst waveform on fading paths, among other signals, and near its thresholds. */

#include "support/waveform_air.h"

#include "detect/gain_smoother.h"
#include "modem/burst/burst.h"

static void expect_losses(const char *name, const upolar_waveform *waveform, const air_path *path,
                          size_t size, unsigned packets, unsigned most)
{
    const tally result = air_trial(waveform, path, size, packets, 1);
    if (result.lost > most)
        fail_msg("%s: %u of %u packets lost, %u with their headers", name, result.lost, packets,
                 result.unheard);
}

static void test_presets_on_fading_paths(void **state)
{
    (void)state;
    static const struct {
        const char *preset;
        size_t size;
        double snr_db; /* in 3 kHz */
        double echo;   /* seconds */
        double spread; /* Hz */
        unsigned packets;
    } CASES[] = {{"hf-narrow", 126, -7.5, 0, 0, 10},
                 {"hf-narrow", 126, -2, 4e-3, 2, 20},
                 {"hf-wide", 510, 1, 2e-3, 1, 10}};
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        upolar_waveform waveform;
        assert_int_equal(upolar_waveform_preset(CASES[i].preset, 8000, &waveform, NULL), UPOLAR_OK);
        const double symbol_rate = 8000 / waveform.sampling.sps;
        const air_path path = {.esn0_db = CASES[i].snr_db + 10 * log10(3000 / symbol_rate),
                               .echo = CASES[i].echo * symbol_rate,
                               .spread = CASES[i].spread / symbol_rate,
                               .offset = 20 / symbol_rate};
        waveform.sampling.sps = 2;
        expect_losses(CASES[i].preset, &waveform, &path, CASES[i].size, CASES[i].packets,
                      CASES[i].packets / 10);
    }
}

static void test_what_radios_do(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        air_path path;
        double max_offset;
    } CASES[] = {
        {"two close carriers", {0, .tones = {{100, 0, 0}, {100, 0.025, 0}}}, 0.05},
        {"a keyed carrier", {2, .tones = {{100, 0.2, 100}}}, 0.05},
        {"a station on top, for a while", {3, .station = {100, 0, 1, 0.1, 0.3}}, 0.05},
        {"a station in part of the band", {3, .station = {30, 0.15, 0.2, 0, 1}}, 0.05},
        {"drift and swapped I and Q", {2, .drift = 3e-5, .swapped = true}, 0.2},
        {"a late echo and a fast clock", {1, .echo = 20.3, .clock = 250e-6}, 0.05},
        {"fast fading", {8, .spread = 0.01}, 0.05},
        {"all at once",
         {10, .echo = 3, .spread = 0.001, .offset = -0.9, .drift = 2e-5, .clock = -100e-6,
          .swapped = true, .tones = {{100, 0, 0}, {100, -0.7, 0}}},
         1},
    };
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        upolar_waveform waveform = settings(1, 0.42);
        waveform.max_offset = CASES[i].max_offset;
        waveform.sampling.sps = 2.3 + 2 * waveform.max_offset;
        expect_losses(CASES[i].name, &waveform, &CASES[i].path, 200, 3, 0);
    }
}

static void test_twenty_bytes_at_five_and_a_half_db(void **state)
{
    (void)state;
    const upolar_waveform waveform = settings(2, 0.5);
    upolar_transmitter *transmitter = upolar_transmitter_create(&waveform, NULL);
    const double symbols = (double)upolar_transmitter_length(transmitter, 20) / 2;
    upolar_transmitter_destroy(transmitter);
    const air_path path = {.esn0_db = 5.5 + 10 * log10(160 / symbols), .offset = 0.018};
    expect_losses("20 bytes", &waveform, &path, 20, 50, 5);
}

static void test_qam(void **state)
{
    (void)state;
    upolar_waveform waveform = settings(6, 0.5);
    expect_losses("64-QAM", &waveform, &(air_path){.esn0_db = 11.2}, 1000, 4, 0);
    waveform = settings(4, 0.5);
    expect_losses("16-QAM", &waveform, &(air_path){.esn0_db = 14, .echo = 20.3}, 500, 3, 0);
    waveform = settings(8, 0.9);
    waveform.pilot_spacing = 64;
    expect_losses("256-QAM", &waveform, &(air_path){.esn0_db = 27, .clock = 250e-6}, 1000, 3, 0);
}

static void test_impulses(void **state)
{
    (void)state;
    upolar_waveform waveform = settings(2, 0.5);
    expect_losses("weak", &waveform, &(air_path){.esn0_db = 9, .impulses = 10}, 200, 60, 1);
    expect_losses("strong", &waveform, &(air_path){.esn0_db = 20, .impulses = 100}, 200, 60, 1);
    waveform = settings(4, 0.4);
    expect_losses("16-QAM", &waveform, &(air_path){.esn0_db = 16, .impulses = 100}, 400, 10, 0);
}

static void test_samples_that_are_lost_or_put_in(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        unsigned bits;
        air_path path;
    } CASES[] = {{"small drops", 2, {4, .slips = {3.5, 1600}}},
                 {"a long drop", 2, {4, .slips = {300.5, 5000}}},
                 {"between the headers", 2, {6, .slips = {40, 1000}}},
                 {"silence put in", 2, {4, .slips = {-60.5, 4000}}},
                 {"with an echo", 2, {7, .echo = 3, .slips = {32, 4000}}},
                 {"64-QAM", 6, {14, .slips = {32.5, 1600}}}};
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        const upolar_waveform waveform = settings(CASES[i].bits, 0.5);
        expect_losses(CASES[i].name, &waveform, &CASES[i].path, 1000, 4, 0);
    }
}

static void test_the_report_tells_the_truth(void **state)
{
    (void)state;
    const upolar_waveform waveform = settings(2, 0.5);
    const air_path path = {.esn0_db = 12, .offset = -0.0321, .clock = 150e-6};
    const upolar_burst_report report = air_trial(&waveform, &path, 1000, 1, 1).last;
    assert_near(report.esn0_db, 12, 0.5);
    assert_near(report.information, log2(1 + pow(10, 1.2)), 0.2);
    assert_near(report.carrier_offset, -0.0321, 1e-4);
    assert_near(report.clock_offset, 150e-6, 30e-6);
}

/* A link adds LLRs up over bursts, so they must carry the information that they claim. */
static void test_llrs_are_honest_where_fading_outruns_the_pilots(void **state)
{
    (void)state;
    static uint8_t bits[4 * 4096];
    const upolar_waveform waveform = settings(2, 0.5);
    const burst_header header = {4, 12, 2, 4096, {0}};
    burst_sender *sender = upolar_burst_sender_create(&waveform, 0, NULL);
    burst_receiver *receiver = upolar_burst_receiver_create(&waveform, 0, NULL);
    double claimed = 0;
    double carried = 0;
    for (uint64_t seed = 0; seed < 3; seed++) {
        recording tape = record_silence(upolar_burst_sender_length(sender, &header) + 1000);
        heard_burst burst = {0};
        random_bits(seed, bits, sizeof bits);
        upolar_burst_sender_start(sender, &header, bits, NULL);
        upolar_burst_sender_read(sender, (float *)tape.samples, tape.count);
        air_pass(&(air_path){23, .echo = 6.4, .spread = 0.00125}, &waveform, seed, &tape);
        for (size_t at = 0; at < tape.count && !upolar_burst_receiver_pull(receiver, &burst);)
            at +=
                upolar_burst_receiver_push(receiver, (float *)(tape.samples + at), tape.count - at);
        for (size_t i = 0; burst.llrs && i < sizeof bits; i++) {
            const double right = 1 / (1 + exp((bits[i] ? -1.0 : 1.0) * burst.llrs[i]));
            carried += (1 + log2(right)) / 3 / sizeof bits;
            claimed += (1 + right * log2(right) + (1 - right) * log2(1 - right + 1e-300)) / 3 /
                       sizeof bits;
        }
        free(tape.samples);
    }
    assert_true(carried > 0.6);
    assert_near(claimed, carried, 0.1);
    upolar_burst_sender_destroy(sender);
    upolar_burst_receiver_destroy(receiver);
}

static void test_no_burst_comes_of_noise_and_other_signals(void **state)
{
    (void)state;
    static logbook book;
    const upolar_waveform waveform = settings(2, 0.5);
    const air_path path = {.tones = {{10, 0.1, 70}}, .station = {30, -0.1, 0.7, 0.3, 0.6}};
    recording tape = record_silence(200000);
    air_pass(&path, &waveform, 1, &tape);
    upolar_receiver *receiver = upolar_receiver_create(&waveform, NULL);
    listen_to(receiver, &tape, SIZE_MAX, &book);
    assert_int_equal(book.count, 0);
    upolar_receiver_destroy(receiver);
    free(tape.samples);
}

#define CELLS 12

/* Against Gaussian conditioning on the whole covariance matrix, one measurement at a time. */
static void test_the_gain_smoother_is_exact(void **state)
{
    (void)state;
    const gain_law law = {0.7, 0.3};
    double covariance[CELLS][CELLS];
    iq means[CELLS] = {{0, 0}};
    gain_evidence evidence[CELLS];
    uint64_t seed = 1;
    for (int i = 0; i < CELLS; i++)
        for (int j = 0; j < CELLS; j++)
            covariance[i][j] =
                law.power * (1 + law.bandwidth * abs(i - j)) * exp(-law.bandwidth * abs(i - j));
    for (size_t c = 0; c < CELLS; c++) {
        const float weight = c % 3 == 1 ? 0 : (float)(5 * random_uniform(&seed));
        const iq value = air_gaussian(&seed);
        const iq news = iq_sub(value, means[c]);
        const double precision = weight / (1 + weight * covariance[c][c]);
        double row[CELLS];
        memcpy(row, covariance[c], sizeof row);
        evidence[c] = (gain_evidence){iq_scale(value, weight), weight};
        for (size_t i = 0; i < CELLS; i++) {
            means[i] = iq_add(means[i], iq_scale(news, (float)(precision * row[i])));
            for (size_t j = 0; j < CELLS; j++)
                covariance[i][j] -= precision * row[i] * row[j];
        }
    }
    gain_step steps[CELLS];
    iq gains[CELLS];
    float variances[CELLS];
    double likelihoods[LANES] = {0};
    upolar_gain_likelihoods(kernels_or_plain(), law, 2, evidence, CELLS, likelihoods);
    for (int i = LANES - 1; i >= 0; i--)
        assert_near(likelihoods[i],
                    upolar_gain_filter((gain_law){law.power, ldexp(law.bandwidth, -i)}, evidence,
                                       CELLS, steps),
                    1e-3);
    upolar_gain_smooth(law, steps, CELLS, gains, variances);
    for (size_t c = 0; c < CELLS; c++) {
        assert_near(iq_power(iq_sub(gains[c], means[c])), 0, 1e-10);
        assert_near(variances[c], covariance[c][c], 1e-6);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_presets_on_fading_paths),
        cmocka_unit_test(test_what_radios_do),
        cmocka_unit_test(test_twenty_bytes_at_five_and_a_half_db),
        cmocka_unit_test(test_qam),
        cmocka_unit_test(test_impulses),
        cmocka_unit_test(test_samples_that_are_lost_or_put_in),
        cmocka_unit_test(test_the_report_tells_the_truth),
        cmocka_unit_test(test_llrs_are_honest_where_fading_outruns_the_pilots),
        cmocka_unit_test(test_no_burst_comes_of_noise_and_other_signals),
        cmocka_unit_test(test_the_gain_smoother_is_exact),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
