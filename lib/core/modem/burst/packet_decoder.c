/* SPDX-License-Identifier: GPL-3.0-or-later */

/*
 * Decodes the packet in one burst. The cheapest try comes first, and the CRC asks for the next:
 * one path on a channel fitted to the pilots; lists on a refined channel; parities fed back.
 */

#include "modem/burst/packet_decoder.h"

#include <stdlib.h>
#include <string.h>

#include "base/bytes.h"
#include "base/error.h"
#include "base/sized.h"
#include "code/fitted.h"
#include "modem/burst/burst_packet.h"

#define KEPT_CODES 4

/* In the units of the work budget: see tests/benchmarks/modem_speed.py, "budget". */
#define FIRST_COST 0.9      /* for each symbol in a first try, ... */
#define BURST_COST 350.0    /* ... and for the burst */
#define SETUP_COST 600.0    /* of any code that is made */
#define PATH_COST 0.25      /* for each bit, and each path of the longest list */
#define CODE_COST 1.3       /* for each bit of a code that is made */
#define FEEDBACK_PASSES 4.0 /* lists of 1, 8 and 32, and the last of those again */
#define OVERLAP_COST 2.0    /* besides, for a symbol that an earlier burst has claimed too */
#define CROWDED_COST 1.0    /* and for one from which another signal is cut out */
/* Of the budget for its symbols, a burst gets this much whatever the search took. */
#define OWN_SHARE 0.3
/* Savings cover so many hard bursts, so that a lone one is not cut short unless it is very long. */
#define SAVED_BURSTS 2.0
#define LONGEST_STALL 3e6    /* beyond what the burst itself has earned */
#define HARD_BURST_COST 64.0 /* for each symbol, but for the lists */

typedef struct {
    size_t n;
    size_t k;
    bool recurs; /* if not, only n and k outlast the next burst: lists take much memory */
    upolar_code *code;
    upolar_engine *engine;
} kept_code;

struct upolar_burst_decoder {
    burst_reader reader;
    upolar_decoder_options options;
    kept_code codes[KEPT_CODES]; /* the last used first */

    packet_job job;
    iq *samples;
    size_t capacity;
    double savings; /* of work; a debt is negative */

    heard_burst burst;
    packet_code shape;
    upolar_reception_details details;
    uint8_t bytes[UPOLAR_WAVEFORM_MAX_BYTES];
    uint8_t payload[MAX_PAYLOAD_BITS];
};

upolar_burst_decoder *upolar_packet_decoder_create(const upolar_waveform *waveform,
                                                   upolar_error *error)
{
    upolar_burst_decoder *decoder = calloc(1, sizeof *decoder);
    if (!decoder) {
        upolar_fail_memory(error);
        return NULL;
    }
    decoder->options = upolar_decoder_defaults();
    decoder->options.list_size = waveform->list_size;
    decoder->savings = INFINITY;
    if (upolar_reader_init(&decoder->reader, waveform, PACKET_USER_BITS, error) == UPOLAR_OK)
        return decoder;
    upolar_burst_decoder_destroy(decoder);
    return NULL;
}

static void release_code(kept_code *kept)
{
    upolar_engine_destroy(kept->engine);
    upolar_code_destroy(kept->code);
    *kept = (kept_code){.n = kept->n, .k = kept->k};
}

void upolar_burst_decoder_destroy(upolar_burst_decoder *decoder)
{
    if (!decoder)
        return;
    for (size_t i = 0; i < KEPT_CODES; i++)
        release_code(decoder->codes + i);
    upolar_reader_release(&decoder->reader);
    free(decoder->samples);
    free(decoder);
}

void upolar_packet_decoder_load(upolar_burst_decoder *decoder, const packet_job *job)
{
    const size_t count = job->view.count;
    if (count > decoder->capacity) {
        free(decoder->samples);
        decoder->samples = malloc(count * sizeof(iq));
        decoder->capacity = decoder->samples ? count : 0;
    }
    decoder->job = *job;
    decoder->job.view.samples =
        decoder->samples ? memcpy(decoder->samples, job->view.samples, count * sizeof(iq)) : NULL;
}

