/* SPDX-License-Identifier: GPL-3.0-or-later */

/* A gain is white noise through a Gaussian filter, drawn at knots and straight between them. */

#include <upolar/fading.h>

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/iq.h"
#include "base/random.h"
#include "base/sized.h"
#include "kernels/kernels.h"

#define KNOTS_PER_CYCLE 32 /* of the spread: a straight line then loses 0.1% of the power */
#define FILTER_REACH 36    /* knots: five times the filter's own sigma */
#define FILTER_LENGTH (2 * FILTER_REACH + 1)
#define MAX_NOISE 1e30

typedef struct {
    uint64_t random;
    iq white[FILTER_LENGTH];
    iq knots[2]; /* of power 1: the last, and the next */
} fading_path;

struct upolar_fading {
    noise_source noise;
    size_t noise_used;
    const kernel_table *kernels;
    upolar_fading_model model;
    float filter[FILTER_LENGTH];
    fading_path paths[UPOLAR_FADING_MAX_PATHS];
    double position;   /* from the last knot to the next, 0 to 1 */
    double carrier[2]; /* in doubles, which stay on the circle for years */
    iq *history;       /* a ring whose length is a power of two */
    size_t length;
    uint64_t clock;
};

static upolar_status check_model(const upolar_fading_model *model, upolar_error *error)
{
    if (model->echoes >= UPOLAR_FADING_MAX_PATHS)
        return upolar_fail(error, UPOLAR_ERROR_LIMIT, "there can be %d echoes, not %zu",
                           UPOLAR_FADING_MAX_PATHS - 1, model->echoes);
    for (size_t path = 0; path <= model->echoes; path++)
        if (model->delays[path] > UPOLAR_FADING_MAX_DELAY)
            return upolar_fail(error, UPOLAR_ERROR_LIMIT, "a delay can be %zu samples, not %zu",
                               UPOLAR_FADING_MAX_DELAY, model->delays[path]);
    if (!(model->spread >= 0 && model->spread <= 0.5))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the spread must be from 0 to 0.5 cycles a sample, not %g",
                           model->spread);
    if (!isfinite(model->offset))
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "the offset must be finite, not %g",
                           model->offset);
    if (!(model->noise >= 0 && model->noise <= MAX_NOISE))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the noise's rms must be from 0 to 1e30, not %g", model->noise);
    return UPOLAR_OK;
}

static bool remember(upolar_fading *channel, size_t delay)
{
    size_t length = 1;
    while (length <= delay)
        length *= 2;
    if (length <= channel->length)
        return true;
    iq *history = calloc(length, sizeof *history);
    if (!history)
        return false;
    for (uint64_t time = channel->clock - channel->length; time != channel->clock; time++)
        history[time & (length - 1)] = channel->history[time & (channel->length - 1)];
    free(channel->history);
    channel->history = history;
    channel->length = length;
    return true;
}

upolar_status upolar_fading_set(upolar_fading *channel, const upolar_fading_model *model,
                                upolar_error *error)
{
    upolar_fading_model next;
    upolar_status status = upolar_sized_read(&next, sizeof next, model, "fading model", error);
    if (status == UPOLAR_OK)
        status = check_model(&next, error);
    if (status != UPOLAR_OK)
        return status;
    for (size_t path = 0; path <= next.echoes; path++)
        if (!remember(channel, next.delays[path]))
            return upolar_fail_memory(error);
    channel->model = next;
    return UPOLAR_OK;
}

static void design_filter(float *filter)
{
    const double sigma = KNOTS_PER_CYCLE * sqrt(2) / TWO_PI;
    const double energy = sigma * sqrt(TWO_PI / 2);
    for (int i = 0; i < FILTER_LENGTH; i++)
        filter[i] = (float)(exp(-0.5 * pow((i - FILTER_REACH) / sigma, 2)) / sqrt(energy));
}

static iq draw_white(fading_path *path)
{
    const float size = (float)sqrt(-log(1 - random_uniform(&path->random)));
    return iq_scale(iq_turn(random_uniform(&path->random)), size);
}

