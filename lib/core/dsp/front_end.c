/* SPDX-License-Identifier: GPL-3.0-or-later */

/* A block of input is blanked and scaled, mixed down if it is audio, resampled, and notched. */

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "dsp/filter.h"
#include "dsp/level.h"
#include "dsp/notch.h"
#include "dsp/sampling.h"

#define BLOCK_SYMBOLS 8 /* share one measurement of the level */
#define READY_SYMBOLS 1024
#define BATCH_SAMPLES 1024 /* that are resampled at once, if a push has them */
#define POSITIONS 256
/* The band beyond the widest offset in which the filter falls off, in symbol rates. */
#define MIN_TRANSITION 0.25
#define MAX_TRANSITION 0.6
/* Noise has about 2/3 of its rms as its level, and never a sample of 8 times that. */
#define RMS_OVER_LEVEL 1.5F
#define IMPULSE_OVER_LEVEL 8.0F
#define GAIN_RANGE 1e6F /* either way: the fourth power of any output fits a float */
/* A step of the gain ruins a burst. So where the level leaps, it is kept far from that limit. */
#define LEAP 100.0F
#define RANGE_AT_LEAP 1e3F

struct upolar_front_end {
    arena memory;
    polyphase_filter filter;
    notch_bank notches;
    double step;          /* input samples for each output */
    double centre;        /* of audio, in cycles a sample */
    size_t block;         /* samples */
    size_t batch_outputs; /* at most */

    iq *waiting; /* the block that is to be cleaned next, while the one after it comes in */
    iq *arriving;
    size_t arrived;
    bool started;
    float levels[3]; /* of the block before the waiting one, of that, and of the one after */
    float level;     /* the loudest of those, when the last block was cleaned */
    float gain;

    iq *clean; /* what the filter still needs */
    size_t clean_count;
    size_t batched;        /* of those, the ones that the filter has not seen */
    uint64_t clean_origin; /* the input that clean[0] stands for */
    uint64_t outputs;

    iq *ready; /* places in it: pulled <= notched - one cell, and notched <= filled */
    size_t capacity;
    size_t pulled;
    size_t notched;
    size_t filled;
};

static polyphase_filter design_filter(arena *memory, const upolar_sampling *sampling, double pass,
                                      unsigned oversampling)
{
    if (!oversampling)
        return upolar_filter_pulse(memory, sampling->sps, sampling->rolloff);
    const double stop = fmin(oversampling - pass, pass + MAX_TRANSITION);
    return upolar_filter_lowpass(memory, pass / sampling->sps, stop / sampling->sps);
}

static bool allocate(upolar_front_end *front_end, const upolar_sampling *sampling, double pass,
                     unsigned oversampling)
{
    arena *memory = &front_end->memory;
    const unsigned rate = oversampling ? oversampling : 2;
    front_end->step = sampling->sps / rate;
    front_end->centre = sampling->audio_centre / sampling->sps;
    front_end->block = (size_t)(BLOCK_SYMBOLS * sampling->sps);
    front_end->batch_outputs =
        (size_t)((double)(BATCH_SAMPLES + front_end->block) / front_end->step) + 2;
    front_end->capacity = READY_SYMBOLS * rate + front_end->batch_outputs;
    front_end->filter = design_filter(memory, sampling, pass, oversampling);
    front_end->waiting = upolar_arena_take(memory, front_end->block, sizeof(iq));
    front_end->arriving = upolar_arena_take(memory, front_end->block, sizeof(iq));
    front_end->clean = upolar_arena_take(
        memory, front_end->filter.table.length + BATCH_SAMPLES + front_end->block, sizeof(iq));
    front_end->ready = upolar_arena_take(memory, front_end->capacity, sizeof(iq));
    if (!upolar_notches_init(&front_end->notches, rate, memory))
        return false;
    /* The notches look back by a cell, so one goes before the first output. */
    front_end->pulled = front_end->notched = front_end->filled = front_end->notches.cell;
    memset(front_end->ready, 0, front_end->filled * sizeof(iq));
    return true;
}

upolar_front_end *upolar_front_end_create(const upolar_sampling *sampling, double max_offset,
                                          unsigned oversampling, upolar_error *error)
{
    if (upolar_sampling_check(sampling, error) != UPOLAR_OK)
        return NULL;
    const double pass = max_offset + sampling_half_band(sampling);
    if (!(max_offset >= 0) || oversampling > MAX_OVERSAMPLING ||
        (oversampling && oversampling < 2 * pass + MIN_TRANSITION - 1e-9)) {
        upolar_fail(error, UPOLAR_ERROR_INVALID,
                    "an oversampling of %u, of %d at most, cannot hold a carrier offset of %g",
                    oversampling, MAX_OVERSAMPLING, max_offset);
        return NULL;
    }
    upolar_front_end *front_end = calloc(1, sizeof *front_end);
    if (front_end && allocate(front_end, sampling, pass, oversampling))
        return front_end;
    upolar_front_end_destroy(front_end);
    upolar_fail_memory(error);
    return NULL;
}

void upolar_front_end_destroy(upolar_front_end *front_end)
{
    if (!front_end)
        return;
    upolar_notches_release(&front_end->notches);
    upolar_arena_free(&front_end->memory);
    free(front_end);
}

notch_bank *upolar_front_end_notches(upolar_front_end *front_end)
{
    return &front_end->notches;
}

