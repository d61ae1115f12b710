/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/slips.h"

#include <string.h>

#define BLOCK_KNOWN 8 /* known symbols in a block, at least */
/* In nats. At a wrong lag, a block's score is exponential with mean 1. */
#define MOST_SCORE 12.0F
#define NATS_PER_STEP (0.69314718F * 0x1p-23F)
#define SLIP_PRICE 11.0F
/* A slip is sought once the scores have fallen by so many nats below a share of the first ones. */
#define SUSPECT_DEFICIT 5.0F
#define SUSPECT_SHARE 0.6F
#define FIRST_BLOCKS 8
#define PATH_SIGMAS 2.5F
#define LEAST_NOISE_SHARE 0.1F /* half a symbol between lags leaves that much interference */
#define EDGE_NATS 3.0F         /* places for a slip that are this much less likely are erased too */
#define EDGE_SYMBOLS 2
#define CLOCK_PHASES 3 /* the filtered power has one harmonic, so three samples give its phase */
#define LEAST_CLOCK_SYMBOLS 512
#define MOST_CLOCK_STEP 0.25
#define FAR_CLOCK 300e-6
#define TIMING_VARIANCE 2.0 /* times the symbols that it comes from: about right at any level */
#define TURN_SYMBOLS 128    /* over which known symbols are summed, to see the carrier turn */

typedef struct {
    size_t first; /* a symbol */
    size_t end;
    size_t block; /* the first */
    int lag;      /* in half symbols */
    int shift;    /* in symbols, from the path at that lag to the one that the first piece has */
} piece;

/* The filter's output on one half-symbol phase, in the form in which the kernel correlates it. */
typedef struct {
    iq *inverse; /* each sample over its power */
    float *powers;
} phase_samples;

typedef struct {
    burst_sync *sync;
    burst_track *track;
    double turning;      /* what the pieces show to be left of the carrier, in symbol rates, */
    double more_stretch; /* and of the clock */
    multipath *channel;
    size_t reach; /* lags run from -reach to below reach, in symbols */
    phase_samples phases[2];
    iq *spare;      /* as the channel's samples */
    size_t *starts; /* of the blocks, and the last one's end */
    size_t blocks;
    piece *best; /* after each block, the last piece of the likeliest cut */
    piece *pieces;
    size_t piece_count;
} slip_search;

typedef struct {
    iq sum; /* of the samples over their known symbols */
    float power;
    float terms;
} known_sums;

/* In half symbols that were lost. */
static int slip_between(const piece *before, const piece *after)
{
    return before->lag - after->lag + 2 * (before->shift - after->shift);
}

static size_t block_end(const multipath *channel, size_t first)
{
    size_t end = first;
    for (size_t known = 0; end < channel->count && (known < BLOCK_KNOWN || end % TAP_CELL); end++)
        known += channel->kinds[end] == SYMBOL_KNOWN;
    return end;
}

static inline float score_of(iq sum, float power, float terms)
{
    const float rest = 1 - iq_power(sum) / (terms * power + 1e-30F);
    int32_t bits; /* they rise with its logarithm, to 0.06 */
    memcpy(&bits, &rest, sizeof bits);
    const float score =
        rest > 0 ? (terms - 1) * (0x1p23F * 127 - (float)bits) * NATS_PER_STEP : INFINITY;
    return score < MOST_SCORE ? score : MOST_SCORE;
}

static known_sums sum_known(const multipath *channel, const iq *samples, size_t first, size_t end)
{
    known_sums sums = {{0, 0}, 0, 0};
    for (size_t k = first; k < end; k++)
        if (channel->kinds[k] == SYMBOL_KNOWN) {
            sums.sum = iq_add(sums.sum, iq_mul_conj(samples[k], channel->references[k]));
            sums.power += iq_power(samples[k]);
            sums.terms++;
        }
    return sums;
}

size_t upolar_slips_suspected(const multipath *channel)
{
    float level = 0;
    float deficit = 0;
    size_t onset = 0;
    for (size_t first = 0, block = 0; first < channel->count && deficit < SUSPECT_DEFICIT;
         block++) {
        const size_t end = block_end(channel, first);
        const known_sums sums = sum_known(channel, channel->samples, first, end);
        const float score = score_of(sums.sum, sums.power, sums.terms);
        if (block < FIRST_BLOCKS)
            level += SUSPECT_SHARE * score / FIRST_BLOCKS;
        else if (sums.terms >= BLOCK_KNOWN)
            deficit = fmaxf(0, deficit + level - score);
        onset = deficit > 0 ? onset : end;
        first = end;
    }
    return deficit >= SUSPECT_DEFICIT ? onset : 0;
}

