/* SPDX-License-Identifier: GPL-3.0-or-later */

/* The state is the gain and its slope. The backward pass is Bryson and Frazier's. */

#include "detect/gain_smoother.h"

#define LARGE_PRODUCT 1e100 /* its logarithm is taken before it can overflow */

typedef struct {
    double a, b, c, d; /* by rows */
} matrix;

typedef struct {
    double first, cross, second;
} symmetric;

static matrix transition(double bandwidth)
{
    const double decay = exp(-bandwidth);
    return (matrix){decay * (1 + bandwidth), decay, -decay * bandwidth * bandwidth,
                    decay * (1 - bandwidth)};
}

/* m s m' */
static inline symmetric sandwich(matrix m, symmetric s)
{
    const double top[2] = {m.a * s.first + m.b * s.cross, m.a * s.cross + m.b * s.second};
    const double low[2] = {m.c * s.first + m.d * s.cross, m.c * s.cross + m.d * s.second};
    return (symmetric){top[0] * m.a + top[1] * m.b, top[0] * m.c + top[1] * m.d,
                       low[0] * m.c + low[1] * m.d};
}

static inline iq blend(iq x, double x_share, iq y, double y_share)
{
    return iq_add(iq_scale(x, (float)x_share), iq_scale(y, (float)y_share));
}

static inline void advance(matrix m, iq *state)
{
    const iq first = blend(state[0], m.a, state[1], m.b);
    state[1] = blend(state[0], m.c, state[1], m.d);
    state[0] = first;
}

double upolar_gain_filter(gain_law law, const gain_evidence *evidence, size_t cells,
                          gain_step *steps)
{
    const matrix move = transition(law.bandwidth);
    const double slope_power = law.power * law.bandwidth * law.bandwidth;
    symmetric known = {0, 0, 0}; /* the law's covariance less the state's */
    iq state[2] = {{0, 0}, {0, 0}};
    double likelihood = 0;
    double product = 1;
    for (size_t c = 0; c < cells; c++) {
        const double variance = law.power - known.first;
        const double covariance = -known.cross;
        const double weight = evidence[c].weight;
        steps[c] = (gain_step){state[0], {0, 0}, 0, variance, covariance};
        if (weight > 0) {
            const double spread = 1 + weight * variance;
            const double share = 1 / spread;
            const iq surprise = blend(evidence[c].sum, share, state[0], -weight * share);
            const double precision = weight * share;
            steps[c].surprise = surprise;
            steps[c].precision = precision;
            likelihood -= iq_wide_power(surprise) / precision;
            product *= spread;
            state[0] = blend(state[0], 1, surprise, variance);
            state[1] = blend(state[1], 1, surprise, covariance);
            known.first += precision * variance * variance;
            known.cross += precision * variance * covariance;
            known.second = known.second + precision * covariance * covariance;
            known.second = known.second < slope_power ? known.second : slope_power;
        }
        if (product > LARGE_PRODUCT) {
            likelihood -= log(product);
            product = 1;
        }
        advance(move, state);
        known = sandwich(move, known);
    }
    return likelihood - log(product);
}

double upolar_gain_smooth(gain_law law, const gain_step *steps, size_t cells, iq *gains,
                          float *variances)
{
    const matrix move = transition(law.bandwidth);
    symmetric curvature = {0, 0, 0};
    iq pull[2] = {{0, 0}, {0, 0}};
    double power = 0;
    for (size_t c = cells; c-- > 0;) {
        const gain_step *step = steps + c;
        const double kept = 1 - step->precision * step->variance;
        const double lent = step->precision * step->covariance;
        const matrix back = {kept * move.a - lent * move.b, kept * move.c - lent * move.d, move.b,
                             move.d};
        advance(back, pull);
        pull[0] = iq_add(pull[0], step->surprise);
        curvature = sandwich(back, curvature);
        curvature.first += step->precision;
        gains[c] =
            iq_add(step->predicted, blend(pull[0], step->variance, pull[1], step->covariance));
        const double left =
            step->variance -
            sandwich((matrix){step->variance, step->covariance, 0, 0}, curvature).first;
        variances[c] = left > 0 ? (float)left : 0;
        power += iq_power(gains[c]) + variances[c];
    }
    return power / (double)cells;
}

/* The kernel has floats, so its slope is scaled to the gain's power. */
void upolar_gain_likelihoods(const kernel_table *kernels, gain_law law, double ratio,
                             const gain_evidence *evidence, size_t cells, double *likelihoods)
{
    gain_laws laws;
    for (size_t i = 0; i < LANES; i++, law.bandwidth /= ratio) {
        matrix move = transition(law.bandwidth);
        move.b *= law.bandwidth;
        move.c /= law.bandwidth;
        const symmetric kept = sandwich(move, (symmetric){1, 0, 1});
        laws.move[0][i] = (float)move.a;
        laws.move[1][i] = (float)move.b;
        laws.move[2][i] = (float)move.c;
        laws.move[3][i] = (float)move.d;
        laws.noise[0][i] = (float)(1 - kept.first);
        laws.noise[1][i] = (float)-kept.cross;
        laws.noise[2][i] = (float)(1 - kept.second);
    }
    kernels->gain_likelihoods(&laws, (float)law.power, evidence, cells, likelihoods);
}
