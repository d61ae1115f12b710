/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fuzz.h"

#include <math.h>

#include "channel/builder.h"

#define N 16

/* Whatever a channel emits has finite likelihoods, not all 0, and can be given to a decoder. */
static void check_use(const upolar_channel *channel, upolar_simulator *simulator)
{
    static const size_t frozen[] = {0, 1, 2, 3, 4, 8};
    static float likelihoods[N * 2 * UPOLAR_MAX_STATES * UPOLAR_MAX_STATES];
    const size_t states = upolar_channel_states(channel), entries = 2 * states * states;
    uint8_t bits[N], visited[N];
    float y[N];
    fill(bits, N, states, 1);
    upolar_simulator_run(simulator, bits, N, y, visited);
    upolar_channel_likelihoods(channel, y, N, likelihoods);
    for (size_t t = 0; t < N; t++) {
        float sum = 0;
        for (size_t i = 0; i < entries; i++)
            sum += likelihoods[t * entries + i];
        REQUIRE(isfinite(y[t]) && visited[t] < states && isfinite(sum) && sum > 0);
    }
    if (states > 8)
        return;
    upolar_code *code = upolar_code_from_frozen("slow:0,2,1+fast:2", frozen, 6, 8, NULL);
    upolar_decoder *decoder = upolar_decoder_create(code, channel, NULL, NULL);
    REQUIRE(decoder);
    upolar_decode(decoder, y, bits);
    upolar_decoder_destroy(decoder);
    upolar_code_destroy(code);
}

static void check_channel(upolar_channel *channel, const upolar_error *error)
{
    if (!channel) {
        check_refusal(error);
        return;
    }
    upolar_simulator *simulator = upolar_simulator_create(channel, 1, NULL);
    REQUIRE(simulator || strcmp(upolar_channel_name(channel), "llr") == 0);
    if (simulator) {
        char *text = upolar_channel_to_json(channel, NULL);
        REQUIRE(text);
        upolar_channel *again = upolar_channel_parse(text, strlen(text), NULL);
        REQUIRE(again && upolar_channel_states(again) == upolar_channel_states(channel));
        check_use(again, simulator);
        upolar_channel_destroy(again);
        upolar_string_free(text);
    }
    upolar_simulator_destroy(simulator);
    upolar_channel_destroy(channel);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* Not upolar_channel_open, which would take the input for a path and read this disk. */
    upolar_error error = {UPOLAR_OK, ""};
    char *text = as_text(data, size);
    check_channel(upolar_channel_from_string(text, &error), &error);
    check_channel(upolar_channel_parse(data, size, &error), &error);
    free(text);
    return 0;
}