static void fit_beginning(const slip_search *search, const sample_view *view, size_t end)
{
    multipath part = {.count = search->channel->count, .references = search->channel->references};
    part.kinds = memset(search->spare, SYMBOL_OTHER, part.count);
    memcpy(part.kinds, search->channel->kinds, end);
    upolar_sync_fit(search->sync, view, &part, search->track);
    /* Slips bend the clock's spectral line, so only a clock that is far off is believed. */
    if (fabs(search->track->stretch) < FAR_CLOCK) {
        search->track->start += search->track->stretch * (double)end / 2;
        search->track->stretch = 0;
    }
}

static bool allocate(slip_search *search, arena *memory)
{
    const size_t margin = search->reach + CORRELATED_DELAYS;
    const size_t length = search->channel->count + 2 * margin;
    const size_t blocks = search->channel->count / BLOCK_KNOWN + 2;
    iq *samples = upolar_arena_take(memory, length, sizeof(iq[3]));
    float *powers = upolar_arena_take(memory, length, sizeof(float[2]));
    search->starts = upolar_arena_take(memory, blocks, sizeof(size_t));
    search->best = upolar_arena_take(memory, blocks, sizeof(piece));
    search->pieces = upolar_arena_take(memory, blocks, sizeof(piece));
    if (memory->failed)
        return false;
    memset(samples, 0, length * sizeof(iq[2]));
    memset(powers, 0, length * sizeof(float[2]));
    for (size_t i = 0; i < 2; i++)
        search->phases[i] =
            (phase_samples){samples + i * length + margin, powers + i * length + margin};
    search->spare = samples + 2 * length + margin;
    return true;
}

static void extract(const slip_search *search, burst_track track, double late, size_t count,
                    iq *samples)
{
    multipath part = {.count = count};
    part.samples = samples;
    track.start += late;
    upolar_sync_extract(search->sync, &track, &part);
}

static void load_phase(slip_search *search, size_t phase)
{
    const phase_samples *to = search->phases + phase;
    extract(search, *search->track, (double)phase / 2, search->channel->count, to->inverse);
    for (ptrdiff_t k = -TAP_REACH; k < (ptrdiff_t)search->channel->count + TAP_REACH; k++) {
        to->powers[k] = iq_power(to->inverse[k]) + 1e-30F;
        to->inverse[k] = iq_scale(to->inverse[k], 1 / to->powers[k]);
    }
}

/* Adds a block's scores at CORRELATED_DELAYS lags, whole symbols apart, from `lag` on. */
static void add_scores(const slip_search *search, size_t block, float terms, int lag,
                       float *restrict totals)
{
    const multipath *channel = search->channel;
    const phase_samples *phase = search->phases + (lag & 1);
    const size_t first = search->starts[block];
    const ptrdiff_t at = (ptrdiff_t)first + (lag - (lag & 1)) / 2;
    const tap_view view = {.means = channel->means + first,
                           .variances = channel->variances + first,
                           .trust = channel->trust + first,
                           .residual = phase->inverse + at,
                           .weights = phase->powers + at,
                           .cells = (search->starts[block + 1] - first + TAP_CELL - 1) / TAP_CELL};
    iq sums[CORRELATED_DELAYS];
    float powers[CORRELATED_DELAYS];
    channel->kernels->correlate_delays(&view, sums, powers);
    for (size_t i = 0; terms > 1 && i < CORRELATED_DELAYS; i++)
        totals[i] += score_of(sums[i], powers[i], terms);
}

/* Lags are listed first by whole symbols, and then by the halves. */
static int lag_at(const slip_search *search, size_t i)
{
    return 2 * ((int)(i % (2 * search->reach)) - (int)search->reach) + (i >= 2 * search->reach);
}

