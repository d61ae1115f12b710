/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/excision.h"

#include "dsp/notch.h"

#define GROUP 8                         /* lines that share a gain */
#define BAND (EXCISION_SYMBOLS / GROUP) /* groups in a symbol rate */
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
bool upolar_excise(iq *spectrum, unsigned oversampling, double max_offset)
{
    const ptrdiff_t groups = (ptrdiff_t)oversampling * BAND;
    float powers[MAX_OVERSAMPLING * BAND] = {0};
    for (ptrdiff_t g = 0; g < groups; g++) {
        float lines[GROUP];
        for (size_t i = 0; i < GROUP; i++)
            lines[i] = iq_power(spectrum[g * GROUP + i]);
        for (size_t i = 0; i < GROUP / 2; i++)
            powers[g] += lines[i] + lines[GROUP / 2 + i];
    }
    if (is_calm(powers, groups))
        return false;
    const ptrdiff_t reach = lround(2 * max_offset);
    float median = 0;
    for (ptrdiff_t half_rates = -reach; half_rates <= reach; half_rates++)
        median = fmaxf(median, median_about(powers, groups, half_rates * BAND / 2));
    int alarms = 0;
    for (ptrdiff_t g = 0; g < groups; g++)
        alarms += powers[g] > ALARM * median;
    for (ptrdiff_t g = 0; alarms && g < groups; g++)
        for (size_t i = 0; powers[g] > KNEE * median && i < GROUP; i++)
            spectrum[g * GROUP + i] = iq_scale(spectrum[g * GROUP + i], KNEE * median / powers[g]);
    return alarms > 0;
}
