/* SPDX-License-Identifier: GPL-3.0-or-later */

/* The noise of a multipath channel: one level, and more wherever the residual shows more. */

#include <volk/volk.h>

#include "detect/multipath.h"

#define SILENCE 1e-7      /* of the samples' mean power */
#define ERASED_NOISE 1e4F /* of that power too */
#define LEVEL_RUN 64      /* symbols */
#define NOISE_ROUNDS 3
#define DOUBT_SIGMAS 1.5F /* of the gains' error: more power than expected may be only that */
/* Chance lifts the power of 1, 3 and 9 cells by these factors about once in 500 tries. */
#define RAISED_CELL 2.6F
#define RAISED_THREE 1.75F
#define RAISED_NINE 1.4F
#define CRASH 2.0F      /* of the signal */
#define TAIL_DECAY 0.5F /* a cell */

/* The mean power of the runs that are quieter than `limit`, but not silent; or else `limit`. */
static double mean_below(const multipath *channel, double limit)
{
    double sum = 0;
    double runs = 0;
    for (size_t first = 0; first + LEVEL_RUN <= channel->count; first += LEVEL_RUN) {
        lv_32fc_t energy;
        const lv_32fc_t *run = (const lv_32fc_t *)(channel->samples + first);
        volk_32fc_x2_conjugate_dot_prod_32fc(&energy, run, run, LEVEL_RUN);
        const double power = lv_creal(energy) / LEVEL_RUN;
        if (power > SILENCE && power < limit) {
            sum += power;
            runs++;
        }
    }
    return runs > 0 ? sum / runs : limit;
}

/* From the quiet side, since interference may cover most of a burst. */
void upolar_noise_reset(multipath *channel)
{
    const ptrdiff_t margin = MULTIPATH_MARGIN / TAP_CELL;
    channel->noise = mean_below(channel, 2 * mean_below(channel, 1));
    for (ptrdiff_t c = -margin; c < (ptrdiff_t)channel->cells + margin; c++)
        channel->noises[c] = (float)channel->noise;
}

void upolar_noise_weigh(multipath *channel)
{
    const ptrdiff_t margin = CORRELATED_DELAYS / TAP_CELL;
    for (ptrdiff_t c = -margin; c < (ptrdiff_t)channel->cells + margin; c++) {
        const float noise = channel->noises[c];
        const float *restrict unsettled = channel->unsettled + c * TAP_CELL;
        float *restrict weights = channel->weights + c * TAP_CELL;
        for (size_t i = 0; i < TAP_CELL; i++)
            weights[i] = 1 / (noise + unsettled[i]);
    }
}

static void measure_cells(multipath *channel)
{
    const float noise = (float)channel->noise;
    const float heard = (float)multipath_signal(channel) + noise;
    const tap_view view = multipath_view(channel, 0);
    channel->kernels->noise_evidence(&view, channel->doubts, noise, channel->cell_noise);
    for (size_t c = 0; channel->has_gaps && c < channel->cells; c++)
        if (channel->erased[c])
            channel->cell_noise[c] = (noise_evidence){1, 0, 0};
    for (size_t c = 0; c < channel->cells; c++)
        channel->ratios[c] =
            channel->cell_noise[c].ratio / (1 + DOUBT_SIGMAS * sqrtf(channel->doubts[c] / heard));
}

/* The mean of the ratios within `reach` of a cell. */
static inline float ratio_about(const multipath *channel, ptrdiff_t cell, ptrdiff_t reach)
{
    const ptrdiff_t cells = (ptrdiff_t)channel->cells;
    float sum = 0;
    if (cell >= reach && cell + reach < cells) {
        for (ptrdiff_t i = -reach; i <= reach; i++)
            sum += channel->ratios[cell + i];
        return sum * (1 / (float)(2 * reach + 1));
    }
    float terms = 0;
    for (ptrdiff_t c = cell > reach ? cell - reach : 0; c <= cell + reach && c < cells;
         c++, terms++)
        sum += channel->ratios[c];
    return sum / terms;
}

/* The noise that a cell has besides the usual. */
static float interference_at(const multipath *channel, size_t cell)
{
    if (is_erased(channel, cell))
        return ERASED_NOISE;
    const bool alone = channel->ratios[cell] > RAISED_CELL;
    if (!alone && ratio_about(channel, (ptrdiff_t)cell, 1) <= RAISED_THREE &&
        ratio_about(channel, (ptrdiff_t)cell, 4) <= RAISED_NINE)
        return 0;
    float excess = 0;
    float weight = 0;
    for (size_t c = cell - (!alone && cell > 0); c <= cell + !alone && c < channel->cells; c++) {
        excess += channel->cell_noise[c].excess;
        weight += channel->cell_noise[c].weight;
    }
    return excess > 0 ? excess / weight : 0;
}

/* Returns the factor by which the level moved. */
static double refit_level(multipath *channel)
{
    double excess = 0;
    double weight = 1e-30;
    measure_cells(channel);
    for (size_t c = 0; c < channel->cells; c++) {
        const float more = interference_at(channel, c);
        const double share = more > 0 ? channel->noise / (channel->noise + more) : 1;
        channel->noises[c] = more;
        excess += share * share * channel->cell_noise[c].excess;
        weight += share * share * channel->cell_noise[c].weight;
    }
    const double before = channel->noise;
    channel->noise = fmax(channel->least_noise * multipath_signal(channel) + SILENCE,
                          fmax(before / 8, before + excess / weight));
    return channel->noise / before;
}

/* Past the burst's ends lie its echoes, and perhaps another burst. */
static float noise_outside(const multipath *channel, ptrdiff_t cell, float least)
{
    float excess = 0;
    for (ptrdiff_t k = cell * TAP_CELL; k < (cell + 1) * TAP_CELL; k++)
        excess += iq_power(channel->residual[k]) - channel->unsettled[k];
    return fmaxf(least, excess / TAP_CELL);
}

/*
 * Static dies away, and once it is under the signal only pilots can show it. Dense QAM suffers from
 * it long after that, so it is taken to go on.
 */
static void add_tails(multipath *channel)
{
    const float signal = (float)multipath_signal(channel);
    float tail = 0;
    bool crashing = false;
    for (size_t c = 0; c < channel->cells; c++) {
        const float own = channel->noises[c];
        crashing = own > CRASH * signal || (crashing && own > TAIL_DECAY * signal);
        tail = fmaxf(TAIL_DECAY * tail, crashing ? fminf(own, signal) : 0);
        channel->noises[c] = fmaxf(own, tail);
        channel->crashed |= crashing;
    }
}

void upolar_noise_refit(multipath *channel)
{
    const double settled = 1.2;
    for (int round = 0; round < NOISE_ROUNDS; round++)
        if (fabs(log(refit_level(channel))) < log(settled))
            break;
    channel->crashed = false;
    if (channel->shape.bits > 2)
        add_tails(channel);
    const ptrdiff_t cells = (ptrdiff_t)channel->cells;
    for (ptrdiff_t c = 0; c < cells; c++)
        channel->noises[c] += (float)channel->noise;
    for (ptrdiff_t c = 0; c <= TAP_REACH / TAP_CELL; c++) {
        channel->noises[-1 - c] = noise_outside(channel, -1 - c, channel->noises[0]);
        channel->noises[cells + c] = noise_outside(channel, cells + c, channel->noises[cells - 1]);
    }
    upolar_noise_weigh(channel);
}