static void run_viterbi(slip_search *search)
{
    const size_t lags = 4 * search->reach;
    float totals[4 * MAX_SLIP] = {0}; /* less the best */
    uint32_t since[4 * MAX_SLIP] = {0};
    for (size_t i = 0; i < lags; i++)
        totals[i] = i == search->reach ? 0 : -SLIP_PRICE;
    for (size_t first = 0; first < search->channel->count; search->blocks++) {
        const size_t end = block_end(search->channel, first);
        const uint32_t next = (uint32_t)search->blocks + 1;
        const float terms = sum_known(search->channel, search->channel->samples, first, end).terms;
        search->starts[search->blocks] = first;
        search->starts[next] = first = end;
        for (size_t i = 0; i < lags; i += CORRELATED_DELAYS)
            add_scores(search, search->blocks, terms, lag_at(search, i), totals + i);
        size_t best = search->reach;
        float most = totals[best];
        for (size_t i = 0; i < lags; i++)
            if (totals[i] > most)
                most = totals[best = i];
        search->best[search->blocks] = (piece){.block = since[best], .lag = lag_at(search, best)};
        for (size_t i = 0; i < lags; i++) {
            const float behind = totals[i] - most;
            since[i] = behind < -SLIP_PRICE ? next : since[i];
            totals[i] = behind < -SLIP_PRICE ? -SLIP_PRICE : behind;
        }
    }
}

static void trace_back(slip_search *search)
{
    for (size_t block = search->blocks; block > 0; block = search->best[block - 1].block)
        search->piece_count++;
    for (size_t i = search->piece_count, block = search->blocks; i-- > 0;) {
        piece *own = search->pieces + i;
        *own = search->best[block - 1];
        own->end = search->starts[block];
        block = own->block;
        own->first = search->starts[block];
    }
}

/* A piece may have locked to another path. Its delay profile, against those before, tells which. */
static void align_paths(slip_search *search)
{
    const int middle = CORRELATED_DELAYS / 2;
    float before[2 * CORRELATED_DELAYS] = {0};
    size_t kept = 0;
    for (size_t i = 0; i < search->piece_count; i++) {
        piece own = search->pieces[i];
        float profile[CORRELATED_DELAYS] = {0};
        float blocks = 0;
        for (size_t block = own.block; search->starts[block] < own.end; block++, blocks++)
            add_scores(search, block, BLOCK_KNOWN, own.lag - 2 * middle, profile);
        for (int d = 0; d < CORRELATED_DELAYS; d++)
            profile[d] = fmaxf(0, profile[d] - blocks - PATH_SIGMAS * sqrtf(blocks));
        float most = 0;
        for (int shift = -TAP_REACH; shift <= TAP_REACH; shift++) {
            float match = 0;
            for (int d = 0; d < CORRELATED_DELAYS; d++)
                match += sqrtf(profile[d] * before[middle + d - shift]);
            own.shift = match > most ? shift : own.shift;
            most = fmaxf(most, match);
        }
        for (int d = 0; d < CORRELATED_DELAYS; d++)
            before[middle + d - own.shift] += profile[d];
        piece *last = search->pieces + (kept ? kept - 1 : 0);
        if (kept && own.shift != last->shift && fabs((double)slip_between(last, &own)) < 2)
            last->end = own.end;
        else
            search->pieces[kept++] = own;
    }
    search->piece_count = kept;
}

/* A piece's samples from `first` to `end`, in `spare`. */
static const iq *samples_at(const slip_search *search, const piece *own, size_t first, size_t end)
{
    const phase_samples *phase = search->phases + (own->lag & 1);
    const ptrdiff_t lag = (own->lag - (own->lag & 1)) / 2;
    for (ptrdiff_t k = (ptrdiff_t)first; k < (ptrdiff_t)end; k++)
        search->spare[k] = iq_scale(phase->inverse[k + lag], phase->powers[k + lag]);
    return search->spare;
}

/* The share of a piece's power that its known symbols do not explain. */
static float noise_share(const slip_search *search, const piece *own)
{
    const iq *samples = samples_at(search, own, own->first, own->end);
    float explained = 0;
    float power = 1e-30F;
    for (const size_t *start = search->starts + own->block; start[0] < own->end; start++) {
        const known_sums sums = sum_known(search->channel, samples, start[0], start[1]);
        explained += iq_power(sums.sum) / fmaxf(1, sums.terms);
        power += sums.power;
    }
    return fminf(
        0.9F, fmaxf(LEAST_NOISE_SHARE, (1 - explained / power) * BLOCK_KNOWN / (BLOCK_KNOWN - 1)));
}

/* A piece's own gain and noise, at one of its ends. */
typedef struct {
    const piece *own;
    iq gain;
    float power;
    float share;
} piece_end;

static piece_end end_of(const slip_search *search, const piece *own, float share, size_t first,
                        size_t end)
{
    const known_sums sums =
        sum_known(search->channel, samples_at(search, own, first, end), first, end);
    const float power = sums.power / fmaxf(1, sums.terms) + 1e-30F;
    return (piece_end){own, iq_scale(iq_unit(sums.sum), sqrtf(power * (1 - share))), power, share};
}

