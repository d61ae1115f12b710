/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/symbols/reader.h"

#include <string.h>

#include "dsp/filter.h"
#include "modem/symbols/blanker.h"

/* Noise passes these at about one frame in 30, and in 10^5. The first needs a CRC behind it. */
#define FAINT_SCORE 9.0
#define CLEAR_SCORE 17.0
#define STRONG_CRC 16
#define SCORE_A_PILOT 0.7 /* is enough, where a stream is too short for those */

#define LEAST_NOISE 1e-4 /* of the signal */
#define CLEAR_NOISE 0.2
#define LOUDEST 1e4 /* a sample's power, over the typical one */
#define LIKELY 0.5F
#define LEAST_DOUBT 1e-3F
/* No list helps a frame whose channel carries less than this share of its rate. */
#define HOPELESS_SHARE 0.8

bool upolar_frame_reader_init(frame_reader *reader, arena *memory, const symbol_layout *layout,
                              const bit_map *map, size_t longest)
{
    const size_t bits = layout->data_symbols * layout->bits;
    reader->map = map;
    reader->impulses = upolar_arena_take(memory, longest + 2 * TAP_CELL, sizeof(float));
    reader->scratch = upolar_arena_take(memory, longest + 2 * TAP_CELL, sizeof(float));
    reader->payload = upolar_arena_take(memory, upolar_code_k(layout->code), 1);
    reader->code_bits = upolar_arena_take(memory, bits, sizeof(uint32_t));
    reader->doubts = upolar_arena_take(memory, bits, sizeof(float));
    reader->signs = upolar_arena_take(memory, bits, sizeof(float));
    reader->priors = upolar_arena_take(memory, bits, sizeof(float));
    reader->llrs = upolar_arena_take(memory, bits, sizeof(float));
    return upolar_pilots_init(&reader->meter, memory, layout, longest) &&
           upolar_multipath_reserve(&reader->channel, longest + 2 * TAP_CELL);
}

void upolar_frame_reader_release(frame_reader *reader)
{
    upolar_engine_destroy(reader->engine);
    upolar_pilots_release(&reader->meter);
    upolar_multipath_release(&reader->channel);
}

/* The LLR of a bit that, with a chance of `doubt`, was replaced by the toss of a coin. */
static float temper(float llr, float doubt)
{
    if (doubt < LEAST_DOUBT)
        return llr;
    const float wrong = (1 - doubt) / (1 + expf(fabsf(llr))) + doubt / 2;
    return copysignf(logf((1 - wrong) / wrong), llr);
}

/* The multipath detector, for the code's bits. Those that were not heard are erased. */
static double detect(void *state, const float *priors, float *llrs)
{
    frame_reader *reader = state;
    const size_t n = upolar_code_n(reader->meter.layout->code);
    const size_t count = reader->channel.data_count * reader->map->shape.bits;
    const uint32_t *code_bits = reader->code_bits;
    const float *signs = reader->signs;
    for (size_t i = 0; priors && i < count; i++)
        reader->priors[i] = signs[i] * (code_bits[i] < n ? priors[code_bits[i]] : -CERTAIN);
    reader->inner.detect(reader->inner.state, priors ? reader->priors : NULL, reader->llrs);
    memset(llrs, 0, n * sizeof *llrs);
    for (size_t i = 0; i < count; i++)
        if (code_bits[i] < n)
            llrs[code_bits[i]] = signs[i] * temper(reader->llrs[i], reader->doubts[i]);
    return 0;
}

/* A geometric mean, which a few huge samples do not move. */
static double typical_power(const iq *samples, size_t count)
{
    double sum = 0;
    double terms = 0;
    for (size_t k = 0; k < count; k += PILOT_SPACING + 1)
        if (iq_wide_power(samples[k]) > 0) {
            sum += log(iq_wide_power(samples[k]));
            terms++;
        }
    return terms > 0 ? exp(sum / terms) : 1;
}

