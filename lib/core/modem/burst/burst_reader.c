/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/burst/burst_reader.h"

#include <string.h>

#include "base/error.h"
#include "detect/agc.h"
#include "sync/slips.h"

#define HEADER_LIST 8
/* A header's code has rate 1/3, and never decodes from LLRs whose mean square tanh is under this.
 */
#define LEAST_SURENESS 0.2
/* Known symbols with a lower score leave too rough a channel to read a header by. */
#define LEAST_SCORE 12.0
#define LEAST_WEIGHED_SCORE 5.0 /* fewer count then, and each may be clear */
/*
 * The least noise, as a share of the signal. A header's neighbours are not known yet, and a sharper
 * equaliser would spread their echoes over it. In a body, the filters' own errors are the limit.
 */
#define HEADER_NOISE 0.1
#define BODY_NOISE 1e-4
#define UNEVEN_NOISE 1.3 /* its mean over its usual level: fading alone gives less */
#define LONE_PATH 0.8    /* of the signal */
/* Paths that fade by turns look like slips, so the mended burst must carry this much more. */
#define MENDED_GAIN 1.05
#define LIFTED_GAIN 1.1 /* likewise, since a fade that is lifted claims too much */
#define CALMED 6        /* or the gains' bandwidth must fall by more than this factor */
#define STEADY_TURN 1.0 /* the gains' bandwidth times the cells */
/* For each symbol, in the units of the work budget. */
#define SLIP_SEARCH_COST 4.0
#define MENDING_COST 6.0

static size_t with_margins(size_t symbols)
{
    return symbols + (size_t)((double)symbols * MAX_CLOCK_OFFSET) + 2 * READ_MARGIN;
}

static bool reserve(burst_reader *reader, size_t symbols)
{
    return upolar_sync_reserve(&reader->sync, symbols) &&
           upolar_impulses_reserve(&reader->impulses, reader->sync.oversampling,
                                   with_margins(symbols)) &&
           upolar_multipath_reserve(&reader->channel, symbols);
}

bool upolar_reader_reserve(burst_reader *reader, const burst_header *header)
{
    return reserve(reader, upolar_burst_length(header, reader->coder.copy.user_bits));
}

unsigned upolar_reader_oversampling(const upolar_waveform *waveform)
{
    return (unsigned)ceil(1.25 + waveform->sampling.rolloff + 2 * waveform->max_offset - 1e-10);
}

upolar_status upolar_reader_init(burst_reader *reader, const upolar_waveform *waveform,
                                 unsigned user_bits, upolar_error *error)
{
    const upolar_status status = upolar_header_coder_init(&reader->coder, user_bits, error);
    if (status != UPOLAR_OK)
        return status;
    upolar_decoder_options options = upolar_decoder_defaults();
    options.list_size = HEADER_LIST;
    reader->engine = upolar_engine_create_for_detector(reader->coder.code, &options, error);
    if (!reader->engine)
        return error ? error->status : UPOLAR_ERROR_MEMORY;
    reader->max_offset = waveform->max_offset;
    reader->masked_transform = upolar_fft_create(MASKED_POINTS, 1, FFT_FORWARD);
    if (!reader->masked_transform ||
        !upolar_sync_init(&reader->sync, waveform->sampling.rolloff,
                          upolar_reader_oversampling(waveform)) ||
        !reserve(reader, upolar_longest_head(&reader->coder.copy)))
        return upolar_fail_memory(error);
    return UPOLAR_OK;
}

void upolar_reader_release(burst_reader *reader)
{
    upolar_engine_destroy(reader->engine);
    upolar_header_coder_release(&reader->coder);
    upolar_sync_release(&reader->sync);
    upolar_fft_destroy(reader->masked_transform);
    upolar_impulses_release(&reader->impulses);
    upolar_multipath_release(&reader->channel);
}

static double give_header_llrs(void *state, const float *priors, float *llrs)
{
    const burst_reader *reader = state;
    (void)priors;
    memcpy(llrs, reader->header_llrs, reader->coder.copy.code_bits * sizeof *llrs);
    return 0;
}

