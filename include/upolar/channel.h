/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CHANNEL_H
#define UPOLAR_CHANNEL_H

#include <upolar/code.h>

/* An immutable finite-state channel. The state moves, then the transition emits one float. */
typedef struct upolar_channel upolar_channel;

/*
 * `source` is a short name ("burst"), a channel string ("awgn:sigma=0.84"), the path of a channel
 * file, or a channel file's text. "llr" stands for samples that already are log-likelihood
 * ratios: a decoder takes it, but it cannot be simulated and has no information rate.
 */
UPOLAR_API upolar_channel *upolar_channel_open(const char *source, upolar_error *error);
/* Reads the bytes of a channel file. */
UPOLAR_API upolar_channel *upolar_channel_parse(const void *bytes, size_t size,
                                                upolar_error *error);
UPOLAR_API upolar_channel *upolar_channel_copy(const upolar_channel *channel, upolar_error *error);
/* A copy whose state before a frame follows `start`, one probability per state. */
UPOLAR_API upolar_channel *upolar_channel_with_start(const upolar_channel *channel,
                                                     const double *start, upolar_error *error);
UPOLAR_API void upolar_channel_destroy(upolar_channel *channel);

/* The text of the channel's file. Free it with upolar_string_free. */
UPOLAR_API char *upolar_channel_to_json(const upolar_channel *channel, upolar_error *error);
/* The canonical channel string, or a fitted or loaded model's name; valid as long as the channel.
 */
UPOLAR_API const char *upolar_channel_name(const upolar_channel *channel);
UPOLAR_API unsigned upolar_channel_states(const upolar_channel *channel);

/* Writes out[t][x][s][s'] = P(y[t], s' | s, x), times a factor that depends on t alone. */
UPOLAR_API void upolar_channel_likelihoods(const upolar_channel *channel, const float *y,
                                           size_t count, float *out);

typedef struct {
    double rate;       /* bits per symbol */
    double dispersion; /* variance of the information density per symbol, in bits squared */
} upolar_information;

/* The information rate under `law` (NULL for uniform input). The same on every call. */
UPOLAR_API upolar_status upolar_channel_information(const upolar_channel *channel,
                                                    const upolar_input_law *law,
                                                    upolar_information *information,
                                                    upolar_error *error);
/*
 * The same to about `tolerance` bits instead of 0.001. Where there is no closed form the time
 * falls with its square: 0.01 suits a live display.
 */
UPOLAR_API upolar_status upolar_channel_information_within(const upolar_channel *channel,
                                                           const upolar_input_law *law,
                                                           double tolerance,
                                                           upolar_information *information,
                                                           upolar_error *error);

/* A running channel. Its output depends on the seed and the input, not on how calls split it. */
typedef struct upolar_simulator upolar_simulator;

UPOLAR_API upolar_simulator *upolar_simulator_create(const upolar_channel *channel, uint64_t seed,
                                                     upolar_error *error);
UPOLAR_API void upolar_simulator_destroy(upolar_simulator *simulator);
/* Starts again, as if just created with `seed`. */
UPOLAR_API void upolar_simulator_reset(upolar_simulator *simulator, uint64_t seed);
/* Sends `count` bits. `states`, if not NULL, receives the state after each. */
UPOLAR_API void upolar_simulator_run(upolar_simulator *simulator, const uint8_t *bits, size_t count,
                                     float *y, uint8_t *states);

#endif