static bool fits(const kept_code *kept, const packet_code *shape)
{
    return kept->n == shape->n && kept->k == shape->k;
}

/* Brings the packet's code to the front. */
static bool find_code(upolar_burst_decoder *decoder, upolar_error *error)
{
    const packet_code *shape = &decoder->shape;
    size_t i = 0;
    while (i + 1 < KEPT_CODES && !fits(decoder->codes + i, shape))
        i++;
    if (i > 0 && !decoder->codes[0].recurs)
        release_code(decoder->codes);
    kept_code kept = decoder->codes[i];
    const bool recurs = fits(&kept, shape);
    if (!recurs || !kept.engine) {
        release_code(&kept);
        kept = (kept_code){.n = shape->n, .k = shape->k};
        decoder->savings -= SETUP_COST + CODE_COST * (double)shape->n;
        kept.code = upolar_code_fitted(shape->n, shape->k, PACKET_CRC_BITS, error);
        kept.engine = kept.code
                          ? upolar_engine_create_for_detector(kept.code, &decoder->options, error)
                          : NULL;
    }
    kept.recurs = recurs;
    memmove(decoder->codes + 1, decoder->codes, i * sizeof kept);
    decoder->codes[0] = kept;
    return kept.engine;
}

static bool make_room(upolar_burst_decoder *decoder, size_t size)
{
    upolar_error cause;
    upolar_fail_memory(&cause);
    if (decoder->job.view.samples &&
        upolar_reader_reserve(&decoder->reader, &decoder->job.found.header) &&
        find_code(decoder, &cause))
        return true;
    upolar_fail(&decoder->details.error, UPOLAR_ERROR_MEMORY,
                "no memory to decode a packet of %zu bytes with a list of %u%s%s", size,
                decoder->options.list_size, cause.status == UPOLAR_ERROR_MEMORY ? "" : ": ",
                cause.status == UPOLAR_ERROR_MEMORY ? "" : cause.message);
    return false;
}

/* One codeword's share of a burst's LLRs. */
typedef struct {
    const float *first;
    const packet_code *shape;
} codeword_llrs;

static double give_llrs(void *state, const float *priors, float *llrs)
{
    const codeword_llrs *word = state;
    (void)priors;
    if (word->shape->words == 1)
        memcpy(llrs, word->first, word->shape->n * sizeof *llrs);
    else
        for (size_t i = 0; i < word->shape->n; i++)
            llrs[i] = word->first[i * word->shape->words];
    return 0;
}

/* Gives the result of the first codeword to fail, or else of the hardest. */
static upolar_result decode_words(upolar_burst_decoder *decoder, unsigned list)
{
    const packet_code *shape = &decoder->shape;
    upolar_result worst = {.ok = true};
    for (size_t word = 0; worst.ok && word < shape->words; word++) {
        codeword_llrs llrs = {decoder->burst.llrs + word, shape};
        const detector fixed = {give_llrs, &llrs, DETECTOR_MEMORYLESS, 0};
        const upolar_result result = upolar_engine_decode_detected(
            decoder->codes[0].engine, &fixed, list, decoder->payload + word * shape->k);
        if (!result.ok || result.list_size > worst.list_size)
            worst = result;
    }
    return worst;
}

static bool can_afford(upolar_burst_decoder *decoder, double work)
{
    decoder->details.limited |= work > decoder->savings;
    return work <= decoder->savings;
}

static double list_cost(const upolar_burst_decoder *decoder, unsigned list)
{
    return PATH_COST * list * (double)(decoder->shape.words * decoder->shape.n);
}

