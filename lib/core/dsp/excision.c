/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/excision.h"

#define BAND EXCISION_GROUPS
/*
 * Of a group's power over the band's median. Two paths lift a signal's own spectrum by 2 at most,
 * and chance by 4. Dense QAM would feel any cut, so nothing is done until one group is past the
 * alarm.
 */
#define KNEE 4.0F
#define ALARM 9.0F

static float median_about(const float *powers, ptrdiff_t groups, ptrdiff_t centre)
{
    float band[BAND];
    for (ptrdiff_t i = 0; i < BAND; i++)
        band[i] = powers[(centre - BAND / 2 + i + groups) % groups];
    float median = INFINITY;
    for (size_t i = 0; i < BAND; i++) {
        int below = 0;
        for (size_t j = 0; j < BAND; j++)
            below += band[j] <= band[i];
        median = below > BAND / 2 && band[i] < median ? band[i] : median;
    }
    return median;
}

/* A quick look, which spares most spectra the medians. */
static bool is_calm(const float *powers, ptrdiff_t groups)
{
    float most = 0;
    for (ptrdiff_t g = 0; g < groups; g++)
        most = powers[g] > most ? powers[g] : most;
    int near = 0;
    for (ptrdiff_t g = 0; g < BAND / 2; g++)
        near += (ALARM * powers[g] >= most) + (ALARM * powers[groups - 1 - g] >= most);
    return near >= BAND / 2;
}

/* The gain falls with the power, not with its root: the matched filter weighs by the noise. */
bool upolar_excise(const kernel_table *kernels, const grouped_spectrum *spectrum, double max_offset)
{
    const ptrdiff_t groups = (ptrdiff_t)spectrum->oversampling * BAND;
    const size_t group = spectrum->symbols / BAND;
    float *powers = spectrum->energies;
    kernels->energies(spectrum->lines, group, (size_t)groups, powers);
    if (is_calm(powers, groups))
        return false;
    const ptrdiff_t reach = lround(2 * max_offset);
    float median = 0;
    for (ptrdiff_t half_rates = -reach; half_rates <= reach; half_rates++)
        median = fmaxf(median, median_about(powers, groups, half_rates * BAND / 2));
    int alarms = 0;
    for (ptrdiff_t g = 0; g < groups; g++)
        alarms += powers[g] > ALARM * median;
    for (ptrdiff_t g = 0; alarms && g < groups; g++) {
        if (powers[g] <= KNEE * median)
            continue;
        const float gain = KNEE * median / powers[g];
        iq *lines = spectrum->lines + (size_t)g * group;
        for (size_t i = 0; i < group; i++)
            lines[i] = iq_scale(lines[i], gain);
        powers[g] *= gain * gain;
    }
    return alarms > 0;
}