/* Sums the copies, and returns whether decoding is worth a try. */
static bool combine_copies(burst_reader *reader, size_t copies)
{
    const size_t bits = reader->coder.copy.code_bits;
    double sureness = 0;
    for (size_t i = 0; i < bits; i++) {
        float sum = 0;
        for (size_t copy = 0; copy < copies; copy++)
            sum += reader->channel.llrs[copy * bits + i];
        reader->header_llrs[i] = sum;
        sureness += soft_sign(sum / 2) * soft_sign(sum / 2);
    }
    return sureness > LEAST_SURENESS * (double)bits;
}

static bool decode_header(burst_reader *reader, const header_candidate *candidate,
                          burst_header *header)
{
    const header_shape *copy = &reader->coder.copy;
    const detector sums = {give_header_llrs, reader, DETECTOR_MEMORYLESS, 0};
    uint8_t bits[MAX_HEADER_BITS];
    upolar_multipath_fit(&reader->channel, upolar_constellation(2), HEADER_NOISE);
    return combine_copies(reader, candidate->copies) &&
           upolar_engine_decode_detected(reader->engine, &sums, HEADER_LIST, bits).ok &&
           upolar_header_parse(bits, copy->user_bits, header) &&
           candidate->copies <= header->repeats &&
           (candidate->copies == 1 || candidate->period == upolar_burst_period(header, copy));
}

/*
 * If there are impulses among so many symbols from `start`, gives their samples weighed. With
 * `as_they_are`, gives them in any case, with weights of 1.
 */
static bool weigh_samples(burst_reader *reader, const sample_view *view, double start, size_t count,
                          bool as_they_are, sample_view *weighed)
{
    impulse_filter *filter = &reader->impulses;
    const int64_t rate = filter->oversampling;
    const int64_t wanted = (int64_t)((start - READ_MARGIN) * (double)rate);
    const int64_t origin = wanted > view->origin ? wanted : view->origin;
    const size_t held = (size_t)((view->origin + (int64_t)view->count - origin) / rate);
    const size_t symbols = held < with_margins(count) ? held : with_margins(count);
    const iq *samples = view->samples + (origin - view->origin);
    *weighed = (sample_view){filter->weighed, symbols * (size_t)rate, origin};
    if (as_they_are)
        upolar_impulses_pass(filter, samples, symbols);
    return as_they_are || upolar_impulses_weigh(filter, samples, symbols);
}

static void weigh_references(burst_reader *reader, const sample_view *weighed,
                             const burst_track *track)
{
    multipath *channel = &reader->channel;
    const impulse_filter *filter = &reader->impulses;
    const double first = track->start - (double)weighed->origin / filter->oversampling;
    const size_t symbols = weighed->count / filter->oversampling;
    for (size_t k = 0; k < channel->count; k++)
        channel->references[k] =
            iq_scale(channel->references[k],
                     impulse_weight(filter, first + (double)k * (1 + track->stretch), symbols));
    channel->weighed = true;
}

static bool weigh_impulses(burst_reader *reader, const sample_view *view, const burst_track *track,
                           sample_view *weighed)
{
    const bool found =
        weigh_samples(reader, view, track->start, reader->channel.count, false, weighed);
    if (found)
        weigh_references(reader, weighed, track);
    return found;
}

/* Reads the header at the found burst's track, which it refines. */
static bool read_at(burst_reader *reader, const sample_view *view,
                    const header_candidate *candidate, found_burst *found)
{
    multipath *channel = &reader->channel;
    if (upolar_sync_fit(&reader->sync, view, channel, &found->track) <
        (channel->weighed ? LEAST_WEIGHED_SCORE : LEAST_SCORE))
        return false;
    upolar_sync_extract(&reader->sync, &found->track, channel);
    if (!decode_header(reader, candidate, &found->header))
        return false;
    reader->swapped = found->track.swapped;
    found->esn0_db = 10 * log10(upolar_multipath_esn0(channel));
    return true;
}

