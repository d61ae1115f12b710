/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "design/shaped_law.h"

#include <math.h>
#include <stdlib.h>
#include <upolar/encoder.h>

#include "base/error.h"
#include "base/random.h"
#include "code/code.h"

#define SYMBOLS ((size_t)1 << 17) /* gives a chance to about 0.001 */

static void count_frame(const upolar_code *code, const uint8_t *x, size_t (*counts)[2])
{
    const unsigned mask = (1U << code->law.order) - 1;
    unsigned history = 0;
    for (size_t i = 0; i < code->n; i++) {
        counts[history][x[i]] += i >= code->law.order;
        history = (2 * history + x[i]) & mask;
    }
}

static measured_law summarise(const upolar_input_law *law, size_t (*counts)[2])
{
    measured_law measured = {.law = {.order = law->order}};
    double surprise = 0, weight = 0;
    for (unsigned s = 0; s < 1U << law->order; s++) {
        const double p = law->p_one[s], seen = (double)(counts[s][0] + counts[s][1]);
        const double log_odds = log((1 - p) / p);
        measured.law.p_one[s] = seen > 0 ? (double)counts[s][1] / seen : p;
        surprise += seen * (measured.law.p_one[s] - p) * log_odds;
        weight += seen * fabs(log_odds);
    }
    measured.shortfall = weight > 0 ? surprise / weight : 0;
    return measured;
}

upolar_status upolar_measure_law(const upolar_code *code, measured_law *measured,
                                 upolar_error *error)
{
    upolar_encoder *encoder = upolar_encoder_create(code, NULL);
    uint8_t *payload = malloc(code->k), *x = malloc(code->n);
    const bool allocated = encoder && payload && x;
    size_t counts[1 << UPOLAR_MAX_LAW_ORDER][2] = {{0}};
    uint64_t random = code->spec.seed;
    for (size_t sent = 0; allocated && sent < SYMBOLS; sent += code->n) {
        for (size_t i = 0; i < code->k; i++)
            payload[i] = random_next(&random) & 1U;
        upolar_encode(encoder, payload, x);
        count_frame(code, x, counts);
    }
    *measured = summarise(&code->law, counts);
    upolar_encoder_destroy(encoder);
    free(payload);
    free(x);
    return allocated ? UPOLAR_OK : upolar_fail_memory(error);
}
