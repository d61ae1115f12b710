/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/settings.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include <upolar/tuning.h>

#include "base/error.h"
#include "base/sized.h"

#define AMPLITUDE 0.5
#define LONGEST_TIME (UINT64_C(1) << 48) /* so that sums of times cannot overflow */
#define LOWEST_BROADCAST_RATE 0.05
#define HIGHEST_BROADCAST_RATE 6.0
#define HF_SYMBOL_RATE 1600
#define ID_SECONDS 600
#define CALLS_PER_PATIENCE 5
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* All the default times there are: in symbols for "sps", and in seconds for the rest. */
static const struct {
    const char *name;
    double turnaround, key_delay, latency, max_burst, patience;
} TIMINGS[] = {
    {"sps", 0, 0, 768, 65536, 0x1p21},
    {"preset", 0, 0, 0.25, 15, 300},
    {"tnc", 0.25, 0.15, 0.3, 15, 300},
    {"grc", 0.1, 0, 0.5, 15, 300},
};

/* The leader, in seconds, is for an SSB radio's relay and AGC, or for an FM radio's squelch. */
static const struct {
    const char *preset;
    double leader;
    unsigned width;
    bool fm;
} RADIOS[] = {{"hf-500", 0.05, 500, false},
              {"hf-2300", 0.05, 2300, false},
              {"hf-2750", 0.05, 2750, false},
              {"fm", 0.3, 0, true}};

bool upolar_link_default_timing(const char *name, upolar_link_timing *timing)
{
    for (size_t i = 0; i < COUNT(TIMINGS); i++) {
        if (strcmp(name, TIMINGS[i].name) != 0)
            continue;
        const upolar_link_timing found = {sizeof found,         TIMINGS[i].turnaround,
                                          TIMINGS[i].key_delay, TIMINGS[i].latency,
                                          TIMINGS[i].max_burst, TIMINGS[i].patience};
        upolar_sized_write(timing, &found, sizeof found);
        return true;
    }
    return false;
}

uint64_t upolar_link_samples_in(const upolar_link_options *options, double seconds)
{
    const double rate =
        options->sample_rate > 0 ? options->sample_rate : HF_SYMBOL_RATE * options->sps;
    return (uint64_t)fmin(seconds * rate, (double)LONGEST_TIME);
}

short_text upolar_link_show_time(const upolar_link_options *options, uint64_t samples)
{
    short_text shown;
    if (options->sample_rate > 0)
        snprintf(shown.text, sizeof shown.text, "%g s (%" PRIu64 " samples)",
                 (double)samples / options->sample_rate, samples);
    else
        snprintf(shown.text, sizeof shown.text, "%" PRIu64 " samples", samples);
    return shown;
}

static void describe_preset(const upolar_link_options *options, const char *preset, link_band *band)
{
    for (size_t i = 0; (band->preset = upolar_waveform_preset_name(i)); i++)
        if (strcmp(band->preset, preset) == 0)
            break;
    for (size_t i = 0; i < COUNT(RADIOS); i++) {
        if (strcmp(RADIOS[i].preset, preset) != 0)
            continue;
        band->width = RADIOS[i].width;
        band->leader = upolar_link_samples_in(options, RADIOS[i].leader);
        band->fm = RADIOS[i].fm;
    }
}

static upolar_status place_audio(const upolar_link_options *options, upolar_sampling *sampling,
                                 upolar_error *error)
{
    const double symbol_rate = options->sample_rate / sampling->sps;
    const double half = (1 + sampling->rolloff) / 2 * symbol_rate, centre = options->audio_centre;
    sampling->audio_centre = centre * sampling->sps / options->sample_rate;
    if (centre >= half && centre + half <= options->sample_rate / 2)
        return UPOLAR_OK;
    return upolar_fail(error, UPOLAR_ERROR_INVALID,
                       "with an audio_centre of %g Hz the audio would reach from %.0f to %.0f Hz, "
                       "and must lie between 0 and %g Hz, half of the sample_rate",
                       centre, centre - half, centre + half, options->sample_rate / 2);
}

upolar_status upolar_link_band(const upolar_link_options *options, const char *preset,
                               link_band *band, upolar_error *error)
{
    *band = (link_band){.waveform = upolar_waveform_defaults()};
    upolar_waveform *waveform = &band->waveform;
    if ((preset || options->audio_centre != 0) && !(options->sample_rate > 0))
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "%s needs a sample_rate",
                           preset ? "a preset" : "audio_centre");
    if (!preset)
        waveform->sampling.sps = options->sps;
    else if (upolar_waveform_preset(preset, options->sample_rate, waveform, error))
        return error->status;
    else
        describe_preset(options, preset, band);
    const double sps = waveform->sampling.sps;
    if (!(sps >= UPOLAR_MIN_SPS && sps <= UPOLAR_MAX_SPS))
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "sps must be from %d to %d, not %g",
                           UPOLAR_MIN_SPS, UPOLAR_MAX_SPS, sps);
    if (options->max_offset != 0)
        waveform->max_offset = options->max_offset;
    else if (!preset && options->sample_rate > 0)
        waveform->max_offset = upolar_default_max_offset(options->sample_rate / sps);
    waveform->amplitude = AMPLITUDE;
    return options->audio_centre != 0 ? place_audio(options, &waveform->sampling, error)
                                      : UPOLAR_OK;
}

