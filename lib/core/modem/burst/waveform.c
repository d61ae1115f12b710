/* SPDX-License-Identifier: GPL-3.0-or-later */

/* The burst waveform's defaults and presets. */

#include <string.h>
#include <upolar/waveform.h>

#include "base/error.h"
#include "base/text.h"

#define PRESET_OFF_TUNE 100.0 /* Hz: two radios' errors together */
#define PRESET_LIST 128       /* at these symbol rates there is time for it */
#define SSB_PEAK 1.7          /* 4.6 dB */
#define FM_PEAK 2.0           /* an FM transmitter's power does not depend on it */

/*
 * The first two each take FreeDV's payload, 510 or 126 bytes, in no more time and band. The next
 * three are 26 dB down within the hertz that they are named for, and the last within 2700.
 */
static const struct {
    const char *name;
    double symbol_rate;
    double rolloff;
    double rate;
    unsigned pilot_spacing;
    unsigned repeats;
    double peak;
} PRESETS[] = {
    {"hf-wide", 1600, 0.18, 0.346, 12, 3, SSB_PEAK},
    {"hf-narrow", 680, 0.18, 0.31, 12, 3, SSB_PEAK},
    {"hf-500", 428, 0.12, 0.35, 12, 3, SSB_PEAK},
    {"hf-2300", 2000, 0.12, 0.35, 12, 3, SSB_PEAK},
    {"hf-2750", 2380, 0.12, 0.35, 12, 3, SSB_PEAK},
    {"fm", 1950, 0.35, 0.5, 12, 3, FM_PEAK},
};

#define PRESET_COUNT (sizeof PRESETS / sizeof *PRESETS)

upolar_waveform upolar_waveform_defaults(void)
{
    return (upolar_waveform){.sampling = {.sps = 4, .rolloff = 0.35},
                             .bits_per_symbol = 2,
                             .rate = 0.5,
                             .amplitude = 0.5,
                             .peak = 2,
                             .max_offset = 0.05,
                             .list_size = 32};
}

const char *upolar_waveform_preset_name(size_t index)
{
    return index < PRESET_COUNT ? PRESETS[index].name : NULL;
}

upolar_status upolar_waveform_preset(const char *name, double sample_rate,
                                     upolar_waveform *waveform, upolar_error *error)
{
    size_t i = 0;
    while (i < PRESET_COUNT && strcmp(name, PRESETS[i].name) != 0)
        i++;
    if (i == PRESET_COUNT)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the preset must be hf-wide, hf-narrow, hf-500, hf-2300, hf-2750 or fm, "
                           "not '%s'",
                           upolar_text_show(upolar_text_span(name)).text);
    const double symbol_rate = PRESETS[i].symbol_rate;
    if (!(sample_rate >= UPOLAR_MIN_SPS * symbol_rate &&
          sample_rate <= UPOLAR_MAX_SPS * symbol_rate))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "%s takes a sample rate from %.0f to %.0f, not %g", name,
                           UPOLAR_MIN_SPS * symbol_rate, UPOLAR_MAX_SPS * symbol_rate, sample_rate);
    *waveform = upolar_waveform_defaults();
    waveform->sampling = (upolar_sampling){sample_rate / symbol_rate, PRESETS[i].rolloff, 0};
    waveform->rate = PRESETS[i].rate;
    waveform->pilot_spacing = PRESETS[i].pilot_spacing;
    waveform->repeats = PRESETS[i].repeats;
    waveform->peak = PRESETS[i].peak;
    waveform->list_size = PRESET_LIST;
    waveform->max_offset = PRESET_OFF_TUNE / symbol_rate;
    return UPOLAR_OK;
}
