/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_TESTS_LINKS_H
#define UPOLAR_TESTS_LINKS_H

/* A code, a channel and a frame that has crossed it: what the decoder's tests start from. */

#include "channels.h"

#include "decode/engine.h"
#include "kernels/kernels.h"

#include <upolar/upolar.h>

typedef struct {
    upolar_code *code;
    upolar_channel *channel;
    upolar_encoder *encoder;
    upolar_simulator *simulator;
    size_t n, k;
    uint8_t *payload, *x, *decoded;
    float *y;
} test_link;

typedef struct {
    const char *stages;
    size_t data; /* phases, CRC included */
    unsigned crc_bits;
    bool spread;
    bool dynamic; /* some frozen phases are ones, and some are checks */
    uint32_t seed;
} code_recipe;

static inline int by_value(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Ranks by the polarization weight of the fast stage: a fair code, with no design step. */
static inline upolar_code *make_code(code_recipe recipe)
{
    upolar_transform *transform = upolar_transform_create(recipe.stages, NULL);
    assert_non_null(transform);
    const size_t n = upolar_transform_length(transform);
    const size_t copies = upolar_transform_copies(transform);
    upolar_transform_destroy(transform);
    double(*ranked)[2] = test_calloc(n, sizeof *ranked);
    uint8_t *roles = test_calloc(n, 1);
    for (size_t i = 0; i < n; i++) {
        ranked[i][0] = -1e-12 * (double)(random_at(recipe.seed, i) >> 40);
        ranked[i][1] = (double)i;
        for (unsigned bit = 0; (i % copies) >> bit; bit++)
            ranked[i][0] -= (double)((i % copies) >> bit & 1U) * pow(2, bit / 4.0);
    }
    qsort(ranked, n, sizeof *ranked, by_value);
    for (size_t rank = 0; rank < n; rank++) {
        const uint64_t draw = recipe.dynamic ? random_at(~recipe.seed, rank) % 16 : 16;
        roles[(size_t)ranked[rank][1]] = rank < recipe.data ? UPOLAR_DATA
                                         : draw == 0        ? UPOLAR_CHECK
                                         : draw < 6         ? UPOLAR_FROZEN_ONE
                                                            : UPOLAR_FROZEN_ZERO;
    }
    const upolar_code_spec spec = {.stages = recipe.stages,
                                   .roles = roles,
                                   .phases = n,
                                   .crc_bits = recipe.crc_bits,
                                   .spread = recipe.spread,
                                   .seed = recipe.seed};
    upolar_error error;
    upolar_code *code = upolar_code_create(&spec, &error);
    if (!code)
        fail_msg("%s: %s", recipe.stages, error.message);
    test_free(ranked);
    test_free(roles);
    return code;
}

/* The link takes over the code. */
static inline test_link link_open(upolar_code *code, const char *channel)
{
    test_link made = {.code = code,
                      .channel = open_channel(channel),
                      .n = upolar_code_n(code),
                      .k = upolar_code_k(code)};
    made.encoder = upolar_encoder_create(code, NULL);
    made.simulator = upolar_simulator_create(made.channel, 0, NULL);
    made.payload = test_malloc(made.k);
    made.decoded = test_malloc(made.k);
    made.x = test_malloc(made.n);
    made.y = test_malloc(made.n * sizeof(float));
    return made;
}

static inline void link_send(test_link *over, uint64_t seed)
{
    random_bits(~seed, over->payload, over->k);
    upolar_encode(over->encoder, over->payload, over->x);
    upolar_simulator_reset(over->simulator, seed);
    upolar_simulator_run(over->simulator, over->x, over->n, over->y, NULL);
}

static inline bool link_is_right(const test_link *over)
{
    return memcmp(over->payload, over->decoded, over->k) == 0;
}

static inline void link_close(test_link *over)
{
    upolar_encoder_destroy(over->encoder);
    upolar_simulator_destroy(over->simulator);
    upolar_channel_destroy(over->channel);
    upolar_code_destroy(over->code);
    test_free(over->payload);
    test_free(over->decoded);
    test_free(over->x);
    test_free(over->y);
}

static inline upolar_decoder_options list_options(unsigned list_size, bool adaptive, bool precise,
                                                  upolar_method method)
{
    return (upolar_decoder_options){list_size, adaptive, precise, method,
                                    UPOLAR_DEFAULT_MEMORY_BUDGET};
}

static inline upolar_engine *link_engine(const test_link *over, upolar_decoder_options options)
{
    upolar_error error;
    upolar_engine *engine =
        upolar_engine_create(over->code, upolar_channel_room(over->channel), &options, &error);
    if (!engine)
        fail_msg("%s", error.message);
    assert_true(upolar_engine_set_channel(engine, over->channel));
    return engine;
}

static inline upolar_result link_decode(test_link *over, upolar_engine *engine)
{
    return upolar_engine_decode(engine, over->y, UPOLAR_MAX_LIST, over->decoded);
}

/* Makes later decoders use kernel set number `index`. Past the last, restores the default. */
static inline bool use_kernels(size_t index)
{
    const kernel_table *kernels = upolar_kernels_at(index);
    if (!kernels)
        return unsetenv("UPOLAR_KERNELS") != 0;
    setenv("UPOLAR_KERNELS", kernels->name, 1);
    assert_string_equal(upolar_kernels_name(NULL), kernels->name);
    return true;
}

#endif
