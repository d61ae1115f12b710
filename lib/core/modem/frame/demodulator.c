/* SPDX-License-Identifier: GPL-3.0-or-later */

/* Buffers the samples, picks candidates from the search, and decides which are frames. */

#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "modem/frame/frame.h"
#include "modem/frame/search.h"

#define MAX_OFFSET 0.2
#define MAX_SAMPLE 1e30F

/*
 * Scores. Noise passes x with chance exp(-x), and is given about 100 tries a symbol: it makes a
 * candidate in some 5000 symbols, and a frame in some 10^11.
 */
#define CANDIDATE_SCORE 13.0F
#define PREAMBLE_SCORE 31.0F
#define JOINT_SCORE 38.0F
#define EXPECTED_SCORE 20.0F /* one try, right behind the last frame */

#define EXPECTED_WINDOW 2.0 /* samples */
#define DRIFT_SIGMA 100e-6
#define START_SIGMA 0.08 /* symbols */
#define HISTORY (FRAME_MARGIN + 2 * PEAK_WINDOW)
#define LEAD 64 /* zeros searched too, since a filter may cut into the very first preamble */

typedef struct {
    bool present;
    bool seen; /* by the search; otherwise it is only expected */
    uint64_t position;
    float score;
    double offset;
} candidate;

/* Positions count samples from the HISTORY + LEAD zeros that precede the first. */
struct upolar_demodulator {
    received_frame frame;
    preamble_search search;
    iq *samples;
    size_t capacity;
    size_t frame_samples; /* what a frame needs from its start on */
    uint64_t origin;      /* the position of samples[0] */
    uint64_t end;
    uint64_t next;   /* the first start not yet weighed */
    uint64_t scored; /* the first start not yet scored */
    candidate best;
    struct {
        bool present;
        double start;
        double next_start; /* if another frame follows at once */
        double offset;
        double drift;
    } last;
};

static upolar_status allocate(upolar_demodulator *demodulator, const upolar_frame_format *format,
                              double max_offset, upolar_error *error)
{
    if (!(max_offset >= 0 && max_offset <= MAX_OFFSET))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the largest carrier offset must be from 0 to 0.2 of the symbol rate, "
                           "not %g",
                           max_offset);
    const upolar_status status = upolar_frame_init(&demodulator->frame, format, error);
    if (status != UPOLAR_OK)
        return status;
    const frame_layout *layout = &demodulator->frame.layout;
    demodulator->frame_samples =
        (size_t)(2 * (double)layout->length * (1 + MAX_DRIFT)) + FRAME_MARGIN;
    demodulator->capacity = 3 * (demodulator->frame_samples + HISTORY);
    demodulator->samples = calloc(demodulator->capacity, sizeof(iq));
    if (!demodulator->samples || !upolar_search_init(&demodulator->search, layout, max_offset))
        return upolar_fail_memory(error);
    demodulator->frame.samples = demodulator->samples;
    demodulator->frame.sample_count = demodulator->capacity;
    demodulator->next = demodulator->scored = HISTORY;
    demodulator->end = HISTORY + LEAD;
    return UPOLAR_OK;
}

upolar_demodulator *upolar_demodulator_create(const upolar_frame_format *format, double max_offset,
                                              upolar_error *error)
{
    upolar_demodulator *demodulator = calloc(1, sizeof *demodulator);
    if (!demodulator) {
        upolar_fail_memory(error);
        return NULL;
    }
    if (allocate(demodulator, format, max_offset, error) != UPOLAR_OK) {
        upolar_demodulator_destroy(demodulator);
        return NULL;
    }
    return demodulator;
}

void upolar_demodulator_destroy(upolar_demodulator *demodulator)
{
    if (!demodulator)
        return;
    upolar_frame_release(&demodulator->frame);
    upolar_search_release(&demodulator->search);
    free(demodulator->samples);
    free(demodulator);
}

static void drop_old_samples(upolar_demodulator *demodulator)
{
    const size_t old = demodulator->next - HISTORY - demodulator->origin;
    const size_t kept = demodulator->end - demodulator->origin - old;
    memmove(demodulator->samples, demodulator->samples + old, kept * sizeof(iq));
    demodulator->origin += old;
}

size_t upolar_demodulator_push(upolar_demodulator *demodulator, const float *samples, size_t count)
{
    if (demodulator->end - demodulator->origin == demodulator->capacity)
        drop_old_samples(demodulator);
    const size_t used = demodulator->end - demodulator->origin;
    if (count > demodulator->capacity - used)
        count = demodulator->capacity - used;
    iq *stored = demodulator->samples + used;
    for (size_t i = 0; i < count; i++) {
        const iq sample = {samples[2 * i], samples[2 * i + 1]};
        const bool valid = fabsf(sample.re) < MAX_SAMPLE && fabsf(sample.im) < MAX_SAMPLE;
        stored[i] = valid ? sample : (iq){0, 0};
    }
    demodulator->end += count;
    return count;
}

