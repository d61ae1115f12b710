/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/information.h"

#include <math.h>

#include "base/error.h"
#include "base/text.h"

#define DEFAULT_TOLERANCE 1e-3
#define STEPS_PER_SIGMA 100
#define WIDEST_SIGMAS 8
/* The grid of one law must resolve the other. */
#define MAX_SIGMA_RATIO 20

/* Of the information density, in bits. */
typedef struct {
    double first;
    double second;
} moments;

/* Adds an output of chance `mass` given `bit`, which is `odds` times as likely given the other. */
static void add(moments *sum, const double *prior, unsigned bit, double mass, double odds)
{
    if (mass == 0 || prior[bit] == 0)
        return;
    const double density = -log2(prior[bit] + prior[1 - bit] * odds);
    sum->first += prior[bit] * mass * density;
    sum->second += prior[bit] * mass * density * density;
}

static moments sum_letters(const upolar_channel *channel, const double *prior)
{
    moments sum = {0, 0};
    for (size_t letter = 0; letter < channel->alphabet_size; letter++) {
        double mass[2] = {0, 0};
        for (size_t i = 0; i < channel->edge_count; i++) {
            const channel_edge *edge = &channel->edges[i];
            mass[edge->bit] += edge->probability * channel->laws[edge->law].masses[letter];
        }
        for (unsigned bit = 0; bit < 2; bit++)
            if (mass[bit] > 1e-300)
                add(&sum, prior, bit, mass[bit], mass[1 - bit] / mass[bit]);
    }
    return sum;
}

static moments integrate(const output_law *const laws[2], const double *prior)
{
    const double root_two_pi = 2.5066282746310002;
    const int steps = WIDEST_SIGMAS * STEPS_PER_SIGMA;
    moments sum = {0, 0};
    for (unsigned bit = 0; bit < 2; bit++) {
        const output_law *sent = laws[bit], *other = laws[1 - bit];
        for (int step = -steps; step <= steps; step++) {
            const double z = (double)step / STEPS_PER_SIGMA;
            const double far = (sent->mean - other->mean + z * sent->sigma) / other->sigma;
            add(&sum, prior, bit, exp(-z * z / 2) / (root_two_pi * STEPS_PER_SIGMA),
                exp((z * z - far * far) / 2) * sent->sigma / other->sigma);
        }
    }
    return sum;
}

static bool closed_form(const upolar_channel *channel, const upolar_input_law *law, moments *sum)
{
    if (channel->states > 1 || law->order > 0)
        return false;
    const double prior[] = {1 - law->p_one[0], law->p_one[0]};
    size_t discrete = 0;
    for (size_t i = 0; i < channel->law_count; i++)
        discrete += channel->laws[i].discrete;
    if (discrete == channel->law_count) {
        *sum = sum_letters(channel, prior);
        return true;
    }
    const output_law *const laws[] = {&channel->laws[channel->edges[0].law],
                                      &channel->laws[channel->edges[1].law]};
    if (discrete || channel->edge_count > 2 ||
        fabs(log(laws[0]->sigma / laws[1]->sigma)) > log(MAX_SIGMA_RATIO))
        return false;
    *sum = integrate(laws, prior);
    return true;
}

static upolar_status check_law(const upolar_input_law *law, upolar_error *error)
{
    if (law->order > UPOLAR_MAX_LAW_ORDER)
        return upolar_fail(error, UPOLAR_ERROR_LIMIT, "an input law's order is at most %d, not %u",
                           UPOLAR_MAX_LAW_ORDER, law->order);
    for (unsigned s = 0; s < 1U << law->order; s++)
        if (!(law->p_one[s] >= 0 && law->p_one[s] <= 1))
            return upolar_fail(error, UPOLAR_ERROR_INVALID,
                               "p_one[%u] of the input law must be from 0 to 1, not %s", s,
                               upolar_text_print(law->p_one[s]).text);
    return UPOLAR_OK;
}

upolar_status upolar_channel_information_within(const upolar_channel *channel,
                                                const upolar_input_law *law, double tolerance,
                                                upolar_information *information,
                                                upolar_error *error)
{
    static const upolar_input_law uniform = {0, {0.5}};
    law = law ? law : &uniform;
    if (channel->is_llr)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "'llr' describes a decoder's input, and has no information rate");
    if (!(tolerance > 0))
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "the tolerance must be above 0, not %s",
                           upolar_text_print(tolerance).text);
    const upolar_status status = check_law(law, error);
    if (status != UPOLAR_OK)
        return status;
    moments sum;
    if (!closed_form(channel, law, &sum))
        return upolar_information_by_simulation(channel, law, tolerance, information, error);
    information->rate = fmin(fmax(sum.first, 0), 1);
    information->dispersion = fmax(sum.second - sum.first * sum.first, 0);
    return UPOLAR_OK;
}

upolar_status upolar_channel_information(const upolar_channel *channel, const upolar_input_law *law,
                                         upolar_information *information, upolar_error *error)
{
    return upolar_channel_information_within(channel, law, DEFAULT_TOLERANCE, information, error);
}