upolar_status upolar_link_check_time(const char *name, uint64_t samples, upolar_error *error)
{
    if (samples <= LONGEST_TIME)
        return UPOLAR_OK;
    return upolar_fail(error, UPOLAR_ERROR_LIMIT,
                       "a %s of %" PRIu64 " samples is past the limit of 2^48", name, samples);
}

static upolar_status check_times(const upolar_link_options *options,
                                 const upolar_link_extras *extras, upolar_error *error)
{
    const struct {
        const char *name;
        uint64_t samples;
    } times[] = {{"turnaround", options->turnaround},
                 {"key_delay", options->key_delay},
                 {"latency", options->latency},
                 {"max_burst", options->max_burst},
                 {"patience", options->patience},
                 {"id_interval", extras->id_interval},
                 {"call_patience", extras->call_patience},
                 {"broadcast_lifetime", extras->broadcast_lifetime}};
    for (size_t i = 0; i < COUNT(times); i++)
        if (upolar_link_check_time(times[i].name, times[i].samples, error))
            return error->status;
    if (options->patience < 2 * options->max_burst)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "a patience of %s is under twice max_burst, %s",
                           upolar_link_show_time(options, options->patience).text,
                           upolar_link_show_time(options, options->max_burst).text);
    return UPOLAR_OK;
}

static upolar_status check_rest(const upolar_link_options *options, bool needs_address,
                                upolar_error *error)
{
    const bool unnumbered = !needs_address && options->address == UPOLAR_LINK_EVERYONE;
    if (unnumbered && options->peer != UPOLAR_LINK_EVERYONE)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "a station with a numbered peer, %u, needs an address", options->peer);
    if (!unnumbered && (options->address >= UPOLAR_LINK_EVERYONE ||
                        options->peer > UPOLAR_LINK_EVERYONE || options->address == options->peer))
        return upolar_fail(
            error, UPOLAR_ERROR_INVALID,
            "the address and the peer must differ, and be from 0 to %d, not %u and %u",
            UPOLAR_LINK_EVERYONE - 1, options->address, options->peer);
    if (!(options->broadcast_rate >= LOWEST_BROADCAST_RATE &&
          options->broadcast_rate <= HIGHEST_BROADCAST_RATE))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "broadcast_rate must be from %g to %g bits a symbol, not %g",
                           LOWEST_BROADCAST_RATE, HIGHEST_BROADCAST_RATE, options->broadcast_rate);
    if (options->list_size > UPOLAR_LINK_MAX_LIST)
        return upolar_fail(error, UPOLAR_ERROR_LIMIT, "list size %u is past the limit of %d",
                           options->list_size, UPOLAR_LINK_MAX_LIST);
    return UPOLAR_OK;
}

static void set_time(uint64_t *time, double samples)
{
    if (*time == 0)
        *time = (uint64_t)samples;
}

upolar_status upolar_link_settle(upolar_link_options *options, upolar_link_extras *extras,
                                 upolar_error *error)
{
    link_band band;
    if (options->preset && options->sps != 0)
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "give either sps or a preset, not both");
    if (upolar_link_band(options, options->preset, &band, error))
        return error->status;
    upolar_link_timing timing = {.size = sizeof timing};
    upolar_link_default_timing(band.preset ? "preset" : "sps", &timing);
    const double scale = band.preset ? options->sample_rate : options->sps;
    set_time(&options->latency, timing.latency * scale);
    set_time(&options->max_burst, timing.max_burst * scale);
    set_time(&options->patience, timing.patience * scale);
    set_time(&extras->id_interval, (double)upolar_link_samples_in(options, ID_SECONDS));
    set_time(&extras->call_patience, (double)options->patience / CALLS_PER_PATIENCE);
    options->preset = band.preset; /* the caller's string need not last */
    if (options->queue_limit == 0)
        options->queue_limit = (size_t)4 << 20;
    if (options->broadcast_rate == 0)
        options->broadcast_rate = 0.5;
    if (options->list_size == 0)
        options->list_size = 8;
    if (check_times(options, extras, error))
        return error->status;
    return check_rest(options, extras->size == 0, error);
}