/* Weighs the start at `next` against the candidate so far. */
static void weigh_start(upolar_demodulator *demodulator)
{
    const uint64_t position = demodulator->next++;
    const preamble_search *search = &demodulator->search;
    const start_score found = search->scores[position + search->hop - demodulator->scored];
    candidate *best = &demodulator->best;
    if (found.score > (best->present ? best->score : CANDIDATE_SCORE))
        *best = (candidate){true, true, position, found.score, found.offset};
    else if (!best->present && demodulator->last.present &&
             position == (uint64_t)demodulator->last.next_start)
        *best = (candidate){true, false, position, CANDIDATE_SCORE, demodulator->last.offset};
}

/* Searches on until a candidate has stayed the best for a window, or the samples run out. */
static bool find_candidate(upolar_demodulator *demodulator)
{
    const candidate *best = &demodulator->best;
    while (!best->present || demodulator->next <= best->position + PEAK_WINDOW) {
        if (demodulator->next >= demodulator->scored) {
            if (demodulator->next + demodulator->search.reads > demodulator->end)
                return false;
            upolar_search_run(&demodulator->search,
                              demodulator->samples + (demodulator->next - demodulator->origin));
            demodulator->scored = demodulator->next + demodulator->search.hop;
        }
        weigh_start(demodulator);
    }
    return true;
}

static double frame_period(const upolar_demodulator *demodulator)
{
    return 2 * (double)(demodulator->frame.layout.length + demodulator->frame.layout.guard);
}

/* Sets the frame up from the candidate, and tells whether its known symbols are there. */
static bool confirm(upolar_demodulator *demodulator)
{
    received_frame *frame = &demodulator->frame;
    const candidate *best = &demodulator->best;
    const double expected = demodulator->last.next_start - (double)demodulator->origin;
    frame->offset = best->offset;
    frame->drift = 0;
    frame->drift_sigma = DRIFT_SIGMA;
    frame->start = best->seen ? (double)(best->position - demodulator->origin) : expected;
    if (best->seen)
        upolar_frame_centre(frame);

    frame->last_offset = demodulator->last.offset;
    frame->follows = demodulator->last.present && fabs(frame->start - expected) < EXPECTED_WINDOW;
    if (frame->follows) {
        /* The distance between the two frames measures the clock better than either can. */
        const double period = frame_period(demodulator);
        const double drift = demodulator->last.drift + (frame->start - expected) / period / 2;
        frame->drift = fmax(-MAX_DRIFT, fmin(MAX_DRIFT, drift));
        frame->drift_sigma = fmin(DRIFT_SIGMA, 2 * START_SIGMA / period);
    }
    const known_scores scores = upolar_frame_acquire(frame);
    return scores.preamble > PREAMBLE_SCORE ||
           scores.preamble + scores.pilots > (frame->follows ? EXPECTED_SCORE : JOINT_SCORE);
}

static void remember_frame(upolar_demodulator *demodulator)
{
    const received_frame *frame = &demodulator->frame;
    demodulator->last.present = true;
    demodulator->last.start = (double)demodulator->origin + frame->start;
    demodulator->last.next_start =
        demodulator->last.start + frame_period(demodulator) * (1 + frame->drift);
    demodulator->last.offset = frame->offset;
    demodulator->last.drift = frame->drift;
    /*
     * A peak within the preamble is a late echo of this frame. The rest is searched, because after
     * lost samples the next frame starts early.
     */
    demodulator->next = demodulator->best.position + 2 * demodulator->search.preamble;
}

bool upolar_demodulator_pull(upolar_demodulator *demodulator, float *soft,
                             upolar_frame_report *report)
{
    do {
        if (!find_candidate(demodulator) ||
            demodulator->best.position + demodulator->frame_samples > demodulator->end)
            return false;
        demodulator->best.present = false;
    } while (!confirm(demodulator));

    const received_frame *frame = &demodulator->frame;
    upolar_frame_demodulate(&demodulator->frame, soft);
    remember_frame(demodulator);
    if (report)
        *report = (upolar_frame_report){
            .start = (demodulator->last.start - HISTORY - LEAD) / 2,
            .carrier_offset = frame->offset,
            .clock_offset = -frame->drift,
            .esn0_db = 10 * log10f(frame->signal / frame->noise),
        };
    return true;
}
