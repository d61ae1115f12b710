/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/symbols/reader.h"

#include <string.h>

#include "dsp/filter.h"

/* Noise passes these at about one frame in 30, and in 10^5. The first needs a CRC behind it. */
#define FAINT_SCORE 9.0
#define CLEAR_SCORE 17.0
#define STRONG_CRC 16
#define SCORE_A_PILOT 0.7 /* is enough, where a stream is too short for those */

#define LEAST_NOISE 1e-4 /* of the signal */
#define LOUDEST 1e4      /* a sample's power, over the typical one */
/* No list helps a frame whose channel carries less than this share of its rate. */
#define HOPELESS_SHARE 0.6

bool upolar_frame_reader_init(frame_reader *reader, arena *memory, const symbol_layout *layout,
                              const bit_map *map, size_t longest)
{
    reader->map = map;
    reader->priors = upolar_arena_take(memory, layout->data_symbols, layout->bits * sizeof(float));
    reader->llrs = upolar_arena_take(memory, layout->data_symbols, layout->bits * sizeof(float));
    return upolar_pilots_init(&reader->meter, memory, layout, longest) &&
           upolar_multipath_reserve(&reader->channel, longest + TAP_CELL);
}

void upolar_frame_reader_release(frame_reader *reader)
{
    upolar_engine_destroy(reader->engine);
    upolar_pilots_release(&reader->meter);
    upolar_multipath_release(&reader->channel);
}

/* The multipath detector, for the code's bits. Those that were not heard are erased. */
static double detect(void *state, const float *priors, float *llrs)
{
    frame_reader *reader = state;
    const size_t n = upolar_code_n(reader->meter.layout->code);
    const size_t count = reader->channel.data_count * reader->map->shape.bits;
    const uint32_t *code_bits = reader->map->code_bits + reader->first_bit;
    const float *signs = reader->signs + reader->first_bit;
    for (size_t i = 0; priors && i < count; i++)
        reader->priors[i] = signs[i] * (code_bits[i] < n ? priors[code_bits[i]] : -CERTAIN);
    reader->inner.detect(reader->inner.state, priors ? reader->priors : NULL, reader->llrs);
    memset(llrs, 0, n * sizeof *llrs);
    for (size_t i = 0; i < count; i++)
        if (code_bits[i] < n)
            llrs[code_bits[i]] = signs[i] * reader->llrs[i];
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

/* Fills the channel in, from so early that each pilot is in the middle of a cell. */
static void load(frame_reader *reader, const frame_job *job, stretch heard, double offset)
{
    const symbol_layout *layout = reader->meter.layout;
    multipath *channel = &reader->channel;
    const size_t lead =
        (layout_place(layout, heard.from - job->at.cycle_start) + TAP_CELL / 2) % TAP_CELL;
    const int64_t from = heard.from - (int64_t)lead;
    channel->count = (size_t)(heard.to - from);
    memset(channel->kinds, SYMBOL_OTHER, channel->count);
    for (size_t k = 0; k < channel->count; k++)
        channel->references[k] = reader->map->turn;
    size_t place = layout_place(layout, from - job->at.cycle_start);
    for (size_t k = 0; k < channel->count; k++, place = place + 1 < layout->cycle ? place + 1 : 0)
        if (place % PILOT_SPACING == 0 && k >= lead) {
            channel->kinds[k] = SYMBOL_KNOWN;
            channel->references[k] = layout_known(layout, place);
        }
    const size_t first = job->number % layout->frames * layout->data_symbols;
    const int64_t cycle_start =
        job->at.cycle_start + (int64_t)(job->number / layout->frames * layout->cycle);
    reader->signs = reader->map->signs + first * layout->bits;
    reader->first_bit = 0;
    for (size_t number = first; number < first + layout->data_symbols; number++) {
        const int64_t time = cycle_start + (int64_t)layout_data_place(number);
        if (time < heard.from)
            reader->first_bit += layout->bits;
        else if (time < heard.to)
            channel->kinds[time - from] = SYMBOL_DATA;
    }
    load_samples(channel, heard.samples + (from - heard.origin), job->at.swapped, offset);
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
    job->report.esn0_db = 10 * log10(upolar_multipath_esn0(channel));
    job->report.path_count = channel->tap_count;
    job->report.symbols = (const float *)job->symbols;
    job->report.symbol_count = channel->data_count;
}

void upolar_frame_reader_read(frame_reader *reader, frame_job *job)
{
    const symbol_layout *layout = reader->meter.layout;
    const pilot_fit pilots = upolar_pilots_fit(&reader->meter, job->around, job->at);
    const bool checked = upolar_code_describe(layout->code)->crc_bits >= STRONG_CRC;
    const bool present = job->expected || pilots.score > fmin(checked ? FAINT_SCORE : CLEAR_SCORE,
                                                              SCORE_A_PILOT * (double)pilots.count);
    const double rate = (double)upolar_code_k(layout->code) / (double)layout->data_symbols;
    load(reader, job, job->around, pilots.offset);
    upolar_multipath_fit(&reader->channel, reader->map->shape, LEAST_NOISE);
    reader->inner = upolar_multipath_detector(&reader->channel);
    detector outer = {detect, reader, reader->inner.cost, reader->inner.refreshes};
    const bool hopeful =
        present && upolar_multipath_information(&reader->channel) > HOPELESS_SHARE * rate;
    job->report.result = upolar_engine_decode_detected(reader->engine, &outer,
                                                       hopeful ? job->list_size : 1, job->payload);
    job->report.result.ok = job->report.result.ok && present;
    job->score = pilots.score;
    report(reader, job, pilots.offset);
}