static void follow_level(upolar_front_end *front_end, float level)
{
    const float before = front_end->level * front_end->gain;
    if (level > LEAP * front_end->level && level * front_end->gain > RANGE_AT_LEAP)
        front_end->gain = fmaxf(1, LEAP * before) / level;
    const float scaled = level * front_end->gain;
    if (level > 0 && !(scaled > 1 / GAIN_RANGE && scaled < GAIN_RANGE))
        front_end->gain = 1 / level / RMS_OVER_LEVEL;
    front_end->level = level;
}

/* The loudest of three blocks sets the level, so that neither end of a burst is an impulse. */
static void blank_and_scale(upolar_front_end *front_end, iq *out)
{
    const float *levels = front_end->levels;
    const float inner = levels[0] > levels[1] ? levels[0] : levels[1];
    const float level = inner > levels[2] ? inner : levels[2];
    follow_level(front_end, level);
    upolar_blank(front_end->waiting, front_end->block, IMPULSE_OVER_LEVEL * level, front_end->gain,
                 out);
}

/* Each position comes from its output's own number, so that it is the same in any batch. */
static void resample(upolar_front_end *front_end)
{
    const polyphase_table *table = &front_end->filter.table;
    const double origin = (double)front_end->clean_origin;
    const double end = (double)front_end->clean_count - (double)table->reach;
    double positions[POSITIONS];
    for (int count = POSITIONS; count == POSITIONS;) {
        const double first = (double)front_end->outputs;
        count = (int)fmax(0, fmin(POSITIONS, (end + origin) / front_end->step - first + 2));
        for (int i = 0; i < count; i++)
            positions[i] = (first + i) * front_end->step - origin;
        while (count > 0 && positions[count - 1] >= end)
            count--;
        filter_pick(&front_end->filter, front_end->clean, front_end->clean_count, positions,
                    front_end->ready + front_end->filled, (size_t)count);
        front_end->filled += (size_t)count;
        front_end->outputs += (size_t)count;
    }
    if (front_end->clean_count > table->length) {
        const size_t old = front_end->clean_count - table->length;
        memmove(front_end->clean, front_end->clean + old, table->length * sizeof(iq));
        front_end->clean_origin += old;
        front_end->clean_count = table->length;
    }
}

static void finish_batch(upolar_front_end *front_end)
{
    if (front_end->batched == 0)
        return;
    front_end->batched = 0;
    resample(front_end);
    const size_t cell = front_end->notches.cell;
    for (; front_end->notched + cell <= front_end->filled; front_end->notched += cell)
        upolar_notches_run(&front_end->notches, front_end->ready + front_end->notched);
}

static void process_waiting(upolar_front_end *front_end)
{
    iq *clean = front_end->clean + front_end->clean_count;
    const double time = (double)(front_end->clean_origin + front_end->clean_count);
    blank_and_scale(front_end, clean);
    if (front_end->centre != 0)
        upolar_mix(clean, front_end->block, -front_end->centre * time, -front_end->centre, clean);
    front_end->clean_count += front_end->block;
    front_end->batched += front_end->block;
    if (front_end->batched >= BATCH_SAMPLES)
        finish_batch(front_end);
}

static void finish_block(upolar_front_end *front_end)
{
    iq *full = front_end->arriving;
    front_end->levels[0] = front_end->levels[1];
    front_end->levels[1] = front_end->levels[2];
    front_end->levels[2] = upolar_level(full, front_end->block);
    if (front_end->started)
        process_waiting(front_end);
    front_end->started = true;
    front_end->arriving = front_end->waiting;
    front_end->waiting = full;
    front_end->arrived = 0;
}

/* Makes room for a batch's outputs, if enough have been pulled. */
static bool make_room(upolar_front_end *front_end)
{
    const size_t needed = front_end->batch_outputs;
    if (front_end->filled + needed > front_end->capacity) {
        const size_t cell = front_end->notches.cell;
        const size_t old = front_end->pulled > cell ? front_end->pulled - cell : 0;
        front_end->pulled -= old;
        front_end->notched -= old;
        front_end->filled -= old;
        memmove(front_end->ready, front_end->ready + old, front_end->filled * sizeof(iq));
    }
    return front_end->filled + needed <= front_end->capacity;
}

size_t upolar_front_end_push(upolar_front_end *front_end, const float *samples, size_t count)
{
    size_t taken = 0;
    while (taken < count && make_room(front_end)) {
        const size_t room = front_end->block - front_end->arrived;
        const size_t run = count - taken < room ? count - taken : room;
        iq *to = front_end->arriving + front_end->arrived;
        if (!samples)
            memset(to, 0, run * sizeof *to);
        else if (front_end->centre == 0)
            memcpy(to, samples + 2 * taken, run * sizeof *to);
        else
            for (size_t i = 0; i < run; i++)
                to[i] = (iq){samples[taken + i], 0};
        taken += run;
        front_end->arrived += run;
        if (front_end->arrived == front_end->block)
            finish_block(front_end);
    }
    finish_batch(front_end);
    return taken;
}

size_t upolar_front_end_pull(upolar_front_end *front_end, float *samples, size_t room)
{
    const size_t settled = front_end->notched - front_end->notches.cell;
    const size_t left = settled > front_end->pulled ? settled - front_end->pulled : 0;
    const size_t count = left < room ? left : room;
    memcpy(samples, front_end->ready + front_end->pulled, count * sizeof(iq));
    front_end->pulled += count;
    return count;
}
