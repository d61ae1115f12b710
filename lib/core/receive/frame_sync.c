/* SPDX-License-Identifier: GPL-3.0-or-later */
/*
 * Frames are decoded one after another for as long as they pass. After two failures in a row, and
 * all the time while there is no lock, the n offsets around each place where a frame would start
 * are searched: a window. An edge that is found is followed back, so that searching loses no frame.
 */
#include <upolar/frame_sync.h>

#include <math.h>

#include "base/error.h"
#include "base/sized.h"
#include "code/code.h"
#include "receive/alignment.h"
#include "receive/decoder.h"
#include "receive/edge_search.h"
#include "receive/sample_queue.h"

#define LN2 0.6931471805599453

/* Evidence for an edge is its score and its frames' CRCs, in nats beyond the log n of chance. */
#define LOCK_EVIDENCE 20 /* noise has it once in 5e8 windows */
/* A score that shows the signal to be there though its frame fails: once in 10^5 offsets. */
#define PRESENT_SCORE 12
#define FAILURES_TO_STOP 2 /* in a row, going back from an edge */

#define USUAL_HOLD 32
#define LEAST_HOLD 8
#define LEAST_HELD_SAMPLES ((size_t)1 << 16)
#define MOST_HELD_SAMPLES ((size_t)1 << 22)
#define MOST_FRAMES 65536 /* of the options `hold` and `batch` */

/* Costs, in list paths. */
#define OFFSETS_PER_PATH 64.0
#define WINDOW_COST 32.0 /* to fit a channel and smooth the samples */
/* In full, the long lists of one damaged frame would stop the search for the good ones after it. */
#define MOST_TRIAL_COST 8.0
#define SEARCHES_SAVED 4

/* The offsets beside the last edge, or all. Each has its own budget, so as not to starve the other.
 */
typedef enum { NEAR, WHOLE, SCOPES } search_scope;

typedef struct {
    uint64_t position;
    bool inverted;
} frame_edge;

struct upolar_frame_sync {
    arena memory;
    upolar_decoder *decoder;
    upolar_frame_sync_options options;
    upolar_synced_handler handler;
    void *context;
    const upolar_code *code;
    const kernel_table *kernels;
    edge_search *search;
    sample_queue queue;
    upolar_frame_sync_status status;
    double credit[SCOPES];

    frame_edge next; /* while locked: of the oldest frame that has not come out */
    bool starts_lock;
    uint64_t cursor;    /* the middle of the next window */
    uint64_t floor;     /* no frame can start before: half way through the last that came out */
    uint64_t accounted; /* the samples before are in frames, or counted as dropped */

    /* From slot `oldest` on, `decoded` frames have results. The first `failed` of them are held. */
    size_t oldest, decoded, failed;
    upolar_result *results;
    uint8_t *payloads;
    const float **starts;
    float *negated;
};

static uint64_t later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static uint64_t earlier(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

/* `position` less `distance`, but not below the floor. */
static uint64_t back_from(const upolar_frame_sync *sync, uint64_t position, uint64_t distance)
{
    return later(position - earlier(position, distance), sync->floor);
}

static uint64_t oldest_kept(const upolar_frame_sync *sync)
{
    return earlier(back_from(sync, sync->cursor, sync->options.hold * sync->code->n),
                   sync->queue.end);
}

static double whole_cost(const upolar_frame_sync *sync)
{
    return WINDOW_COST + (double)sync->code->n / OFFSETS_PER_PATH;
}

static void earn(upolar_frame_sync *sync, double paths)
{
    for (int scope = 0; scope < SCOPES; scope++)
        sync->credit[scope] = fmin(sync->credit[scope] + paths, SEARCHES_SAVED * whole_cost(sync));
}

static void begin_stream(upolar_frame_sync *sync)
{
    sync->queue.first = sync->queue.fresh_start = sync->queue.end = 0;
    sync->queue.count = sync->oldest = sync->decoded = sync->failed = 0;
    sync->cursor = sync->floor = sync->accounted = 0;
    sync->next = (frame_edge){0, false};
    sync->starts_lock = sync->status.locked = sync->options.always_locked;
    upolar_edge_search_reset(sync->search);
    earn(sync, INFINITY);
}

static upolar_status take_options(upolar_frame_sync_options *ours, const upolar_code *code,
                                  const upolar_frame_sync_options *theirs, upolar_error *error)
{
    const upolar_status status =
        upolar_sized_read(ours, sizeof *ours, theirs, "upolar_frame_sync_options", error);
    if (status != UPOLAR_OK)
        return status;
    const unsigned crc_bits = code->spec.crc_bits;
    if (crc_bits < UPOLAR_DEFAULT_CRC)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "sync needs a code with a CRC of %d bits or more, to tell frames from "
                           "noise; this one checks %u",
                           UPOLAR_DEFAULT_CRC, crc_bits);
    if (ours->work_budget != 0 && !(ours->work_budget >= 1 && isfinite(ours->work_budget)))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "work_budget must be 0 (no limit) or at least 1, not %g",
                           ours->work_budget);
    if (ours->hold > MOST_FRAMES || (ours->hold > 0 && ours->hold < LEAST_HOLD))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "hold must be 0 (the default) or from %d to %d frames, not %zu",
                           LEAST_HOLD, MOST_FRAMES, ours->hold);
    if (ours->batch > MOST_FRAMES)
        return upolar_fail(error, UPOLAR_ERROR_LIMIT,
                           "a batch of %zu frames is past the limit of %d", ours->batch,
                           MOST_FRAMES);
    const size_t most = later(MOST_HELD_SAMPLES / code->n, LEAST_HOLD);
    if (ours->hold == 0)
        ours->hold = earlier(later(LEAST_HELD_SAMPLES / code->n, USUAL_HOLD), most);
    ours->batch = earlier(ours->batch ? ours->batch : UPOLAR_BATCH, most);
    return UPOLAR_OK;
}