/* How much likelier the sample is if symbol k is in that piece than if it is some other symbol. */
static float belongs(const slip_search *search, const piece_end *side, size_t k)
{
    const multipath *channel = search->channel;
    if (k >= channel->count || channel->kinds[k] != SYMBOL_KNOWN)
        return 0;
    const iq seen = iq_mul_conj(samples_at(search, side->own, k, k + 1)[k], channel->references[k]);
    return (iq_power(seen) - iq_power(iq_sub(seen, side->gain)) / side->share) / side->power -
           logf(side->share);
}

/* Moves both pieces' ends back from wherever the slip between them may lie. */
static void place_slip(const slip_search *search, piece *before, piece *after, const float *shares)
{
    const size_t lost = (size_t)fmax(0, (slip_between(before, after) + 1) / 2.0);
    const size_t *starts = search->starts;
    const size_t early = starts[after->block > 2 ? after->block - 2 : 0];
    const size_t late =
        starts[after->block + 2 < search->blocks ? after->block + 2 : search->blocks];
    const size_t first = early > before->first ? early : before->first;
    const size_t end = late < after->end ? late : after->end;
    const piece_end left = end_of(search, before, shares[0], first, before->end);
    const piece_end right = end_of(search, after, shares[1], after->first, end);
    const size_t from = first > before->first + lost ? first - lost : before->first;
    float most = 0;
    size_t lowest = end;
    size_t highest = from;
    for (int pass = 0; pass < 2; pass++) {
        float likelihood = 0;
        for (size_t k = from; k < end; k++) {
            most = likelihood > most ? likelihood : most;
            if (pass == 1 && likelihood > most - EDGE_NATS) {
                lowest = k < lowest ? k : lowest;
                highest = k;
            }
            likelihood += belongs(search, &left, k) - belongs(search, &right, k + lost);
        }
    }
    highest += lost + EDGE_SYMBOLS;
    before->end = lowest > before->first + EDGE_SYMBOLS ? lowest - EDGE_SYMBOLS : before->first;
    after->first = highest > before->end ? highest : before->end;
    after->first = after->first < after->end ? after->first : after->end;
}

/* Oerder and Meyr's: what QAM needs, and sparse pilots amid its data cannot give. */
static double clock_step(const slip_search *search, const burst_track *track, size_t count)
{
    iq line = {0, 0};
    for (int phase = 0; phase < CLOCK_PHASES; phase++) {
        const double late = (phase - 1.0) / CLOCK_PHASES;
        double power = 0;
        extract(search, *track, late, count, search->spare);
        for (size_t k = 0; k < count; k++)
            power += iq_wide_power(search->spare[k]);
        line = iq_add(line, iq_scale(iq_turn(late), (float)power));
    }
    const double step = atan2f(line.im, line.re) / TWO_PI;
    return fabs(step) < MOST_CLOCK_STEP ? step : 0;
}

/* A piece keeps the burst's clock rate, which it may be too short to tell. */
static burst_track time_piece(const slip_search *search, const piece *own)
{
    const multipath *channel = search->channel;
    const multipath part = {.count = own->end - own->first,
                            .kinds = channel->kinds + own->first,
                            .references = channel->references + own->first};
    burst_track track = *search->track;
    track.start += ((double)own->first + own->lag / 2.0) * (1 + track.stretch);
    track.pivot = (double)part.count / 2;
    track.start -= search->more_stretch * track.pivot;
    track.stretch += search->more_stretch;
    burst_track moved = track;
    upolar_sync_retime(search->sync, &part, &moved);
    track.start = moved.start + (moved.stretch - track.stretch) * track.pivot;
    if (channel->shape.bits > 2 && part.count >= LEAST_CLOCK_SYMBOLS)
        track.start += clock_step(search, &track, part.count);
    return track;
}

/* Both come from all pieces together: the clock by each one's halves, and the carrier by its turns.
 */
