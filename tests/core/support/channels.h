/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_TESTS_CHANNELS_H
#define UPOLAR_TESTS_CHANNELS_H

/* What the tests of channels and of their estimation share. */

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <upolar/channel.h>

#include "base/random.h"

#define CHANNEL_FILE(members) "{\"format\": \"upolar-channel\", \"version\": 1, " members "}"
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

#define assert_near(value, expected, tolerance)                                                    \
    do {                                                                                           \
        const double got_ = (value), wanted_ = (expected);                                         \
        if (!(fabs(got_ - wanted_) <= (tolerance)))                                                \
            fail_msg("%s is %.9g, not %.9g", #value, got_, wanted_);                               \
    } while (0)

static inline upolar_channel *open_channel(const char *source)
{
    upolar_error error;
    upolar_channel *channel = upolar_channel_open(source, &error);
    if (!channel) {
        fail_msg("%s: %s", source, error.message);
        abort();
    }
    return channel;
}

static inline void random_bits(uint64_t seed, uint8_t *bits, size_t count)
{
    for (size_t i = 0; i < count; i++)
        bits[i] = random_at(seed, i) & 1;
}

static inline void send_bits(const char *source, uint64_t seed, const uint8_t *bits, size_t count,
                             float *y, uint8_t *states)
{
    upolar_channel *channel = open_channel(source);
    upolar_simulator *simulator = upolar_simulator_create(channel, seed, NULL);
    assert_non_null(simulator);
    upolar_channel_destroy(channel);
    upolar_simulator_run(simulator, bits, count, y, states);
    upolar_simulator_destroy(simulator);
}

#endif
