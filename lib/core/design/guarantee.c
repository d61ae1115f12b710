/* SPDX-License-Identifier: GPL-3.0-or-later */
/*
 * The proof, beyond the bounds for one step that docs/guarantee.md tabulates.
 *
 * In a slow stage, each medial pair combines a minus and a plus phase of the layer below. By the
 * chain rule their entropies sum to twice the stage's input entropy, so they cannot both be at
 * their worst. The range of the plus entropy is cut into 64 cells; in each, the sum caps the minus
 * entropy, and the worst cell gives the bound. A lateral phase keeps the bound of the layer where
 * it was last medial. The next stage sees independent copies of each phase, and starts from that
 * phase's bounds.
 *
 * A phase is decided wrongly, or tied, only if the true value has probability at most 1/2, which
 * costs at least one bit. So its chance of error is at most H. SC fails only if some data phase
 * would fail with all earlier phases right, so the sum of H over the data phases, CRC included,
 * bounds the frame error rate. The design takes the best phases for which that sum fits.
 *
 * The bounds are computed in double precision and rounded up at every step by a factor of 1 +
 * 1e-12, and by 1e-12 more where terms cancel. Each inverse of h is checked by applying h. This is
 * a margin of over a hundred times the error of an ordinary log, but it is not interval
 * arithmetic.
 */
#include <upolar/guarantee.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/text.h"
#include "code/crc.h"
#include "code/stages.h"
#include "design/extremes.h"

#define MAX_LAYERS 24
#define SUM_ROUND_UP (1 + 1e-8) /* more than a sum of 2^24 positive terms can lose */

/* A chance of error, ties counted as errors, is at most the entropy. */
static void bound_fast(channel_bound input, size_t count, double *errors)
{
    if (count == 1) {
        errors[0] = input.entropy;
        return;
    }
    bound_fast(upolar_bound_minus(input, input), count / 2, errors);
    bound_fast(upolar_bound_plus(input, input), count / 2, errors + count / 2);
}

/*
 * Without memory, all the minus phases of a layer see one channel, all its plus phases another, and
 * a lateral phase that of the layer where it was last medial. The class of layer l's minus phases
 * is 2l, that of its plus phases 2l + 1, and that of the inputs 0.
 */
static unsigned class_of(const slow_stage *stage, size_t phase)
{
    for (unsigned layer = stage->depth; layer > 0; layer--) {
        const slow_phase from = slow_phase_of(stage, layer, phase);
        if (from.kind != LATERAL_A && from.kind != LATERAL_B)
            return 2 * layer + (from.kind != MINUS);
        phase = from.phase_a;
    }
    return 0;
}

/* Bounds the `count` phases that stage `s` and the later ones make of one input channel. */
static void bound_stages(const upolar_transform *transform, unsigned s, channel_bound input,
                         size_t count, double *errors)
{
    if (s == transform->slow_count) {
        bound_fast(input, count, errors);
        return;
    }
    const slow_stage *stage = &transform->slow[s];
    channel_bound classes[MAX_LAYERS][2] = {{input, input}};
    for (unsigned layer = 1; layer <= stage->depth; layer++) {
        memcpy(classes[layer], classes[layer - 1], sizeof *classes);
        /* By the chain rule, every layer's pair has twice the input's entropy. */
        upolar_bound_pair(&classes[layer][0], &classes[layer][1], 2 * input.entropy);
    }
    const double *done[2 * MAX_LAYERS] = {NULL};
    const size_t each = count / stage->length;
    for (size_t phase = 0; phase < stage->length; phase++, errors += each) {
        const unsigned class = class_of(stage, phase);
        if (done[class])
            memcpy(errors, done[class], each * sizeof *errors);
        else
            bound_stages(transform, s + 1, classes[class / 2][class % 2], each, errors);
        done[class] = errors;
    }
}

static upolar_status check_share(const char *name, double value, upolar_error *error)
{
    if (value > 0 && value < 1)
        return UPOLAR_OK;
    return upolar_fail(error, UPOLAR_ERROR_INVALID, "%s must be above 0 and below 1, not %g", name,
                       value);
}

upolar_status upolar_guarantee_errors(const upolar_transform *transform, double capacity,
                                      double *errors, upolar_error *error)
{
    const upolar_status status = check_share("the capacity", capacity, error);
    if (!status)
        bound_stages(transform, 0, upolar_bound_of(1 - capacity, 1), transform->length, errors);
    return status;
}

typedef struct {
    size_t count;
    double bound;
} selection;

static int ascending(const void *a, const void *b)
{
    const double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

/* Gives data to the best phases whose errors sum to at most `fer`; among equals, to the latest. */
static selection select_phases(const double *errors, double *sorted, size_t length, double fer,
                               uint8_t *roles)
{
    memcpy(sorted, errors, length * sizeof *sorted);
    qsort(sorted, length, sizeof *sorted, ascending);
    size_t count = 0, equals = 0;
    double sum = 0, worst = -1;
    for (; count < length && (sum + sorted[count]) * SUM_ROUND_UP <= fer; count++) {
        equals = sorted[count] == worst ? equals + 1 : 1;
        worst = sorted[count];
        sum += worst;
    }
    for (size_t phase = length; phase-- > 0;) {
        const bool takes_equal = errors[phase] == worst && equals > 0;
        equals -= takes_equal;
        roles[phase] = errors[phase] < worst || takes_equal ? UPOLAR_DATA : UPOLAR_FROZEN_ZERO;
    }
    return (selection){count, sum * SUM_ROUND_UP};
}

static upolar_code *make_code(upolar_code_spec spec, selection chosen, double capacity, double fer,
                              upolar_error *error)
{
    if (chosen.count <= spec.crc_bits) {
        upolar_fail(error, UPOLAR_ERROR_INVALID,
                    "at capacity %g and frame error rate %g, stages '%s' have %zu guaranteed "
                    "phases, which leaves no payload beside a CRC of %u bits; lengthen the fast "
                    "stage",
                    capacity, fer, spec.stages, chosen.count, spec.crc_bits);
        return NULL;
    }
    char note[600];
    (void)snprintf(note, sizeof note,
                   "Exact SC decoding has a frame error rate of at most %s on every memoryless "
                   "symmetric channel of capacity %s or more.",
                   upolar_text_print(fer).text, upolar_text_print(capacity).text);
    spec.note = note;
    return upolar_code_create(&spec, error);
}

upolar_code *upolar_design_guaranteed(const char *stages, double capacity, double fer,
                                      unsigned crc_bits, double *bound, upolar_error *error)
{
    crc_table crc;
    if (check_share("the frame error rate", fer, error) || upolar_crc_init(&crc, crc_bits, error))
        return NULL;
    upolar_transform *transform = upolar_transform_create(stages, error);
    if (!transform)
        return NULL;
    const size_t length = transform->length;
    double *errors = calloc(2 * length, sizeof *errors);
    uint8_t *roles = malloc(length);
    upolar_code *code = NULL;
    if (!errors || !roles) {
        upolar_fail_memory(error);
    } else if (!upolar_guarantee_errors(transform, capacity, errors, error)) {
        const selection chosen = select_phases(errors, errors + length, length, fer, roles);
        const upolar_code_spec spec = {
            .stages = transform->text, .roles = roles, .phases = length, .crc_bits = crc_bits};
        code = make_code(spec, chosen, capacity, fer, error);
        if (bound)
            *bound = chosen.bound;
    }
    free(errors);
    free(roles);
    upolar_transform_destroy(transform);
    return code;
}
