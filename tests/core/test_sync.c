/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The search and the synchroniser, on layouts of neither waveform, against what was sent. */

#include "support/waveform_air.h"

#include "sync/psk_carrier.h"
#include "sync/search.h"
#include "sync/sync.h"

#define ROLLOFF 0.35
#define WORD 80
#define START 300.3
#define MOST 6000 /* symbols in a burst */
#define SAMPLES (2 * (MOST + 700))

/* QPSK: a word, and then one known symbol in `spacing`. It comes at two samples a symbol. */
typedef struct {
    size_t count;
    size_t spacing;
    double esn0_db;
    burst_track truth;
} scene;

static iq sent[MOST];
static iq samples[SAMPLES];

static void make_samples(const scene *burst, uint64_t seed, multipath *channel)
{
    const burst_track *truth = &burst->truth;
    assert_true(upolar_multipath_reserve(channel, burst->count));
    channel->count = burst->count;
    for (size_t k = 0; k < burst->count; k++) {
        const bool known = k < WORD || k % burst->spacing == 0;
        sent[k] = iq_turn((double)(random_at(k < WORD ? 0 : seed, k) % 4) / 4 + 0.125);
        channel->kinds[k] = known ? SYMBOL_KNOWN : SYMBOL_DATA;
        channel->references[k] = known ? sent[k] : (iq){1, 0};
    }
    arena memory = {0};
    const polyphase_filter pulse = upolar_filter_pulse(&memory, 1, ROLLOFF);
    const double step = 0.5 / (1 + truth->stretch);
    upolar_filter_run(&pulse, sent, burst->count, -2 * START * step, step, samples, SAMPLES);
    upolar_arena_free(&memory);
    const float sigma = (float)sqrt(2 / pow(10, burst->esn0_db / 10));
    for (size_t i = 0; i < SAMPLES; i++) {
        const double time = (double)i / 2 - START;
        samples[i] = iq_add(iq_mul(truth->swapped ? iq_conj(samples[i]) : samples[i],
                                   iq_turn(0.3 + time * (truth->offset + truth->drift * time / 2))),
                            iq_scale(air_gaussian(&seed), sigma));
    }
}

static word_search search_for_the_word(size_t repeats, size_t period)
{
    word_search search = {0};
    assert_true(
        upolar_search_init(&search, &(search_shape){sent, WORD, 512, 416, 3, repeats,
                                                    (repeats - 1) * period, ROLLOFF, 0.1, 2}));
    search.next = SEARCH_LEAD;
    return search;
}

/* The best peak in all the samples, and the mean score. */
static search_peak search_all(word_search *search, unsigned repeats, size_t period, double *mean)
{
    const float least = 1;
    search_peak best = {0};
    double sum = 0;
    double terms = 0;
    while (2 * (search->next + (int64_t)search_reads(search)) < SAMPLES) {
        const int64_t first = search->next;
        const int16_t *scores = search->scores + search->place;
        search_peak peak;
        upolar_search_step(search, samples + 2 * (first - SEARCH_LEAD));
        upolar_search_peaks(search, first, search->shape.hop,
                            &(search_sums){1, &repeats, &least, period}, &peak);
        best = peak.score > best.score ? peak : best;
        for (size_t i = 0; i < 2 * search->shape.hop; i++, terms++)
            sum += scores[i] / 16.0;
    }
    *mean = sum / terms;
    upolar_search_release(search);
    return best;
}

static void the_search_finds_a_word_and_scores_noise_as_one(void **state)
{
    (void)state;
    multipath channel = {0};
    double mean;
    uint64_t seed = 0;
    for (int i = -3; i <= 3; i++) {
        make_samples(&(scene){500, 16, 0, {.offset = 0.031 * i}}, ++seed, &channel);
        for (size_t k = 0; k < SAMPLES; k++)
            samples[k] = iq_scale(samples[k], powf(100, (float)i));
        word_search search = search_for_the_word(1, 0);
        const search_peak peak = search_all(&search, 1, 0, &mean);
        assert_near(peak.start, START, 0.35);
        assert_near(peak.offset, 0.031 * i, 0.004);
        assert_true(peak.score > 25);
        assert_near(mean, 1, 0.06);
    }
    upolar_multipath_release(&channel);
}

