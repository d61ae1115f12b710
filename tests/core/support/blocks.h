/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_TESTS_BLOCKS_H
#define UPOLAR_TESTS_BLOCKS_H

/* The link's blocks over BPSK and Gaussian noise, with no modem. */

#include <stdlib.h>
#include <string.h>

#include "base/iq.h"
#include "base/random.h"
#include "link/harq/harq.h"
#include "link/harq/information.h"

static inline double random_normal(uint64_t *random)
{
    const float radius = sqrtf(-2 * logf((float)(1 - random_uniform(random))));
    return radius * cosf((float)(TWO_PI * random_uniform(random)));
}

static inline void send_bpsk(const uint8_t *bits, size_t n, double esn0_db, uint64_t *random,
                             float *llrs)
{
    const double mean = 4 * pow(10, esn0_db / 10), sigma = sqrt(2 * mean);
    for (size_t i = 0; i < n; i++)
        llrs[i] = (float)((bits[i] ? mean : -mean) + sigma * random_normal(random));
}

typedef struct {
    size_t n;
    double esn0_db;
    double planned_db; /* what the sender counts on; -INFINITY for plain repetition */
} planned_burst;

/* Returns the number of bursts after which a random block was decoded, or 0 if it never was. */
static inline unsigned send_block(size_t size, const planned_burst *bursts, unsigned count,
                                  uint64_t *random)
{
    harq_block ends[2] = {{.size = 0}, {.size = 0}};
    upolar_error error;
    uint8_t *bytes = malloc(size), *decoded = malloc(size), *bits = malloc(bursts[0].n);
    float *llrs = malloc(bursts[0].n * sizeof *llrs);
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)random_next(random);
    bool ok = false, failed = false;
    unsigned sent = 0;
    for (; sent < count && !ok && !failed; sent++) {
        const planned_burst *burst = &bursts[sent];
        const unsigned quality = upolar_quality_of(upolar_bit_information(1, burst->planned_db));
        for (harq_block *end = ends; end < ends + 2; end++)
            failed |= sent ? upolar_harq_extend(end, burst->n, quality, &error)
                           : upolar_harq_begin(end, size, burst->n, &error);
        failed = failed || upolar_harq_encode(&ends[0], bytes, bits, &error);
        if (failed)
            break;
        send_bpsk(bits, burst->n, burst->esn0_db, random, llrs);
        failed = upolar_harq_hold(&ends[1], llrs, 1, &error) ||
                 upolar_harq_decode(&ends[1], NULL, 8, decoded, &ok, &error);
        upolar_harq_learn(&ends[0], ends[1].history.burst[sent].quality);
    }
    if (failed || (ok && memcmp(bytes, decoded, size) != 0))
        abort();
    upolar_harq_clear(&ends[0]);
    upolar_harq_clear(&ends[1]);
    free(bytes);
    free(decoded);
    free(bits);
    free(llrs);
    return ok ? sent : 0;
}

#endif
