/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "receive/alignment.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "channel/model.h"
#include "code/code.h"

/* One frame may pass its CRC by chance under a wrong alignment; two in a row do not. */
#define PASSES_TO_LOCK 2

void upolar_align_frame(const kernel_table *kernels, conditioning rule, const float *y, size_t n,
                        int lead, float *aligned)
{
    const size_t gap = (size_t)abs(lead) < n ? (size_t)abs(lead) : n;
    kernels->condition(rule, y + (lead < 0 ? gap : 0), n - gap, aligned + (lead > 0 ? gap : 0));
    for (size_t i = 0; i < gap; i++)
        aligned[lead > 0 ? i : n - 1 - i] = NAN;
}

void upolar_negate_frame(const kernel_table *kernels, const float *y, size_t n, float *negated)
{
    kernels->condition((conditioning){.gain = -1, .reach = INFINITY}, y, n, negated);
}

struct aligner {
    const upolar_code *code;
    upolar_engine *engine;
    const kernel_table *kernels;
    const upolar_channel *channel;
    upolar_channel *negated;
    unsigned choices; /* choice c delays by c / 2 - 1, and negates if it is odd */
    unsigned chosen;
    unsigned passes;
    float *aligned;
    uint8_t *tried;
};

aligner *upolar_aligner_create(const upolar_code *code, upolar_engine *engine,
                               const upolar_channel *channel, upolar_error *error)
{
    unsigned memory = 0;
    while (2U << memory <= channel->states)
        memory++;
    aligner *self = malloc(sizeof *self);
    if (self)
        *self = (aligner){.code = code,
                          .engine = engine,
                          .kernels = kernels_or_plain(),
                          .channel = channel,
                          .negated = upolar_channel_copy(channel, NULL),
                          .choices = 2 * (2 + (memory > channel->lead ? memory : channel->lead)),
                          .chosen = 2 * (channel->lead + 1),
                          .aligned = malloc(code->n * sizeof(float)),
                          .tried = malloc(code->k)};
    if (!self || !self->negated || !self->aligned || !self->tried) {
        upolar_aligner_destroy(self);
        upolar_fail_memory(error);
        return NULL;
    }
    for (size_t i = 0; i < channel->edge_count; i++)
        self->negated->edges[i].bit ^= 1;
    return self;
}

void upolar_aligner_destroy(aligner *self)
{
    if (!self)
        return;
    upolar_channel_destroy(self->negated);
    free(self->aligned);
    free(self->tried);
    free(self);
}

void upolar_aligner_unlock(aligner *self)
{
    self->passes = 0;
}

static upolar_result attempt(aligner *self, unsigned choice, const float *y, unsigned limit,
                             uint8_t *payload)
{
    const conditioning unchanged = {.gain = 1, .reach = INFINITY};
    upolar_engine_set_channel(self->engine, choice % 2 ? self->negated : self->channel);
    upolar_align_frame(self->kernels, unchanged, y, self->code->n, (int)(choice / 2) - 1,
                       self->aligned);
    return upolar_engine_decode(self->engine, self->aligned, limit, payload);
}

upolar_result upolar_aligner_decode(aligner *self, const float *y, unsigned limit, uint8_t *payload)
{
    const bool has_crc = self->code->crc.bits > 0;
    const unsigned first = self->chosen;
    upolar_result best = attempt(self, first, y, limit, payload);
    for (unsigned i = 1;
         self->passes < PASSES_TO_LOCK && i < self->choices && !(has_crc && best.ok); i++) {
        const unsigned choice = (first + self->choices - i) % self->choices;
        upolar_result other = attempt(self, choice, y, limit, self->tried);
        other.work = best.work += other.work;
        if (has_crc ? other.ok : other.metric < best.metric) {
            memcpy(payload, self->tried, self->code->k);
            best = other;
            self->chosen = choice;
            self->passes = 0;
        }
    }
    self->passes += best.ok && self->passes < PASSES_TO_LOCK;
    return best;
}
