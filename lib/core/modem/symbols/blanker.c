/* SPDX-License-Identifier: GPL-3.0-or-later */

/* The samples' power follows a Markov chain of two states, which is fitted by Baum and Welch. */

#include "modem/symbols/blanker.h"

#define LOUD 12.0F       /* Gaussian noise passes this power about once in 800 samples */
#define LOUD_SHARE 0.005 /* of the samples */
#define ROUNDS 4

typedef struct {
    float powers[2]; /* quiet and loud */
    float leaves[2]; /* the chance that the state ends */
} impulse_law;

static float predict(const impulse_law *law, float loud)
{
    return loud * (1 - law->leaves[1]) + (1 - loud) * law->leaves[0];
}

static void filter(const impulse_law *law, const iq *samples, size_t count, float *filtered)
{
    const float slope = 1 / law->powers[0] - 1 / law->powers[1];
    const float ratio = law->powers[1] / law->powers[0];
    float loud = law->leaves[0] / (law->leaves[0] + law->leaves[1]);
    for (size_t k = 0; k < count; k++) {
        const float prior = predict(law, loud);
        const float quiet = (1 - prior) * ratio * expf(-slope * iq_power(samples[k]));
        loud = filtered[k] = prior / (prior + quiet);
    }
}

/* Returns the law that the smoothed states imply. */
static impulse_law smooth(const impulse_law *law, const iq *samples, size_t count,
                          const float *filtered, float *chances)
{
    float energies[2] = {1, LOUD}; /* as if one more sample had each state */
    float stays[2] = {2, 2};
    float ends[2] = {1, 1};
    chances[count - 1] = filtered[count - 1];
    for (size_t k = count - 1; k-- > 0;) {
        const float prior = predict(law, filtered[k]);
        const float to_loud = chances[k + 1] / prior;
        const float to_quiet = (1 - chances[k + 1]) / (1 - prior);
        const float falls = filtered[k] * law->leaves[1] * to_quiet;
        const float loud = chances[k] = falls + filtered[k] * (1 - law->leaves[1]) * to_loud;
        ends[0] += (1 - filtered[k]) * law->leaves[0] * to_loud;
        ends[1] += falls;
        stays[0] += 1 - loud;
        stays[1] += loud;
        energies[0] += (1 - loud) * iq_power(samples[k]);
        energies[1] += loud * iq_power(samples[k]);
    }
    const float quiet = energies[0] / stays[0];
    return (impulse_law){{quiet, fmaxf(quiet, energies[1] / stays[1])},
                         {ends[0] / stays[0], ends[1] / stays[1]}};
}

float upolar_find_impulses(const iq *samples, size_t count, float *chances, float *scratch)
{
    size_t loud = 0;
    for (size_t k = 0; k < count; k++)
        loud += iq_power(samples[k]) > LOUD;
    if ((double)loud <= LOUD_SHARE * (double)count)
        return 0;
    impulse_law law = {{1, LOUD}, {0.03F, 0.3F}};
    for (int round = 0; round < ROUNDS; round++) {
        filter(&law, samples, count, scratch);
        law = smooth(&law, samples, count, scratch, chances);
    }
    return law.powers[0];
}