static void lay_out(upolar_frame_sync *sync, arena *memory)
{
    /* A search decodes its candidates in the last slot. */
    const size_t n = sync->code->n, batch = sync->options.batch;
    const size_t slots = sync->options.hold + batch + 1;
    /* Twice what is ever kept, so that it is seldom moved. */
    sync->queue.capacity = 2 * (sync->options.hold + 4) * n;
    sync->queue.kept = upolar_arena_take(memory, sync->queue.capacity, sizeof(float));
    sync->results = upolar_arena_take(memory, slots, sizeof *sync->results);
    sync->payloads = upolar_arena_take(memory, slots, sync->code->k);
    sync->starts = upolar_arena_take(memory, batch, sizeof *sync->starts);
    sync->negated = upolar_arena_take(memory, batch, n * sizeof(float));
}

static const upolar_channel *told_channel(const upolar_decoder *decoder)
{
    return upolar_decoder_channel_revision(decoder) == 0 ? upolar_decoder_channel(decoder) : NULL;
}

upolar_frame_sync *upolar_frame_sync_create(upolar_decoder *decoder,
                                            const upolar_frame_sync_options *options,
                                            upolar_synced_handler handler, void *context,
                                            upolar_error *error)
{
    upolar_frame_sync made = {.decoder = decoder,
                              .handler = handler,
                              .context = context,
                              .code = decoder ? upolar_decoder_code(decoder) : NULL,
                              .kernels = kernels_or_plain(),
                              .status = {.size = sizeof made.status}};
    if (!made.code || !handler) {
        upolar_fail(error, UPOLAR_ERROR_INVALID, "sync needs a decoder of samples and a handler");
        return NULL;
    }
    if (take_options(&made.options, made.code, options, error) != UPOLAR_OK)
        return NULL;
    upolar_frame_sync *sync = upolar_arena_take(&made.memory, 1, sizeof *sync);
    lay_out(&made, &made.memory);
    if (made.memory.failed)
        upolar_fail_memory(error);
    else
        made.search = upolar_edge_search_create(made.code, told_channel(decoder), error);
    if (!made.search) {
        upolar_arena_free(&made.memory);
        return NULL;
    }
    *sync = made;
    begin_stream(sync);
    return sync;
}

void upolar_frame_sync_destroy(upolar_frame_sync *sync)
{
    if (!sync)
        return;
    upolar_edge_search_destroy(sync->search);
    arena memory = sync->memory; /* the object lies within it */
    upolar_arena_free(&memory);
}

/* Decodes at least the first of `count` frames into the slots from `slot` on. Returns how many. */
static size_t decode_frames(upolar_frame_sync *sync, frame_edge edge, size_t count, size_t slot)
{
    const size_t n = sync->code->n;
    for (size_t i = 0; i < count; i++) {
        sync->starts[i] = queue_view(&sync->queue, edge.position + i * n, n);
        if (edge.inverted) {
            upolar_negate_frame(sync->kernels, sync->starts[i], n, sync->negated + i * n);
            sync->starts[i] = sync->negated + i * n;
        }
    }
    uint8_t *payloads = sync->payloads + slot * sync->code->k;
    if (sync->options.decode)
        return sync->options.decode(sync->context, sync->starts, count, payloads,
                                    sync->results + slot);
    upolar_decode_batch(sync->decoder, sync->starts, count, payloads, sync->results + slot);
    return count;
}

