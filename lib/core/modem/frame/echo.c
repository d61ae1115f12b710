/* SPDX-License-Identifier: GPL-3.0-or-later */

/*
 * Echoes. The known symbols show the paths that stand out from the noise. Each data symbol is then
 * gathered from all paths, with the soft decisions on its neighbours taken away. In strong noise
 * that is the linear equaliser of least squared error, and in weak noise a decision feedback one.
 */

#include <string.h>

#include "modem/frame/frame.h"

#define SPAN (2 * ECHO_REACH + 1)
#define SIGNIFICANT 8.0F  /* times the variance of a path's estimate */
#define NEGLIGIBLE 0.004F /* of the strongest path's power */
#define SWEEPS 4

typedef struct {
    size_t count;
    size_t delay[SPAN]; /* ECHO_REACH for the strongest path */
    iq tap[SPAN];       /* relative to the strongest path */
    float power;
} echo_paths;

static iq known_as_received(const received_frame *frame, size_t index)
{
    return iq_mul(frame->gains[frame->layout.known_at[index] / CELL], frame->layout.known[index]);
}

static void add_path(echo_paths *paths, size_t delay, iq tap)
{
    paths->delay[paths->count] = delay;
    paths->tap[paths->count++] = tap;
    paths->power += iq_power(tap);
}

/* `residual` lacks the known symbols' strongest path, whose sidelobes would look like echoes. */
static echo_paths find_paths(const received_frame *frame, const iq *residual)
{
    iq sums[SPAN] = {{0, 0}};
    float variances[SPAN] = {0};
    float energy = 0;
    for (size_t i = 0; i < frame->layout.known_count; i++) {
        const iq sent = known_as_received(frame, i);
        energy += iq_power(sent);
        for (size_t delay = 0; delay < SPAN; delay++) {
            const iq product = iq_mul_conj(residual[frame->layout.known_at[i] + delay], sent);
            sums[delay] = iq_add(sums[delay], product);
            variances[delay] += iq_power(product);
        }
    }
    echo_paths paths = {0};
    add_path(&paths, ECHO_REACH, (iq){1, 0});
    for (size_t delay = 0; delay < SPAN; delay++) {
        const float least = fmaxf(SIGNIFICANT * variances[delay], NEGLIGIBLE * energy * energy);
        if (delay != ECHO_REACH && energy > 0 && iq_power(sums[delay]) > least)
            add_path(&paths, delay, iq_scale(sums[delay], 1 / energy));
    }
    return paths;
}

static void take_away(const echo_paths *paths, iq received, iq *residual)
{
    for (size_t i = 0; i < paths->count; i++)
        residual[paths->delay[i]] =
            iq_sub(residual[paths->delay[i]], iq_mul(received, paths->tap[i]));
}

static void take_away_known(const received_frame *frame, const echo_paths *paths, iq *residual)
{
    for (size_t i = 0; i < frame->layout.known_count; i++)
        take_away(paths, known_as_received(frame, i), residual + frame->layout.known_at[i]);
}

static void sweep(received_frame *frame, const echo_paths *paths)
{
    for (size_t i = 0; i < frame->layout.data_count; i++) {
        const size_t at = frame->layout.data_at[i];
        const iq gain = frame->gains[at / CELL];
        iq *residual = frame->symbols + at;
        iq gathered = iq_scale(iq_mul(gain, frame->beliefs[i]), paths->power);
        for (size_t path = 0; path < paths->count; path++)
            gathered =
                iq_add(gathered, iq_mul_conj(residual[paths->delay[path]], paths->tap[path]));
        const iq matched = iq_mul_conj(gathered, gain);
        const iq belief = frame_belief(frame, matched);
        take_away(paths, iq_mul(gain, iq_sub(belief, frame->beliefs[i])), residual);
        frame->beliefs[i] = belief;
        frame->matched[i] = iq_scale(matched, 1 / paths->power);
    }
}

void upolar_frame_cancel_echoes(received_frame *frame)
{
    echo_paths strongest = {0};
    add_path(&strongest, ECHO_REACH, (iq){1, 0});
    take_away_known(frame, &strongest, frame->clipped);
    const echo_paths paths = find_paths(frame, frame->clipped);
    if (paths.count == 1)
        return;
    take_away_known(frame, &paths, frame->symbols);
    memset(frame->beliefs, 0, frame->layout.data_count * sizeof *frame->beliefs);
    for (int i = 0; i < SWEEPS; i++)
        sweep(frame, &paths);
}