/* The sync word is real, so the search finds it whichever way round I and Q are. */
static bool read_either_way(burst_reader *reader, const sample_view *view,
                            const header_candidate *candidate, burst_track guess,
                            found_burst *found)
{
    for (int other_way = 0; other_way < 2; other_way++) {
        found->track = guess;
        found->track.swapped = reader->swapped != other_way;
        if (read_at(reader, view, candidate, found))
            return true;
    }
    return false;
}

static void lay_out_head(burst_reader *reader, const header_candidate *candidate)
{
    multipath *channel = &reader->channel;
    channel->count = upolar_lay_out_copies(&reader->coder.copy, candidate->copies,
                                           candidate->period, channel->kinds, channel->references);
    channel->has_gaps = channel->weighed = false;
}

bool upolar_read_header(burst_reader *reader, const sample_view *view,
                        const header_candidate *candidate, found_burst *found)
{
    const header_shape *copy = &reader->coder.copy;
    lay_out_head(reader, candidate);
    const size_t before = reader->channel.count - copy->length + copy->sync_at;
    const burst_track guess = {.start = candidate->last_sync - (double)before,
                               .offset = candidate->offset};
    sample_view weighed;
    return read_either_way(reader, view, candidate, guess, found) ||
           (weigh_impulses(reader, view, &guess, &weighed) &&
            read_either_way(reader, &weighed, candidate, guess, found));
}

bool upolar_read_masked_header(burst_reader *reader, const sample_view *view, start_range syncs,
                               bool fallen, found_burst *found)
{
    const header_shape *copy = &reader->coder.copy;
    const header_candidate one = {.copies = 1, .period = copy->length};
    const int64_t rate = reader->impulses.oversampling;
    const int64_t first = syncs.first - (int64_t)copy->sync_at;
    sample_view weighed;
    lay_out_head(reader, &one);
    if (first * rate < view->origin ||
        !weigh_samples(reader, view, (double)first, syncs.count + copy->length, fallen, &weighed))
        return false;
    const masked_job job = {&reader->impulses,     weighed.count / (size_t)rate,
                            &reader->sync.pulse,   reader->masked_transform,
                            reader->channel.kinds, reader->channel.references,
                            copy->length,          reader->max_offset};
    const int64_t skipped = (first * rate - weighed.origin) / rate;
    if (!upolar_masked_search(&job, (start_range){skipped, syncs.count}, &found->track))
        return false;
    found->track.start += (double)weighed.origin / (double)rate;
    weigh_references(reader, &weighed, &found->track);
    return read_at(reader, &weighed, &one, found);
}

upolar_burst_report upolar_header_report(const burst_reader *reader, const found_burst *found)
{
    return (upolar_burst_report){
        .start = found->track.start - found->padding,
        .length = upolar_burst_length(&found->header, reader->coder.copy.user_bits),
        .carrier_offset = found->track.offset,
        .esn0_db = found->esn0_db,
        .swapped = found->track.swapped,
        .gain_step = TAP_CELL};
}

static void describe(burst_reader *reader, const found_burst *found, heard_burst *burst)
{
    multipath *channel = &reader->channel;
    const burst_track *track = &reader->track;
    *burst = (heard_burst){.header = found->header,
                           .report = {.start = track->start - found->padding,
                                      .length = channel->count,
                                      .carrier_offset = track->offset,
                                      .clock_offset = -track->stretch,
                                      .esn0_db = 10 * log10(upolar_multipath_esn0(channel)),
                                      .information = upolar_multipath_information(channel),
                                      .swapped = track->swapped,
                                      .symbols = (const float *)channel->symbols,
                                      .symbol_count = channel->data_count,
                                      .path_count = channel->tap_count,
                                      .path_delays = channel->delays,
                                      .path_gains = (const float *)channel->gains,
                                      .gain_count = channel->cells,
                                      .gain_step = TAP_CELL},
                           .llrs = channel->llrs,
                           .body = upolar_multipath_detector(channel)};
}

static void lay_out_body(burst_reader *reader, const found_burst *found)
{
    multipath *channel = &reader->channel;
    channel->count = upolar_burst_length(&found->header, reader->coder.copy.user_bits);
    channel->weighed = reader->lifts = false;
    upolar_lay_out_burst(&reader->coder, &found->header, channel->kinds, channel->references);
}