static void the_search_sums_repeats_too_weak_to_find_alone(void **state)
{
    (void)state;
    enum { REPEATS = 24, PERIOD = 200 };
    multipath channel = {0};
    double mean;
    uint64_t seed = 5;
    make_samples(&(scene){WORD, 16, 100, {.offset = 0}}, 1, &channel);
    for (size_t k = SAMPLES; k-- > 0;) {
        iq sum = iq_scale(air_gaussian(&seed), 6.3F); /* -13 dB */
        for (size_t i = 0; i < REPEATS && k >= 2 * i * PERIOD; i++)
            sum = iq_add(sum, samples[k - 2 * i * PERIOD]);
        samples[k] = sum;
    }
    word_search search = search_for_the_word(REPEATS, PERIOD);
    const search_peak peak = search_all(&search, REPEATS, PERIOD, &mean);
    /* A sum that is one repeat early or late is nearly as large. */
    assert_near(peak.start, START + (REPEATS - 1) * PERIOD, PERIOD + 1);
    assert_near(remainder(peak.start - START, PERIOD), 0, 0.35);
    assert_true(peak.score > 80 && peak.best_term < 16);
    upolar_multipath_release(&channel);
}

/* Root mean squares over the trials, each at the worse end of the burst. */
typedef struct {
    double time;      /* symbols */
    double frequency; /* cycles over the burst */
} sync_errors;

static sync_errors synchronise(scene burst, bool with_data)
{
    const int trials = 12;
    const double length = (double)burst.count;
    const burst_track *truth = &burst.truth;
    burst_sync sync = {0};
    multipath channel = {0};
    sync_errors squares = {0, 0};
    assert_true(upolar_sync_init(&sync, ROLLOFF, 2) && upolar_sync_reserve(&sync, burst.count));
    for (int trial = 0; trial < trials; trial++) {
        const double side = trial % 2 ? 1 : -1;
        burst_track track = {.start = START + 0.25 * side,
                             .offset = truth->offset + 0.005 * side,
                             .swapped = truth->swapped,
                             .pivot = WORD / 2.0};
        make_samples(&burst, (uint64_t)trial + 1, &channel);
        upolar_sync_fit(&sync, &(sample_view){samples, SAMPLES, 0}, &channel, &track);
        upolar_sync_extract(&sync, &track, &channel);
        if (with_data)
            track.offset += upolar_psk_carrier_refine(&channel, 2, NAN);
        const double late = track.start - START;
        const double off = track.offset - truth->offset;
        squares.time +=
            pow(fmax(fabs(late), fabs(late + (track.stretch - truth->stretch) * length)), 2);
        squares.frequency +=
            pow(length * fmax(fabs(off), fabs(off + (track.drift - truth->drift) * length)), 2);
    }
    upolar_sync_release(&sync);
    upolar_multipath_release(&channel);
    return (sync_errors){sqrt(squares.time / trials), sqrt(squares.frequency / trials)};
}

static void clocks_and_carriers_are_found(void **state)
{
    (void)state;
    const struct {
        scene burst;
        sync_errors most;
    } cases[] = {
        {{MOST, 12, 0, {.offset = 0.02, .stretch = 50e-6}}, {0.04, 0.03}},
        {{MOST, 32, -3, {.offset = -0.04, .stretch = -200e-6}}, {0.06, 0.05}},
        {{MOST, 12, 0, {.stretch = 1000e-6, .swapped = true}}, {0.04, 0.03}},
        {{MOST, 64, 20, {.stretch = -1000e-6}}, {0.004, 0.008}},
        {{700, 24, 20, {.stretch = 1000e-6}}, {0.009, 0.011}},
        {{MOST, 12, 3, {.offset = -0.1, .drift = 3e-5}}, {0.028, 0.7}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const sync_errors errors = synchronise(cases[i].burst, false);
        assert_near(errors.time, 0, cases[i].most.time);
        assert_near(errors.frequency, 0, cases[i].most.frequency);
    }
}

static void psk_data_sharpen_the_carrier_of_few_pilots(void **state)
{
    (void)state;
    const scene burst = {600, 64, 6, {.offset = 0.01}};
    assert_true(synchronise(burst, true).frequency < synchronise(burst, false).frequency / 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_search_finds_a_word_and_scores_noise_as_one),
        cmocka_unit_test(the_search_sums_repeats_too_weak_to_find_alone),
        cmocka_unit_test(clocks_and_carriers_are_found),
        cmocka_unit_test(psk_data_sharpen_the_carrier_of_few_pilots),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