static void hand_out_oldest(upolar_frame_sync *sync)
{
    const size_t n = sync->code->n;
    const uint64_t position = sync->next.position;
    const upolar_synced_frame frame = {sizeof frame,
                                       sync->results[sync->oldest],
                                       sync->payloads + sync->oldest * sync->code->k,
                                       queue_view(&sync->queue, position, n),
                                       position,
                                       sync->next.inverted,
                                       sync->starts_lock};
    sync->status.frames_inverted += frame.inverted && frame.result.ok;
    sync->status.samples_dropped += position - earlier(position, sync->accounted);
    sync->accounted = sync->next.position = position + n;
    sync->floor = position + n - n / 2;
    sync->cursor = later(sync->cursor, position + n);
    sync->starts_lock = false;
    sync->oldest++;
    sync->decoded--;
    sync->failed -= sync->failed > 0;
    sync->handler(sync->context, &frame);
}

/* Gives out the held frames that start before `position`. */
static void release_held(upolar_frame_sync *sync, uint64_t position)
{
    while (sync->failed > 0 && sync->next.position < position)
        hand_out_oldest(sync);
}

/* The evidence that the frame's CRC gives for this edge, in nats; negative if it fails. */
static double try_frame(upolar_frame_sync *sync, frame_edge edge, search_scope scope)
{
    const size_t slot = sync->options.hold + sync->options.batch;
    decode_frames(sync, edge, 1, slot);
    const upolar_result result = sync->results[slot];
    sync->credit[scope] -= fmin(result.work, MOST_TRIAL_COST);
    return result.ok ? fmax(LN2 * sync->code->spec.crc_bits - log(result.work), 0) : -1;
}

/* Locks on to an edge if its frame passes, and with the frames before it that is beyond chance. */
static bool try_edge(upolar_frame_sync *sync, frame_edge edge, double score, search_scope scope)
{
    const size_t n = sync->code->n;
    upolar_decoder_expect_new_edge(sync->decoder);
    double evidence = try_frame(sync, edge, scope);
    if (evidence < 0)
        return false;
    const uint64_t oldest =
        later(oldest_kept(sync), back_from(sync, edge.position, (sync->options.hold - 1) * n));
    frame_edge first = edge, before = edge;
    for (unsigned failures = 0; failures < FAILURES_TO_STOP && before.position >= oldest + n;) {
        before.position -= n;
        const double more = try_frame(sync, before, scope);
        failures = more < 0 ? failures + 1 : 0;
        first = more < 0 ? first : before;
        evidence += fmax(more, 0);
    }
    if (score + evidence < log((double)n) + LOCK_EVIDENCE)
        return false;
    /* After a small slip the frames that failed come out too, so that their count stays right. */
    if (scope == NEAR || sync->options.always_locked) {
        release_held(sync, oldest - earlier(oldest, n / 2));
        first.position -= (first.position - oldest) / n * n;
    }
    sync->next = first;
    sync->oldest = sync->decoded = sync->failed = 0;
    sync->cursor = edge.position + n;
    sync->starts_lock = sync->status.locked = true;
    sync->status.locks++;
    upolar_edge_search_reset(sync->search);
    return true;
}

static bool try_candidates(upolar_frame_sync *sync, const edge_candidates *found, uint64_t from,
                           search_scope scope)
{
    for (size_t i = 0; i < 2 * found->count; i++) {
        const frame_edge edge = {from + found->offsets[i / 2], sync->next.inverted != i % 2};
        const bool has_failed = sync->status.locked && edge.position == sync->cursor && i % 2 == 0;
        if (!has_failed && try_edge(sync, edge, found->scores[i / 2], scope))
            return true;
    }
    return false;
}

/* Gives out the frame at the cursor, and those before, if the signal is there but too weak. */
static bool release_if_present(upolar_frame_sync *sync, const edge_candidates *found, uint64_t from)
{
    const uint64_t best = from + found->offsets[0];
    if (found->count == 0 || found->scores[0] < PRESENT_SCORE ||
        later(best, sync->cursor) - earlier(best, sync->cursor) > BATCH / 2)
        return false;
    release_held(sync, sync->cursor + 1);
    return true;
}