static void refine_track(slip_search *search)
{
    const burst_track *track = search->track;
    double weight = pow(USUAL_CLOCK_SIGMA, -2);
    double errors = 0;
    iq turn = {0, 0};
    for (const piece *own = search->pieces; own < search->pieces + search->piece_count; own++) {
        const iq *samples = samples_at(search, own, own->first, own->end);
        iq last = {0, 0};
        for (size_t k = own->first; k + TURN_SYMBOLS <= own->end; k += TURN_SYMBOLS) {
            const known_sums sums = sum_known(search->channel, samples, k, k + TURN_SYMBOLS);
            const iq next = iq_scale(sums.sum, 1 / sqrtf(sums.power * sums.terms + 1e-30F));
            turn = iq_add(turn, iq_mul_conj(next, last));
            last = next;
        }
        const size_t half = (own->end - own->first) / 2;
        if (half < LEAST_CLOCK_SYMBOLS)
            continue;
        const double first =
            time_piece(search, &(piece){own->first, own->first + half, 0, own->lag, 0}).start;
        const double second =
            time_piece(search, &(piece){own->first + half, own->end, 0, own->lag, 0}).start;
        const double own_weight = pow((double)half, 3) / (2 * TIMING_VARIANCE);
        errors += own_weight * ((second - first) / (double)half - 1 - track->stretch);
        weight += own_weight;
    }
    search->turning = atan2f(turn.im, turn.re) / TWO_PI / TURN_SYMBOLS;
    search->more_stretch = errors / weight;
}

/* Fills in a piece, turned so that the gain goes on as it was at the end of `last`, if any. */
static void fill_piece(const slip_search *search, const piece *own, const piece *last)
{
    multipath *channel = search->channel;
    const ptrdiff_t count = (ptrdiff_t)(own->end - own->first);
    iq *samples = channel->samples + own->first;
    extract(search, time_piece(search, own), own->shift, (size_t)count, search->spare);
    const ptrdiff_t from = own->first == 0 ? -TAP_REACH : 0;
    const ptrdiff_t to = count + (own->end == channel->count ? TAP_REACH : 0);
    upolar_mix(search->spare + from, (size_t)(to - from), 0, -search->turning, samples + from);
    if (!last)
        return;
    size_t first = last->end;
    size_t end = own->first;
    for (size_t known = 0; known < 2 * BLOCK_KNOWN && first > last->first;)
        known += channel->kinds[--first] == SYMBOL_KNOWN;
    for (size_t known = 0; known < 2 * BLOCK_KNOWN && end < own->end;)
        known += channel->kinds[end++] == SYMBOL_KNOWN;
    const iq turn = iq_unit(iq_mul_conj(sum_known(channel, channel->samples, first, last->end).sum,
                                        sum_known(channel, channel->samples, own->first, end).sum));
    for (ptrdiff_t k = 0; iq_power(turn) > 0 && k < to; k++)
        samples[k] = iq_mul(samples[k], turn);
}

static void join_pieces(slip_search *search)
{
    multipath *channel = search->channel;
    piece *final = search->pieces + search->piece_count - 1;
    float shares[2] = {noise_share(search, search->pieces), 0};
    for (piece *own = search->pieces; own < final; own++, shares[0] = shares[1]) {
        shares[1] = noise_share(search, own + 1);
        place_slip(search, own, own + 1, shares);
    }
    /* Samples that were put in push the burst's last symbols out of those at hand. */
    const size_t cut = final->lag / 2 > TAP_REACH ? (size_t)(final->lag / 2 - TAP_REACH) : 0;
    if (final->end + cut > channel->count)
        final->end = final->first + cut < channel->count ? channel->count - cut : final->first;
    refine_track(search);
    memset(channel->samples - TAP_REACH, 0, (channel->count + 2 * TAP_REACH) * sizeof(iq));
    const piece *last = NULL;
    for (const piece *own = search->pieces; own <= final; own++)
        if (own->end > own->first) {
            fill_piece(search, own, last);
            upolar_multipath_erase(channel, last ? last->end : 0, own->first);
            last = own;
        }
    upolar_multipath_erase(channel, last ? last->end : 0, channel->count);
}

bool upolar_slips_mend(burst_sync *sync, const sample_view *view, size_t suspect,
                       burst_track *track, multipath *channel)
{
    const size_t half = (channel->count / 2 / CORRELATED_DELAYS + 1) * CORRELATED_DELAYS;
    slip_search search = {.sync = sync,
                          .track = track,
                          .channel = channel,
                          .reach = half < MAX_SLIP ? half : MAX_SLIP};
    arena memory = {0};
    if (allocate(&search, &memory)) {
        fit_beginning(&search, view, suspect);
        load_phase(&search, 0);
        load_phase(&search, 1);
        run_viterbi(&search);
        trace_back(&search);
        align_paths(&search);
    }
    if (search.piece_count > 1)
        join_pieces(&search);
    track->stretch += search.more_stretch;
    track->offset += track->swapped ? -search.turning : search.turning;
    upolar_arena_free(&memory);
    return search.piece_count > 1;
}
