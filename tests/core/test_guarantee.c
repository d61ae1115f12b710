/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <string.h>

#include <upolar/guarantee.h>

#include "base/random.h"
#include "code/stages.h"
#include "support/naive_code.h"

#define ROOM 4096
#define BINS 48

/* A symmetric channel as a mixture of binary symmetric ones. */
typedef struct {
    double weight[BINS];
    double crossover[BINS];
} mixture;

static double entropy_of(double p)
{
    return p <= 0 ? 0 : -p * log2(p) - (1 - p) * log1p(-p) / log(2);
}

/* Merging components degrades the channel, so the errors found here are never too low. */
static void add(mixture *sum, double weight, double p)
{
    if (weight < 1e-200)
        return;
    p = fmin(p, 1 - p);
    const double step = p > 0.02 ? (0.5 - p) * 50 : 24 + log(0.02 / fmax(p, 1e-99));
    const size_t bin = (size_t)fmin(step, BINS - 1);
    sum->crossover[bin] =
        (sum->crossover[bin] * sum->weight[bin] + p * weight) / (sum->weight[bin] + weight);
    sum->weight[bin] += weight;
}

static mixture combine(const mixture *a, const mixture *b, bool minus)
{
    mixture out = {0};
    for (size_t i = 0; i < BINS; i++)
        for (size_t j = 0; a->weight[i] > 0 && j < BINS; j++) {
            const double weight = a->weight[i] * b->weight[j];
            const double p = a->crossover[i], q = b->crossover[j], differ = p + q - 2 * p * q;
            if (minus) {
                add(&out, weight, differ);
            } else if (weight > 0) {
                add(&out, weight * (1 - differ), p * q / (1 - differ));
                add(&out, weight * differ, fmin(p * (1 - q), q * (1 - p)) / fmax(differ, 1e-300));
            }
        }
    return out;
}

static mixture evolve_slow(const slow_stage *stage, unsigned layer, size_t phase, const mixture *in)
{
    if (layer == 0)
        return *in;
    const slow_phase from = slow_phase_of(stage, layer, phase);
    const mixture a = evolve_slow(stage, layer - 1, from.phase_a, in);
    if (from.kind == LATERAL_A || from.kind == LATERAL_B)
        return a;
    const mixture b = evolve_slow(stage, layer - 1, from.phase_b, in);
    return combine(&a, &b, from.kind == MINUS);
}

/* Density evolution, phase by phase. It is exact for an erasure channel. */
static void evolve(const upolar_transform *transform, unsigned s, const mixture *in, size_t count,
                   double *entropies)
{
    if (count == 1) {
        entropies[0] = 0;
        for (size_t i = 0; i < BINS; i++)
            entropies[0] += in->weight[i] * entropy_of(in->crossover[i]);
        return;
    }
    const bool is_slow = s < transform->slow_count;
    const size_t length = is_slow ? transform->slow[s].length : 2;
    for (size_t phase = 0; phase < length; phase++) {
        const mixture out =
            is_slow ? evolve_slow(&transform->slow[s], transform->slow[s].depth, phase, in)
                    : combine(in, in, phase == 0);
        evolve(transform, s + 1, &out, count / length, entropies + phase * (count / length));
    }
}

static void compare(const char *stages, const mixture *channel, double relative, double absolute)
{
    static double bounds[ROOM], entropies[ROOM];
    upolar_transform *transform = upolar_transform_create(stages, NULL);
    evolve(transform, 0, channel, 1, entropies);
    assert_int_equal(upolar_guarantee_errors(transform, 1 - entropies[0], bounds, NULL), 0);
    evolve(transform, 0, channel, transform->length, entropies);
    for (size_t phase = 0; phase < transform->length; phase++) {
        if (!(entropies[phase] <= bounds[phase] * (1 + relative) + absolute && bounds[phase] <= 1))
            fail_msg("%s, phase %zu: %g > %g", stages, phase, entropies[phase], bounds[phase]);
    }
    upolar_transform_destroy(transform);
}

