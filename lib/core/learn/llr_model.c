/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "learn/llr_model.h"

#include <math.h>

#define LN2 0.6931471805599453
/* Bins go by the root of the size, in scales: the weak LLRs matter most. The last has the rest. */
#define BINS 48
#define BINS_PER_ROOT 20.0F
#define LARGEST_SIZE 1e3F
/* The LLR of a sample of size 1 is sought between these, to 0.1%. */
#define LEAST_SLOPE 0.02
#define MOST_SLOPE 500.0
#define HALVINGS 13
/* A wrong sign that is added to those seen, so that a frame with none leaves the slope finite. */
#define PRIOR_WRONG_SIZE 0.1
/* A code needs about this times R (1 - R) more information than its rate R. */
#define USUAL_GAP 0.35

typedef struct {
    double total;           /* the samples that are not NaN */
    double counts[2][BINS]; /* by whether the sign is wrong */
    double sizes[2][BINS];  /* the mean */
} histogram;

static histogram count_sizes(const float *y, const uint8_t *bits, size_t count, double scale)
{
    histogram sizes = {0};
    const float gain = (float)(1 / scale);
    for (size_t i = 0; i < count; i++) {
        if (isnan(y[i]))
            continue;
        const float any = fabsf(y[i]) * gain, size = any < LARGEST_SIZE ? any : LARGEST_SIZE;
        const int root = (int)(BINS_PER_ROOT * sqrtf(size)), bin = root < BINS ? root : BINS - 1;
        const bool wrong = bits && (y[i] > 0) != bits[i];
        sizes.counts[wrong][bin]++;
        sizes.sizes[wrong][bin] += size;
    }
    for (int wrong = 0; wrong < 2; wrong++)
        for (int bin = 0; bin < BINS; bin++) {
            sizes.total += sizes.counts[wrong][bin];
            sizes.sizes[wrong][bin] /= fmax(sizes.counts[wrong][bin], 1);
        }
    return sizes;
}

/* The nats that the samples would carry if these were their LLRs. */
static double claimed_information(const histogram *sizes, double slope)
{
    double nats = 0;
    for (int bin = 0; bin < BINS; bin++) {
        const double llr = slope * sizes->sizes[0][bin], odds = exp(-llr);
        nats += sizes->counts[0][bin] * (LN2 - log1p(odds) - llr * odds / (1 + odds));
    }
    return nats;
}

static double evidence(const histogram *sizes, double slope)
{
    double nats = 0;
    for (int wrong = 0; wrong < 2; wrong++)
        for (int bin = 0; bin < BINS; bin++) {
            const double llr = slope * sizes->sizes[wrong][bin];
            nats += sizes->counts[wrong][bin] * (LN2 - log1p(exp(-llr)) - wrong * llr);
        }
    return nats;
}

/* The derivative of the evidence, negated. */
static double overconfidence(const histogram *sizes, double slope)
{
    double sum = PRIOR_WRONG_SIZE;
    for (int wrong = 0; wrong < 2; wrong++)
        for (int bin = 0; bin < BINS; bin++) {
            const double size = sizes->sizes[wrong][bin], odds = exp(-slope * size);
            sum += sizes->counts[wrong][bin] * size * (wrong - odds / (1 + odds));
        }
    return sum;
}

static double solve(double (*rising)(const histogram *, double), const histogram *sizes,
                    double target)
{
    double low = LEAST_SLOPE, high = MOST_SLOPE;
    for (int i = 0; i < HALVINGS; i++) {
        const double middle = sqrt(low * high);
        *(rising(sizes, middle) < target ? &low : &high) = middle;
    }
    return low;
}

static void describe(double slope, double information, double scale, fit_model *model)
{
    /* The mean LLR on Gaussian noise, by Brannstrom's approximation of the inverse J function. */
    const double bits = fmin(fmax(information, 0.01), 0.9999);
    const double mean = pow(-log2(1 - pow(bits, 1 / 1.1064)) / 0.3073, 1 / 0.8935) / 2;
    const double one_nat = scale / slope;
    *model = (fit_model){
        .is_llr = true,
        .taps = 1,
        .regime_count = 1,
        .regimes = {{.share = 1, .taps = {mean * one_nat}, .sigma = sqrt(2 * mean) * one_nat}},
        .moves = {{1}},
        .scale = scale};
}

void upolar_llr_guess(const float *y, size_t count, double scale, double rate, fit_model *model)
{
    const histogram sizes = count_sizes(y, NULL, count, scale);
    const double information = rate + USUAL_GAP * rate * (1 - rate);
    describe(solve(claimed_information, &sizes, information * LN2 * sizes.total), information,
             scale, model);
}

double upolar_llr_fit(const float *y, const uint8_t *bits, size_t count, double scale,
                      fit_model *model)
{
    const histogram sizes = count_sizes(y, bits, count, scale);
    const double slope = solve(overconfidence, &sizes, 0), nats = evidence(&sizes, slope);
    describe(slope, nats / LN2 / fmax(sizes.total, 1), scale, model);
    return nats;
}