static void load_samples(multipath *channel, const iq *heard, bool swapped, double offset)
{
    const size_t count = channel->count + 2 * TAP_REACH;
    const double factor = 1 / sqrt(typical_power(heard, channel->count));
    iq *samples = channel->samples - TAP_REACH;
    heard -= TAP_REACH;
    for (size_t k = 0; k < count; k++)
        samples[k] = iq_scale_and_clip(swapped ? iq_conj(heard[k]) : heard[k], factor, LOUDEST);
    upolar_mix(samples, count, 0, -offset, samples);
}

/* The channel starts so early that each pilot is in the middle of a cell. */
static int64_t first_sample(const symbol_layout *layout, const frame_job *job)
{
    const size_t place = layout_place(layout, job->around.from - job->at.cycle_start);
    return job->around.from - (int64_t)((place + TAP_CELL / 2) % TAP_CELL);
}

static void lay_out_pilots(frame_reader *reader, const frame_job *job, int64_t from)
{
    const symbol_layout *layout = reader->meter.layout;
    multipath *channel = &reader->channel;
    memset(channel->kinds, SYMBOL_OTHER, channel->count);
    for (size_t k = 0; k < channel->count; k++)
        channel->references[k] = reader->map->turn;
    const size_t place = layout_place(layout, from - job->at.cycle_start);
    for (size_t k = (PILOT_SPACING - place % PILOT_SPACING) % PILOT_SPACING; k < channel->count;
         k += PILOT_SPACING)
        if (stretch_holds(&job->around, from + (int64_t)k) && reader->impulses[k] < LIKELY) {
            channel->kinds[k] = SYMBOL_KNOWN;
            channel->references[k] = layout_known(layout, (place + k) % layout->cycle);
        }
}

static void lay_out_data(frame_reader *reader, const frame_job *job, int64_t from)
{
    const symbol_layout *layout = reader->meter.layout;
    const size_t bits = layout->bits;
    const size_t first = job->number % layout->frames * layout->data_symbols;
    const int64_t cycle_start =
        job->at.cycle_start + (int64_t)(job->number / layout->frames * layout->cycle);
    for (size_t i = 0, bit = 0; i < layout->data_symbols; i++) {
        const int64_t time = cycle_start + (int64_t)layout_data_place(first + i);
        if (!stretch_holds(&job->around, time) || reader->impulses[time - from] >= LIKELY)
            continue;
        reader->channel.kinds[time - from] = SYMBOL_DATA;
        for (size_t b = 0; b < bits; b++, bit++) {
            reader->code_bits[bit] = reader->map->code_bits[i * bits + b];
            reader->doubts[bit] = reader->impulses[time - from];
            reader->signs[bit] = reader->map->signs[(first + i) * bits + b];
        }
    }
}

/* Leaves the samples in impulses at the others' power, so that they disturb no estimate. */
static bool blank(frame_reader *reader)
{
    multipath *channel = &reader->channel;
    const float quiet =
        upolar_find_impulses(channel->samples, channel->count, reader->impulses, reader->scratch);
    for (size_t k = 0; quiet > 0 && k < channel->count; k++)
        if (reader->impulses[k] >= LIKELY)
            channel->samples[k] = iq_scale(iq_unit(channel->samples[k]), sqrtf(quiet));
    return quiet > 0;
}

/* Fits the channel, and returns what it carries of the frame, in bits; or 0 if it finds no impulse
 * to blank, and then fits nothing. */
static double fit(frame_reader *reader, const frame_job *job, double offset, bool blanked)
{
    multipath *channel = &reader->channel;
    const int64_t from = first_sample(reader->meter.layout, job);
    channel->count = (size_t)(job->around.to - from + TAP_CELL - 1) / TAP_CELL * TAP_CELL;
    load_samples(channel, job->around.samples + (from - job->around.origin), job->at.swapped,
                 offset);
    memset(reader->impulses, 0, channel->count * sizeof(float));
    if (blanked && !blank(reader))
        return 0;
    lay_out_pilots(reader, job, from);
    lay_out_data(reader, job, from);
    upolar_multipath_estimate(channel, reader->map->shape, LEAST_NOISE);
    return upolar_multipath_information(channel) * (double)channel->data_count;
}

/* Loud samples may be impulses or the crests of a fading signal, so both readings are weighed. */
static void fit_best(frame_reader *reader, const frame_job *job, double offset)
{
    const double blanked = fit(reader, job, offset, true);
    if (fit(reader, job, offset, false) < blanked)
        fit(reader, job, offset, true);
}