static void bounds_hold_on_erasure_channels(void **state)
{
    (void)state;
    uint64_t random = 6;
    for (int trial = 0; trial < 60; trial++) {
        const naive_stages stages = naive_random_stages(&random, ROOM);
        const double erased = 0.02 + 0.96 * random_uniform(&random);
        compare(stages.text, &(mixture){{erased, 1 - erased}, {0.5, 0}}, 1e-12, 0);
    }
}

static void bounds_hold_on_other_symmetric_channels(void **state)
{
    (void)state;
    uint64_t random = 7;
    for (int trial = 0; trial < 120; trial++) {
        const naive_stages stages = naive_random_stages(&random, 256);
        mixture channel = {{1}, {0}};
        channel.weight[0] = trial % 2 ? 1 : random_uniform(&random);
        channel.weight[1] = 1 - channel.weight[0];
        for (size_t i = 0; i < 2; i++)
            channel.crossover[i] = 0.001 + 0.45 * pow(random_uniform(&random), 2);
        /* The allowances are for this test's own bins, the last of which starts at 2e-12. */
        compare(stages.text, &channel, 0.01, 1e-10);
    }
}

static void bounds_are_tight_for_one_step(void **state)
{
    (void)state;
    double bounds[2];
    upolar_transform *transform = upolar_transform_create("fast:1", NULL);
    assert_int_equal(upolar_guarantee_errors(transform, 1 - entropy_of(0.1), bounds, NULL), 0);
    assert_true(fabs(bounds[0] - entropy_of(0.1) * (2 - entropy_of(0.1))) < 1e-7);
    assert_true(fabs(bounds[1] - (2 * entropy_of(0.1) - entropy_of(0.18))) < 1e-7);
    upolar_transform_destroy(transform);
}

static void designs_reach_their_rates_within_the_bound(void **state)
{
    (void)state;
    static const struct {
        const char *stages;
        double rate;
    } cases[] = {
        {"slow:0,16,1+fast:11", 0.302}, {"slow:0,16,4+fast:12", 0.343}, {"fast:16", 0.393}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        double bound = 0, sum = 0;
        upolar_code *code = upolar_design_guaranteed(cases[i].stages, 0.6, 0.01, 16, &bound, NULL);
        const size_t n = upolar_code_n(code);
        assert_true(upolar_code_k(code) > cases[i].rate * n);
        double *errors = test_malloc(n * sizeof *errors);
        assert_int_equal(upolar_guarantee_errors(upolar_code_transform(code), 0.6, errors, NULL),
                         0);
        const uint8_t *roles = upolar_code_describe(code)->roles;
        for (size_t phase = 0; phase < n; phase++)
            sum += roles[phase] == UPOLAR_DATA ? errors[phase] : 0;
        assert_true(sum <= bound && bound <= 0.01 && sum > 0.0099);
        test_free(errors);
        upolar_code_destroy(code);
    }
}

static void bad_requests_are_refused_by_name(void **state)
{
    (void)state;
    static const struct {
        double capacity, fer;
        unsigned crc_bits;
        const char *cause;
    } cases[] = {{1, 0.01, 0, "capacity must be above 0 and below 1, not 1"},
                 {NAN, 0.01, 0, "capacity"},
                 {0.6, 0, 0, "frame error rate must"},
                 {0.6, 0.01, 999, "not 999"},
                 {0.1, 1e-9, 0, "0 guaranteed phases"},
                 {0.6, 0.01, 16, "CRC of 16 bits"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        upolar_error error;
        assert_null(upolar_design_guaranteed("fast:5", cases[i].capacity, cases[i].fer,
                                             cases[i].crc_bits, NULL, &error));
        if (!strstr(error.message, cases[i].cause))
            fail_msg("%s", error.message);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bounds_hold_on_erasure_channels),
        cmocka_unit_test(bounds_hold_on_other_symmetric_channels),
        cmocka_unit_test(bounds_are_tight_for_one_step),
        cmocka_unit_test(designs_reach_their_rates_within_the_bound),
        cmocka_unit_test(bad_requests_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
