/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "code/fitted.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/random.h"

/* phi(m) = 1 - E tanh(L / 2) for an LLR of mean m, at steps of 1/16 and in units of 2^-31. */
#define PHI_ONE ((uint64_t)1 << 31)
#define PHI_STEP (FITTED_ONE / 16)
#define PHI_STEPS 1024
/* From here on phi falls by a steady factor, so that larger means can be shifted down. */
#define SHIFTED_MEAN (40 * (uint64_t)FITTED_ONE)
#define MIN_PHASES 32
#define PHASE_BITS 20

typedef struct {
    uint32_t at[PHI_STEPS + 1];
} phi_table;

/* The slope of -log phi is near 1/4 + 1/(4 + 3 m). */
static void tabulate_phi(phi_table *phi)
{
    phi->at[0] = PHI_ONE;
    for (uint32_t i = 0; i < PHI_STEPS; i++)
        phi->at[i + 1] = phi->at[i] - phi->at[i] / 65 - phi->at[i] / (66 + 3 * i);
}

static uint64_t phi_of(const phi_table *phi, uint64_t mean)
{
    const uint64_t i = mean / PHI_STEP;
    if (i >= PHI_STEPS)
        return 0;
    return phi->at[i] - (phi->at[i] - phi->at[i + 1]) * (mean % PHI_STEP) / PHI_STEP;
}

static uint64_t mean_of(const phi_table *phi, uint64_t value)
{
    size_t i = 0;
    for (size_t step = PHI_STEPS / 2; step; step /= 2)
        i += phi->at[i + step] >= value ? step : 0;
    return i * PHI_STEP + (phi->at[i] - value) * PHI_STEP / (phi->at[i] - phi->at[i + 1]);
}

static uint64_t check_node(const phi_table *phi, uint64_t a, uint64_t b)
{
    const uint64_t least = a < b ? a : b;
    const uint64_t shift = least > SHIFTED_MEAN ? least - SHIFTED_MEAN : 0;
    const uint64_t p = phi_of(phi, a - shift);
    const uint64_t q = phi_of(phi, b - shift);
    return shift + mean_of(phi, p + q - p * q / PHI_ONE);
}

void upolar_fitted_evolve(uint64_t *means, size_t count)
{
    phi_table phi;
    tabulate_phi(&phi);
    uint64_t last[3] = {0, 0, 0}; /* neighbours are mostly equal */
    for (size_t half = count / 2; half; half /= 2)
        for (uint64_t *node = means; node < means + count; node += 2 * half)
            for (size_t i = 0; i < half; i++) {
                const uint64_t a = node[i];
                const uint64_t b = node[half + i];
                if (a != last[0] || b != last[1])
                    last[2] = check_node(&phi, last[0] = a, last[1] = b);
                node[i] = last[2];
                node[half + i] = a + b < FITTED_KNOWN ? a + b : FITTED_KNOWN;
            }
}

uint64_t upolar_fitted_design_mean(size_t n, size_t data)
{
    /* In hundredths, at rates 0, 0.1, ... 1: about 1 dB above the capacity of BPSK. */
    static const uint64_t MEANS[] = {0, 38, 81, 130, 189, 260, 350, 470, 640, 940, 1600, 1600};
    const size_t tenth = 10 * data / n;
    const uint64_t rest = 10 * data % n;
    return (MEANS[tenth] * (n - rest) + MEANS[tenth + 1] * rest) * FITTED_ONE / (100 * (uint64_t)n);
}

/* Quickselect, for keys that all differ. The pivots change nothing but the order on each side. */
static void bring_largest_first(uint64_t *keys, size_t count, size_t wanted)
{
    for (uint64_t state = 0; count > 1 && wanted > 0 && wanted < count;) {
        const uint64_t pivot = keys[random_next(&state) % count];
        size_t larger = 0;
        for (size_t i = 0; i < count; i++) {
            const uint64_t key = keys[i];
            keys[i] = keys[larger];
            keys[larger] = key;
            larger += key > pivot;
        }
        if (larger >= wanted) {
            count = larger;
        } else {
            keys += larger;
            count -= larger;
            wanted -= larger;
        }
    }
}

static size_t phase_of(uint64_t key)
{
    return key % ((size_t)1 << PHASE_BITS);
}

unsigned upolar_fitted_crc(size_t n, size_t k)
{
    static const struct {
        size_t from_length;
        unsigned bits;
    } CRCS[] = {{8192, 24}, {512, 16}, {128, 11}, {0, 8}};
    for (size_t i = 0; i < sizeof CRCS / sizeof *CRCS; i++)
        if (n >= CRCS[i].from_length && k + CRCS[i].bits <= n)
            return CRCS[i].bits;
    return 0;
}

size_t upolar_fitted_phases(size_t n)
{
    size_t phases = MIN_PHASES;
    while (phases < n)
        phases *= 2;
    return phases;
}

/* The best phases carry data, and the next best after the first of those are checks. */
void upolar_fitted_roles(size_t n, size_t data, uint64_t *keys, uint8_t *roles)
{
    const size_t phases = upolar_fitted_phases(n);
    memset(roles, UPOLAR_FROZEN_ZERO, phases);
    const uint64_t mean = upolar_fitted_design_mean(n, data);
    for (size_t lane = 0; lane < phases; lane++)
        keys[lane] = lane < n ? mean : FITTED_KNOWN;
    upolar_fitted_evolve(keys, phases);
    for (size_t phase = 0; phase < n; phase++)
        keys[phase] = keys[phase] << PHASE_BITS | phase;

    size_t first_data = n;
    bring_largest_first(keys, n, data);
    for (size_t i = 0; i < data; i++) {
        roles[phase_of(keys[i])] = UPOLAR_DATA;
        first_data = phase_of(keys[i]) < first_data ? phase_of(keys[i]) : first_data;
    }
    size_t later = 0;
    for (size_t i = data; i < n; i++) {
        keys[later] = keys[i];
        later += phase_of(keys[i]) > first_data;
    }
    const size_t checks = 32 + n / 32;
    bring_largest_first(keys, later, checks);
    for (size_t i = 0; i < checks && i < later; i++)
        roles[phase_of(keys[i])] = UPOLAR_CHECK;
}

upolar_code *upolar_code_fitted(size_t n, size_t k, unsigned crc_bits, upolar_error *error)
{
    if (n > FITTED_MAX_LENGTH || k == 0 || k > n || crc_bits > n - k) {
        upolar_fail(error, UPOLAR_ERROR_INVALID,
                    "no fitted code has k=%zu, n=%zu and crc=%u: k must be at least 1, and with "
                    "the CRC fit in n, which is at most %zu",
                    k, n, crc_bits, FITTED_MAX_LENGTH);
        return NULL;
    }
    const size_t phases = upolar_fitted_phases(n);
    char stages[16];
    (void)snprintf(stages, sizeof stages, "fast:%d", __builtin_ctzll(phases));
    uint64_t *keys = calloc(phases, sizeof *keys);
    uint8_t *roles = malloc(phases);
    upolar_code *code = NULL;
    if (keys && roles) {
        upolar_fitted_roles(n, k + crc_bits, keys, roles);
        code = upolar_code_create(&(upolar_code_spec){.stages = stages,
                                                      .roles = roles,
                                                      .phases = phases,
                                                      .length = n,
                                                      .crc_bits = crc_bits,
                                                      .spread = true},
                                  error);
    } else {
        upolar_fail_memory(error);
    }
    free(keys);
    free(roles);
    return code;
}
