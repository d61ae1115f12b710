/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/kinds.h"

/* What a state emits: `gain` times the +-1 sent, in noise if `sigma` is above 0. */
typedef struct {
    double gain;
    double sigma;
    double flip;
    double erase;
    double offset;
} state_output;

static void add_state(channel_builder *builder, unsigned from, unsigned to, double probability,
                      state_output state)
{
    for (unsigned bit = 0; bit < 2; bit++) {
        const double level = state.offset + (bit ? state.gain : -state.gain);
        emission output;
        if (state.sigma > 0)
            upolar_emission_gaussian(&output, level, state.sigma);
        else
            upolar_emission_hard(&output, level, state.flip, state.erase);
        upolar_builder_add(builder, from, to, bit, probability, &output);
    }
}

static channel_builder memoryless(state_output output, upolar_error *error)
{
    channel_builder builder = upolar_builder_start(1, error);
    add_state(&builder, 0, 0, 1, output);
    return builder;
}

/* State 0 is the good one. */
static channel_builder two_states(const double *runs, state_output good, state_output bad,
                                  upolar_error *error)
{
    channel_builder builder = upolar_builder_start(2, error);
    for (unsigned from = 0; from < 2; from++)
        for (unsigned to = 0; to < 2; to++)
            add_state(&builder, from, to, from == to ? 1 - 1 / runs[from] : 1 / runs[from],
                      to ? bad : good);
    return builder;
}

static channel_builder awgn(const channel_settings *settings, upolar_error *error)
{
    const double *v = settings->values;
    return memoryless((state_output){.sigma = v[0], .gain = v[1]}, error);
}

static channel_builder ook(const channel_settings *settings, upolar_error *error)
{
    const double *v = settings->values;
    return memoryless((state_output){.sigma = v[0], .gain = v[1] / 2, .offset = v[1] / 2}, error);
}

static channel_builder bsc(const channel_settings *settings, upolar_error *error)
{
    return memoryless((state_output){.gain = 1, .flip = settings->values[0]}, error);
}

static channel_builder bec(const channel_settings *settings, upolar_error *error)
{
    return memoryless((state_output){.gain = 1, .erase = settings->values[0]}, error);
}

static channel_builder gilbert_elliott(const channel_settings *settings, upolar_error *error)
{
    const double *v = settings->values;
    return two_states(v, (state_output){.gain = 1, .flip = v[2]},
                      (state_output){.gain = 1, .flip = v[3]}, error);
}

static channel_builder impulsive(const channel_settings *settings, upolar_error *error)
{
    const double *v = settings->values;
    return two_states(v, (state_output){.gain = v[4], .sigma = v[2]},
                      (state_output){.gain = v[4], .sigma = v[3]}, error);
}

static channel_builder fading(const channel_settings *settings, upolar_error *error)
{
    const double *v = settings->values;
    return two_states(v, (state_output){.gain = v[4], .sigma = v[2]},
                      (state_output){.gain = v[4] * v[3], .sigma = v[2]}, error);
}

/* The state is the bits sent before, the newest in bit 0. */
static channel_builder isi(const channel_settings *settings, upolar_error *error)
{
    const unsigned states = 1U << (settings->tap_count - 1);
    channel_builder builder = upolar_builder_start(states, error);
    for (unsigned sent = 0; sent < 2 * states; sent++) {
        double mean = 0;
        for (unsigned i = 0; i < settings->tap_count; i++)
            mean += sent >> i & 1 ? settings->taps[i] : -settings->taps[i];
        emission output;
        upolar_emission_gaussian(&output, mean * settings->values[2], settings->values[1]);
        upolar_builder_add(&builder, sent / 2, sent % states, sent % 2, 1, &output);
    }
    return builder;
}

const channel_kind *upolar_channel_kind(size_t index)
{
    static const channel_kind kinds[] = {
        {"awgn", {"sigma", "gain"}, "awgn", "sigma=0.84", awgn},
        {"bsc", {"p"}, "bsc", "p=0.08", bsc},
        {"bec", {"e"}, "bec", "e=0.4", bec},
        {"gilbert-elliott",
         {"good_run", "bad_run", "p_good", "p_bad"},
         "burst",
         "good_run=40,bad_run=10,p_good=0.014,p_bad=0.5",
         gilbert_elliott},
        {"impulsive",
         {"good_run", "bad_run", "sigma_good", "sigma_bad", "gain"},
         "impulse",
         "good_run=40,bad_run=10,sigma_good=0.655,sigma_bad=5",
         impulsive},
        {"fading",
         {"good_run", "bad_run", "sigma", "gain_bad", "gain"},
         "fade",
         "good_run=60,bad_run=20,sigma=0.62,gain_bad=0.2",
         fading},
        {"isi", {"taps", "sigma", "gain"}, "dicode", "taps=0.707/-0.707,sigma=0.78", isi},
        {"ook", {"sigma", "gain"}, NULL, "sigma=0.42", ook},
    };
    return index < sizeof kinds / sizeof *kinds ? &kinds[index] : NULL;
}