/* Searches the window at the cursor, which starts at `from`. True if that gives a new lock. */
static bool search_window(upolar_frame_sync *sync, uint64_t from, size_t offsets)
{
    const bool unlimited = sync->options.work_budget == 0;
    const bool near = sync->status.locked && (unlimited || sync->credit[NEAR] > 0);
    const size_t count = offsets + sync->code->n - 1;
    if ((!near && !unlimited && sync->credit[WHOLE] <= 0) ||
        !upolar_edge_search_load(sync->search, told_channel(sync->decoder),
                                 queue_view(&sync->queue, from, count), count))
        return false;
    if (near) {
        const size_t first = later(sync->cursor, from + BATCH / 2) - from - BATCH / 2;
        const edge_candidates found =
            upolar_edge_search_rank(sync->search, first, earlier(first + BATCH, offsets));
        sync->credit[NEAR] -= WINDOW_COST;
        if (try_candidates(sync, &found, from, NEAR))
            return true;
        /* An unspread code also scores well at some wrong offsets, so all must be compared. */
        if (!code_is_in_order(sync->code) && release_if_present(sync, &found, from))
            return false;
    }
    if (!unlimited && sync->credit[WHOLE] <= 0)
        return false;
    sync->credit[WHOLE] -= whole_cost(sync);
    sync->status.searches++;
    const edge_candidates found = upolar_edge_search_rank(sync->search, 0, offsets);
    if (try_candidates(sync, &found, from, WHOLE))
        return true;
    release_if_present(sync, &found, from);
    return false;
}

/* False if the window's samples have not all come. At the stream's end, some will do. */
static bool take_window(upolar_frame_sync *sync, bool ending)
{
    const size_t n = sync->code->n;
    const uint64_t middle = sync->cursor, from = back_from(sync, middle, n / 2);
    const uint64_t end = middle + 2 * n - n / 2 - 1;
    if (sync->queue.end < (ending ? from + n : end))
        return false;
    if (!sync->status.locked)
        earn(sync, sync->options.work_budget);
    if (!search_window(sync, from, earlier(end, sync->queue.end) - from - n + 1))
        sync->cursor = middle + n;
    return true;
}

/* Decodes the frames after those that are held. False if none has come. */
static bool decode_more(upolar_frame_sync *sync)
{
    const size_t n = sync->code->n, k = sync->code->k, held = sync->failed;
    const frame_edge edge = {sync->next.position + held * n, sync->next.inverted};
    const size_t count = earlier((sync->queue.end - edge.position) / n,
                                 held >= FAILURES_TO_STOP ? 1 : sync->options.batch);
    if (count == 0)
        return false;
    if (sync->oldest > 0) {
        memmove(sync->results, sync->results + sync->oldest, held * sizeof *sync->results);
        memmove(sync->payloads, sync->payloads + sync->oldest * k, held * k);
    }
    sync->oldest = 0;
    sync->decoded += decode_frames(sync, edge, count, held);
    return true;
}

/* Does the next thing that the samples allow. False if there is none. */
static bool advance(upolar_frame_sync *sync, bool ending)
{
    const size_t n = sync->code->n;
    const uint64_t unseen = sync->next.position + sync->failed * n;
    if (!sync->status.locked || sync->cursor + n < unseen)
        return take_window(sync, ending);
    if (sync->failed == sync->options.hold) {
        sync->status.locked = sync->options.always_locked;
        if (sync->status.locked)
            hand_out_oldest(sync);
        else
            sync->decoded = sync->failed = 0;
        return true;
    }
    if (sync->decoded == sync->failed && !decode_more(sync))
        return ending && sync->failed > 0 && take_window(sync, true);
    earn(sync, sync->options.work_budget);
    if (sync->results[sync->oldest + sync->failed].ok) {
        release_held(sync, unseen);
        hand_out_oldest(sync);
    } else {
        sync->failed++;
    }
    return true;
}

void upolar_frame_sync_push(upolar_frame_sync *sync, const float *y, size_t count)
{
    queue_begin(&sync->queue, y, count);
    while (advance(sync, false))
        continue;
    queue_keep(&sync->queue, oldest_kept(sync), 2 * sync->code->n);
}

void upolar_frame_sync_flush(upolar_frame_sync *sync)
{
    while (advance(sync, true))
        continue;
    release_held(sync, UINT64_MAX);
    upolar_frame_sync_reset(sync);
}

void upolar_frame_sync_reset(upolar_frame_sync *sync)
{
    const uint64_t left = sync->queue.end - sync->accounted;
    sync->status.samples_dropped += left;
    sync->status.samples_cut = sync->status.locked ? left % sync->code->n : 0;
    begin_stream(sync);
}

void upolar_frame_sync_set_decoder(upolar_frame_sync *sync, upolar_decoder *decoder)
{
    sync->decoder = decoder;
}

void upolar_frame_sync_get_status(const upolar_frame_sync *sync, upolar_frame_sync_status *status)
{
    upolar_frame_sync_status now = sync->status;
    now.position = oldest_kept(sync);
    now.samples_dropped += now.position - earlier(now.position, sync->accounted);
    upolar_sized_write(status, &now, sizeof now);
}