static void estimate(burst_reader *reader, constellation shape)
{
    upolar_multipath_estimate(&reader->channel, shape, BODY_NOISE);
    if (reader->lifts)
        upolar_agc_undo(&reader->channel);
}

static void estimate_body(burst_reader *reader, sample_view view, const found_burst *found)
{
    const constellation shape = upolar_constellation(found->header.bits_per_symbol);
    reader->track = found->track;
    reader->view = view;
    reader->channel.has_gaps = false;
    upolar_sync_fit(&reader->sync, &view, &reader->channel, &reader->track);
    upolar_sync_extract(&reader->sync, &reader->track, &reader->channel);
    estimate(reader, shape);
}

void upolar_read_body(burst_reader *reader, const sample_view *view, const found_burst *found,
                      heard_burst *burst)
{
    lay_out_body(reader, found);
    estimate_body(reader, *view, found);
    describe(reader, found, burst);
}

static double mending_work(const multipath *channel)
{
    return MENDING_COST * (double)channel->count + 2 * upolar_multipath_costs(channel).estimate;
}

/* Returns the work. Weights blur the echoes, so where those matter both ways are compared. */
static double mend_impulses(burst_reader *reader, const found_burst *found)
{
    const multipath *channel = &reader->channel;
    const double signal = multipath_signal(channel);
    const sample_view raw = reader->view;
    sample_view weighed;
    if (channel->data_count == 0 ||
        UNEVEN_NOISE * upolar_multipath_esn0(channel) > signal / channel->noise ||
        !weigh_impulses(reader, &raw, &found->track, &weighed))
        return 0;
    const double before =
        channel->powers[0] < LONE_PATH * signal ? upolar_multipath_information(channel) : 0;
    estimate_body(reader, weighed, found);
    if (upolar_multipath_information(channel) < before) {
        lay_out_body(reader, found);
        estimate_body(reader, raw, found);
    }
    return mending_work(channel);
}

/* Returns the work. */
static double mend_slips(burst_reader *reader, const found_burst *found)
{
    multipath *channel = &reader->channel;
    const size_t suspect = channel->data_count ? upolar_slips_suspected(channel) : 0;
    if (!suspect)
        return 0;
    const double before = upolar_multipath_information(channel);
    burst_track track = found->track;
    if (!upolar_slips_mend(&reader->sync, &reader->view, suspect, &track, channel))
        return SLIP_SEARCH_COST * (double)channel->count;
    reader->track = track;
    estimate(reader, channel->shape);
    if (upolar_multipath_information(channel) < MENDED_GAIN * before)
        estimate_body(reader, reader->view, found);
    return SLIP_SEARCH_COST * (double)channel->count + mending_work(channel);
}

static bool is_steady(const multipath *channel)
{
    return channel->bandwidth * (double)channel->cells < STEADY_TURN && !channel->has_gaps;
}

/* Returns the work. An AGC turns no phase, so once it is undone the gains change far less. */
static double mend_agc(burst_reader *reader, const found_burst *found)
{
    multipath *channel = &reader->channel;
    const double before = upolar_multipath_information(channel), bandwidth = channel->bandwidth;
    if (!upolar_agc_undo(channel))
        return 0;
    reader->lifts =
        CALMED * channel->bandwidth < bandwidth ||
        upolar_multipath_information(channel) > (is_steady(channel) ? 1 : LIFTED_GAIN) * before;
    if (!reader->lifts)
        estimate_body(reader, reader->view, found);
    return mending_work(channel);
}

double upolar_refine_body(burst_reader *reader, const found_burst *found, heard_burst *burst)
{
    multipath *channel = &reader->channel;
    double work = mend_agc(reader, found);
    work += reader->lifts ? 0 : mend_impulses(reader, found);
    work += mend_slips(reader, found);
    upolar_multipath_refine(channel);
    describe(reader, found, burst);
    burst->steady = is_steady(channel);
    return work + upolar_multipath_costs(channel).refine;
}
