/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/symbols/lock.h"

#define FRAME_MARGIN 64 /* symbols on each side, for a frame's echoes and its outermost gains */
#define EDGE_DOUBT 48   /* symbols, by which the pilots' edges may be misplaced */
/* Windows hold pilots enough for these scores, at the least SNR that could carry the code. */
#define FRAME_SCORE 40
#define SEARCH_SCORE 80
#define LEAST_SEARCH 256 /* pilots: enough for a path that has a tenth of the power */
#define MOST_PILOTS 1024

#define HOLD_SCORE 12.0
#define SWITCH_RATIO 1.5 /* of the scores: an echo that is about as strong takes no lock away */

static int64_t least(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static int64_t most(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static int64_t window_for(const symbol_layout *layout, double score)
{
    const double snr = exp2((double)upolar_code_k(layout->code) / (double)layout->data_symbols) - 1;
    return PILOT_SPACING * (int64_t)fmin(score * (1 + 1 / snr), MOST_PILOTS);
}

bool upolar_symbol_lock_init(symbol_lock *lock, arena *memory, const symbol_layout *layout,
                             bool aligned)
{
    const int64_t longest = (int64_t)(layout->cycle / layout->frames) + 2 * PILOT_SPACING;
    lock->layout = layout;
    lock->aligned = aligned;
    lock->frame_window = window_for(layout, FRAME_SCORE);
    lock->search_window = most(most(window_for(layout, SEARCH_SCORE), LEAST_SEARCH * PILOT_SPACING),
                               longest + 2 * FRAME_MARGIN);
    upolar_symbol_lock_reset(lock);
    return upolar_pilots_init(&lock->meter, memory, layout, 3 * (size_t)lock->search_window) &&
           upolar_pilot_search_init(&lock->search, memory, &lock->meter,
                                    (size_t)lock->search_window);
}

void upolar_symbol_lock_release(symbol_lock *lock)
{
    upolar_pilots_release(&lock->meter);
    upolar_pilot_search_release(&lock->search);
}

/* A stream may well start at its first symbol, and then needs no search, however short it is. */
void upolar_symbol_lock_reset(symbol_lock *lock)
{
    lock->state = lock->aligned ? LOCK_HELD : LOCK_GUESSED;
    lock->at = (alignment){0, false};
    lock->next = 0;
    lock->onset = lock->count_from = lock->checked = lock->searched = lock->given_end = 0;
    lock->until = INT64_MAX;
    lock->revision++;
    lock->is_new = true;
    lock->has_given = false;
}

static int64_t start_of(const symbol_lock *lock, uint64_t frame)
{
    return lock->at.cycle_start + (int64_t)upolar_symbol_frame_start(lock->layout, frame);
}

static stretch part_of(const stream_view *stream, int64_t from, int64_t to)
{
    return (stretch){stream->heard.samples, stream->heard.origin, from,
                     least(to, stream->heard.to)};
}

/* The next frame is then the first whose middle is not before `from`. */
static void move_to(symbol_lock *lock, alignment at, int64_t onset, int64_t from)
{
    lock->at =
        (alignment){from - (int64_t)layout_place(lock->layout, from - at.cycle_start), at.swapped};
    for (lock->next = 0; start_of(lock, lock->next) + start_of(lock, lock->next + 1) < 2 * from;)
        lock->next++;
    lock->onset = onset;
    lock->until = INT64_MAX;
    lock->revision++;
    lock->is_new = true;
}

/* The pilots are gone if they end so early in the stretch that its rest can show it. */
static int64_t find_end(symbol_lock *lock, stretch heard, alignment at, int64_t *edge)
{
    stretch rest = heard;
    *edge = rest.from = upolar_pilots_edge(&lock->meter, heard, at, PILOTS_END);
    const bool gone = rest.to - rest.from > lock->search_window / 8 &&
                      upolar_pilots_fit(&lock->meter, rest, at).score < HOLD_SCORE;
    return gone ? *edge : INT64_MAX;
}

/* The pilots' edges are only estimates, so the frames just outside them are tried too. */
static void lock_afresh(symbol_lock *lock, search_result found, stretch since)
{
    const bool sure = found.score >= LOCK_SCORE;
    int64_t until = INT64_MAX;
    stretch span = since;
    if (sure) {
        span.from = upolar_pilots_edge(&lock->meter, since, found.at, PILOTS_BEGIN);
        until = find_end(lock, span, found.at, &span.to);
        span.from = since.from;
        span.from = upolar_pilots_edge(&lock->meter, span, found.at, PILOTS_BEGIN);
    }
    move_to(lock, found.at, span.from, most(since.from, span.from - lock->frame_window / 4));
    lock->until = until;
    lock->count_from = span.from;
    lock->checked = most(lock->checked, since.to - lock->search_window / 2);
    lock->state = sure ? LOCK_HELD : LOCK_GUESSED;
}

bool upolar_symbol_lock_acquire(symbol_lock *lock, const stream_view *stream)
{
    const int64_t window = lock->search_window;
    const int64_t heard = stream->heard.to;
    while (lock->state == LOCK_NONE &&
           lock->searched + (stream->ended ? 1 : window + OVERREACH) <= heard) {
        const int64_t end = least(lock->searched + window, heard);
        const int64_t since = most(lock->given_end, lock->searched - window);
        const search_result found = upolar_pilot_search_run(
            &lock->search, part_of(stream, least(end, most(since, end - window)), end));
        lock->searched = end;
        if (found.score >= LOCK_SCORE)
            lock_afresh(lock, found, part_of(stream, since, end));
    }
    return lock->state != LOCK_NONE;
}

bool upolar_symbol_lock_plan(const symbol_lock *lock, const stream_view *stream, size_t later,
                             frame_job *job)
{
    const int64_t start = start_of(lock, lock->next + later);
    const int64_t end = start_of(lock, lock->next + later + 1);
    const int64_t earliest = most(0, least(start, lock->onset + EDGE_DOUBT));
    const int64_t latest = most(end, lock->until - EDGE_DOUBT);
    const int64_t after = least(end + FRAME_MARGIN, latest);
    const int64_t from = most(earliest, least(start - FRAME_MARGIN, after - lock->frame_window));
    const int64_t to = least(latest, most(after, from + lock->frame_window));
    if (stream->ended ? start + end > 2 * stream->heard.to : to + OVERREACH > stream->heard.to)
        return false;
    job->at = lock->at;
    job->number = lock->next + later;
    job->around = part_of(stream, from, to);
    job->expected = lock->aligned;
    job->report = (upolar_symbol_frame){.start = start, .length = (size_t)(end - start)};
    return true;
}

/* The frames since the last one given, if the stream has not slipped meanwhile. */
static uint64_t frames_missed(const symbol_lock *lock, const frame_job *job)
{
    const symbol_layout *layout = lock->layout;
    const int64_t gap = job->report.start - lock->given_end;
    if (!lock->has_given || gap <= 0)
        return 0;
    const uint64_t frames = ((uint64_t)gap * layout->frames + layout->cycle / 2) / layout->cycle;
    const uint64_t first = job->number + (layout->frames - 1) * frames;
    const uint64_t length = upolar_symbol_frame_start(layout, first + frames) -
                            upolar_symbol_frame_start(layout, first);
    return length == (uint64_t)gap ? frames : 0;
}

static bool is_proven(const symbol_lock *lock, const frame_job *job)
{
    return job->report.result.ok && upolar_code_describe(lock->layout->code)->crc_bits > 0;
}

static frame_fate give(symbol_lock *lock, frame_job *job)
{
    upolar_symbol_frame *frame = &job->report;
    const int64_t end = frame->start + (int64_t)frame->length;
    const bool whole = frame->start >= lock->count_from && end <= job->around.to;
    const bool after = end - (int64_t)frame->length / 2 > lock->until;
    if (frame->result.ok ? after && !is_proven(lock, job)
                         : after || !whole || lock->state != LOCK_HELD)
        return FRAME_DISCARDED;
    frame->missed = frames_missed(lock, job);
    frame->new_lock = lock->is_new;
    lock->is_new = false;
    lock->has_given = true;
    lock->given_end = end;
    return FRAME_GIVEN;
}

/* Another alignment holds from `onset`. The frame is read again if most of it lies past that. */
static frame_fate slip(symbol_lock *lock, frame_job *job, alignment at, int64_t onset)
{
    const int64_t start = job->report.start;
    const int64_t end = start + (int64_t)job->report.length;
    const bool again = 2 * onset < start + end;
    const frame_fate fate = again ? FRAME_DISCARDED : give(lock, job);
    move_to(lock, at, onset, again ? most(start, 0) : end);
    lock->count_from = least(lock->count_from, start_of(lock, lock->next));
    return fate;
}

/* No other signal follows the frame. It is read again if this one ends soon after it. */
static frame_fate hold(symbol_lock *lock, frame_job *job, stretch onwards, bool present)
{
    int64_t edge;
    lock->until = present ? find_end(lock, onwards, lock->at, &edge) : onwards.from;
    if (lock->until == INT64_MAX)
        return give(lock, job);
    lock->revision++;
    if (job->report.result.ok || lock->until <= job->report.start)
        return give(lock, job);
    lock->next--;
    return FRAME_DISCARDED;
}

/* Looks for pilots in what follows the frame. */
static frame_fate look_ahead(symbol_lock *lock, const stream_view *stream, frame_job *job)
{
    const int64_t end = job->report.start + (int64_t)job->report.length;
    const stretch since = part_of(stream, most(job->report.start, 0), end + lock->search_window);
    /* At the stream's end, the frame's own samples make up the window. */
    const stretch ahead =
        part_of(stream, most(since.from, since.to - lock->search_window), since.to);
    const double score = upolar_pilot_search_score(&lock->search, ahead, lock->at);
    const search_result found = upolar_pilot_search_run(&lock->search, ahead);
    const bool moved = found.score > SWITCH_RATIO * score;
    const bool last = stream->ended && ahead.to == stream->heard.to;
    lock->checked = end + lock->search_window / 4;
    if (moved && lock->state == LOCK_GUESSED && (found.score >= LOCK_SCORE || last)) {
        lock_afresh(lock, found, since);
        return FRAME_DISCARDED;
    }
    if (moved && found.score >= LOCK_SCORE) {
        const int64_t onset = upolar_pilots_edge(&lock->meter, since, found.at, PILOTS_BEGIN);
        if (onset <= end + PILOT_SPACING)
            return slip(lock, job, found.at, onset);
        lock->checked = most(end, onset - (int64_t)job->report.length);
    }
    if (score >= LOCK_SCORE)
        lock->state = LOCK_HELD;
    return hold(lock, job, part_of(stream, job->around.from, ahead.to),
                last || fmax(score, job->score) >= HOLD_SCORE);
}

frame_fate upolar_symbol_lock_judge(symbol_lock *lock, const stream_view *stream, frame_job *job)
{
    const int64_t end = job->report.start + (int64_t)job->report.length;
    const bool proven = is_proven(lock, job);
    const bool settled =
        proven || lock->aligned || job->report.start < lock->checked || lock->until < INT64_MAX;
    if (!settled && !stream->ended && end + lock->search_window + OVERREACH > stream->heard.to)
        return FRAME_WAITS;
    if (proven)
        lock->state = LOCK_HELD;
    if (proven && job->report.start > lock->until) {
        lock->until = INT64_MAX;
        lock->revision++;
    }
    lock->next++;
    const frame_fate fate = settled ? give(lock, job) : look_ahead(lock, stream, job);
    if (start_of(lock, lock->next) - lock->frame_window / 4 > lock->until) {
        lock->state = LOCK_NONE;
        lock->searched = most(lock->searched, most(lock->until, lock->given_end));
        lock->revision++;
    }
    return fate;
}

int64_t upolar_symbol_lock_horizon(const symbol_lock *lock)
{
    const int64_t reached = lock->state == LOCK_NONE ? lock->searched : start_of(lock, lock->next);
    return reached - 2 * lock->search_window;
}