static void draw_knot(fading_path *path, const float *filter)
{
    memmove(path->white, path->white + 1, (FILTER_LENGTH - 1) * sizeof(iq));
    path->white[FILTER_LENGTH - 1] = draw_white(path);
    iq sum = {0, 0};
    for (size_t i = 0; i < FILTER_LENGTH; i++)
        sum = iq_add(sum, iq_scale(path->white[i], filter[i]));
    path->knots[0] = path->knots[1];
    path->knots[1] = sum;
}

upolar_fading *upolar_fading_create(const upolar_fading_model *model, uint64_t seed,
                                    uint64_t seed_of_noise, upolar_error *error)
{
    upolar_fading *channel = calloc(1, sizeof *channel);
    if (!channel) {
        upolar_fail_memory(error);
        return NULL;
    }
    if (upolar_fading_set(channel, model, error) != UPOLAR_OK) {
        upolar_fading_destroy(channel);
        return NULL;
    }
    design_filter(channel->filter);
    for (size_t i = 0; i < UPOLAR_FADING_MAX_PATHS; i++) {
        fading_path *path = channel->paths + i;
        path->random = random_at(random_mix(seed), i);
        for (size_t tap = 0; tap < FILTER_LENGTH; tap++)
            path->white[tap] = draw_white(path);
        draw_knot(path, channel->filter);
        draw_knot(path, channel->filter);
    }
    uint64_t seeder = random_mix(~seed_of_noise);
    noise_seed(&channel->noise, &seeder);
    channel->noise_used = NOISE_BATCH;
    channel->kernels = kernels_or_plain();
    channel->carrier[0] = 1;
    return channel;
}

void upolar_fading_destroy(upolar_fading *channel)
{
    if (channel)
        free(channel->history);
    free(channel);
}

/* The sum over the paths, each of power 1. Adds their powers to `power`. */
static iq fade(upolar_fading *channel, iq sample, double *power)
{
    const upolar_fading_model *model = &channel->model;
    const size_t mask = channel->length - 1;
    channel->history[channel->clock & mask] = sample;
    iq sum = {0, 0};
    for (size_t i = 0; i <= model->echoes; i++) {
        const iq *knots = channel->paths[i].knots;
        const iq step = iq_scale(iq_sub(knots[1], knots[0]), (float)channel->position);
        const iq gain = model->spread > 0 ? iq_add(knots[0], step) : (iq){1, 0};
        sum =
            iq_add(sum, iq_mul(gain, channel->history[(channel->clock - model->delays[i]) & mask]));
        *power += iq_power(gain);
    }
    channel->clock++;
    channel->position += KNOTS_PER_CYCLE * model->spread;
    while (channel->position >= 1) {
        channel->position--;
        for (size_t i = 0; i <= model->echoes; i++)
            draw_knot(channel->paths + i, channel->filter);
    }
    return sum;
}

static iq draw_noise(upolar_fading *channel)
{
    if (channel->noise_used == NOISE_BATCH) {
        channel->kernels->noise(&channel->noise, NOISE_NORMAL);
        channel->noise_used = 0;
    }
    const float *pair = channel->noise.reals + channel->noise_used;
    channel->noise_used += 2;
    return (iq){pair[0], pair[1]};
}

double upolar_fading_run(upolar_fading *channel, const float *x, size_t count, float *y)
{
    const double paths = (double)channel->model.echoes + 1, share = 1 / sqrt(paths);
    const double turn[2] = {cos(TWO_PI * channel->model.offset),
                            sin(TWO_PI * channel->model.offset)};
    const float sigma = (float)channel->model.noise * SQRT_HALF;
    double re = channel->carrier[0], im = channel->carrier[1], power = 0;
    for (size_t i = 0; i < count; i++) {
        const iq faded = fade(channel, (iq){x[2 * i], x[2 * i + 1]}, &power);
        const iq heard = iq_add(iq_mul(faded, (iq){(float)(share * re), (float)(share * im)}),
                                iq_scale(draw_noise(channel), sigma));
        y[2 * i] = heard.re;
        y[2 * i + 1] = heard.im;
        const double next = re * turn[0] - im * turn[1];
        im = re * turn[1] + im * turn[0];
        re = next;
    }
    channel->carrier[0] = re;
    channel->carrier[1] = im;
    return count ? power / paths / (double)count : 0;
}