static upolar_result try_lists(upolar_burst_decoder *decoder)
{
    unsigned list = decoder->job.list;
    while (list > 1 && !can_afford(decoder, list_cost(decoder, list)))
        list /= 2;
    const upolar_result result = decode_words(decoder, list);
    decoder->savings -= list_cost(decoder, result.list_size);
    const double pass = upolar_multipath_costs(&decoder->reader.channel).feedback;
    if (result.ok || decoder->shape.words > 1 ||
        !can_afford(decoder, list_cost(decoder, list) + FEEDBACK_PASSES * pass))
        return result;
    const upolar_result fed_back = upolar_engine_decode_detected(
        decoder->codes[0].engine, &decoder->burst.body, list, decoder->payload);
    decoder->savings -= list_cost(decoder, fed_back.list_size) +
                        (fed_back.list_size > 1 ? FEEDBACK_PASSES : 1) * pass;
    return fed_back;
}

static upolar_result try_in_turn(upolar_burst_decoder *decoder)
{
    burst_reader *reader = &decoder->reader;
    const multipath *channel = &reader->channel;
    const packet_job *job = &decoder->job;
    upolar_read_body(reader, &job->view, &job->found, &decoder->burst);
    const double per_symbol = FIRST_COST + (reader->sync.crowded ? CROWDED_COST : 0);
    decoder->savings -= BURST_COST + per_symbol * (double)channel->count +
                        upolar_multipath_costs(channel).estimate +
                        OVERLAP_COST * fmax(0, (double)channel->count - job->elapsed);
    const upolar_result first = decode_words(decoder, 1);
    if (first.ok || !can_afford(decoder, upolar_multipath_costs(channel).refine))
        return first;
    decoder->savings -= upolar_refine_body(reader, &job->found, &decoder->burst);
    const double carried = upolar_multipath_ceiling(channel) * (double)channel->data_count;
    return carried < (double)(decoder->shape.words * decoder->shape.k) ? first : try_lists(decoder);
}

static void earn(upolar_burst_decoder *decoder)
{
    const packet_job *job = &decoder->job;
    const double hard =
        (HARD_BURST_COST + job->work_budget) * (double)decoder->burst.report.length +
        2 * list_cost(decoder, job->list);
    const double own = fmin(job->elapsed, (double)decoder->burst.report.length);
    const double earned = fmax(job->work_budget * job->elapsed - job->search_work,
                               OWN_SHARE * job->work_budget * own);
    const double most = fmin(SAVED_BURSTS * hard, LONGEST_STALL + job->work_budget * own);
    decoder->savings = job->work_budget > 0 ? fmin(decoder->savings + earned, most) : INFINITY;
}

void upolar_burst_decode(upolar_burst_decoder *decoder, upolar_reception *reception,
                         upolar_reception_details *details)
{
    const packet_job *job = &decoder->job;
    const burst_header *header = &job->found.header;
    const packet_label label = packet_label_read(header->user);
    upolar_result result = {.ok = false};
    decoder->shape = packet_code_of(header, label.size);
    decoder->details = (upolar_reception_details){.size = sizeof decoder->details};
    decoder->burst.report = upolar_header_report(&decoder->reader, &job->found);
    earn(decoder);
    if (can_afford(decoder, 0) && make_room(decoder, label.size))
        result = try_in_turn(decoder);
    if (result.ok)
        bytes_pack(decoder->payload, label.size, decoder->bytes);
    decoder->details.limited &= !result.ok;
    *reception = (upolar_reception){.ok = result.ok,
                                    .bytes = result.ok ? decoder->bytes : NULL,
                                    .size = label.size,
                                    .sender = label.sender,
                                    .sequence = label.sequence,
                                    .missed = job->missed,
                                    .bits_per_symbol = header->bits_per_symbol,
                                    .rate = (double)(decoder->shape.k + PACKET_CRC_BITS) /
                                            (double)decoder->shape.n,
                                    .list_size = result.list_size,
                                    .burst = decoder->burst.report};
    if (details)
        upolar_sized_write(details, &decoder->details, sizeof decoder->details);
}