/* The rough estimate overstates the noise of a clear channel, where the pilots show it. */
static double esn0_of(const multipath *channel)
{
    const double signal = multipath_signal(channel);
    double energy = 0;
    double pilots = 0;
    for (size_t k = TAP_CELL / 2; k < channel->count; k += TAP_CELL)
        if (channel->kinds[k] == SYMBOL_KNOWN) {
            energy += iq_power(channel->residual[k]);
            pilots++;
        }
    const bool clear = channel->noise < CLEAR_NOISE * signal && energy < channel->noise * pilots;
    return signal / (clear ? fmax(energy / pilots, LEAST_NOISE * signal) : channel->noise);
}

static void report(const frame_reader *reader, frame_job *job, double offset)
{
    const multipath *channel = &reader->channel;
    const iq turn = iq_scale(reader->map->turn, (float)reader->meter.layout->amplitude);
    for (size_t i = 0; i < channel->data_count; i++)
        job->symbols[i] = iq_mul(channel->symbols[i], turn);
    job->report.payload = job->payload;
    job->report.swapped = job->at.swapped;
    job->report.carrier_offset = offset;
    job->report.esn0_db = 10 * log10(esn0_of(channel));
    job->report.path_count = channel->tap_count;
    job->report.symbols = (const float *)job->symbols;
    job->report.symbol_count = channel->data_count;
}

/* With no `feedback` from the code, the channel's LLRs are used as they are. */
static upolar_result decode(frame_reader *reader, bool feedback, unsigned list_size,
                            uint8_t *payload)
{
    reader->inner = upolar_multipath_detector(&reader->channel);
    const detector outer = {detect, reader, feedback ? reader->inner.cost : DETECTOR_MEMORYLESS,
                            reader->inner.refreshes};
    return upolar_engine_decode_detected(reader->engine, &outer, list_size, payload);
}

static bool is_hopeless(const frame_reader *reader)
{
    const multipath *channel = &reader->channel;
    return upolar_multipath_ceiling(channel) * (double)channel->data_count <
           HOPELESS_SHARE * (double)upolar_code_k(reader->meter.layout->code);
}

/*
 * Decodes with a rough estimate or a fine one. Few pilots amid data may show an echo that is not
 * there, so a frame that fails with echoes is tried without.
 */
static void attempt(frame_reader *reader, frame_job *job, double offset, bool fine)
{
    multipath *channel = &reader->channel;
    upolar_result *result = &job->report.result;
    for (int round = 0; round < 2 && !result->ok && (round == 0 || channel->tap_count > 1);
         round++) {
        channel->echoless = round > 0;
        fit_best(reader, job, offset);
        if (fine)
            upolar_multipath_refine(channel);
        const bool hopeless = (fine || round > 0) && is_hopeless(reader);
        if (hopeless && round > 0)
            break;
        const unsigned work = result->work;
        const bool thorough = fine && !hopeless;
        *result = decode(reader, thorough, thorough ? job->list_size : 1,
                         round > 0 ? reader->payload : job->payload);
        result->work += work;
        if (round > 0 && result->ok)
            memcpy(job->payload, reader->payload, upolar_code_k(reader->meter.layout->code));
        if (round == 0 || result->ok)
            report(reader, job, offset);
    }
}

void upolar_frame_reader_read(frame_reader *reader, frame_job *job)
{
    const pilot_fit pilots = upolar_pilots_fit(&reader->meter, job->around, job->at);
    const unsigned crc_bits = upolar_code_describe(reader->meter.layout->code)->crc_bits;
    const bool present =
        job->expected || pilots.score > fmin(crc_bits >= STRONG_CRC ? FAINT_SCORE : CLEAR_SCORE,
                                             SCORE_A_PILOT * (double)pilots.count);
    if (!present || (job->hurried && crc_bits > 0))
        attempt(reader, job, pilots.offset, false);
    if (present)
        attempt(reader, job, pilots.offset, true);
    job->report.result.ok = job->report.result.ok && present;
    job->score = pilots.score;
}
