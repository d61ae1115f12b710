/* SPDX-License-Identifier: GPL-3.0-or-later */

/* Decodes the packet in each burst, and counts each sender's packets. */

#include <stdlib.h>
#include <string.h>

#include "base/bytes.h"
#include "base/error.h"
#include "code/fitted.h"
#include "decode/engine.h"
#include "modem/burst/burst_packet.h"

#define KEPT_CODES 4 /* making a code costs about as much as receiving a packet */
#define SEQUENCES 256

typedef struct {
    upolar_code *code;
    upolar_engine *engine;
} kept_code;

struct upolar_receiver {
    burst_receiver *bursts;
    upolar_decoder_options options;
    unsigned limit;              /* of the list */
    kept_code codes[KEPT_CODES]; /* the last used first */
    bool heard[UPOLAR_WAVEFORM_SENDERS];
    uint8_t expected[UPOLAR_WAVEFORM_SENDERS]; /* the next sequence number */
    uint8_t bytes[UPOLAR_WAVEFORM_MAX_BYTES];
    uint8_t payload[MAX_PAYLOAD_BITS];
};

upolar_receiver *upolar_receiver_create(const upolar_waveform *waveform, upolar_error *error)
{
    if (waveform->list_size < 1 || waveform->list_size > UPOLAR_MAX_LIST) {
        upolar_fail(error, UPOLAR_ERROR_INVALID, "list size %u is not between 1 and %d",
                    waveform->list_size, UPOLAR_MAX_LIST);
        return NULL;
    }
    upolar_receiver *receiver = calloc(1, sizeof *receiver);
    if (!receiver) {
        upolar_fail_memory(error);
        return NULL;
    }
    receiver->options = upolar_decoder_defaults();
    receiver->limit = receiver->options.list_size = waveform->list_size;
    receiver->bursts = upolar_burst_receiver_create(waveform, PACKET_USER_BITS, error);
    if (receiver->bursts)
        return receiver;
    free(receiver);
    return NULL;
}

static void release_code(kept_code *kept)
{
    upolar_engine_destroy(kept->engine);
    upolar_code_destroy(kept->code);
}

void upolar_receiver_destroy(upolar_receiver *receiver)
{
    if (!receiver)
        return;
    for (size_t i = 0; i < KEPT_CODES; i++)
        release_code(receiver->codes + i);
    upolar_burst_receiver_destroy(receiver->bursts);
    free(receiver);
}

size_t upolar_receiver_push(upolar_receiver *receiver, const float *samples, size_t count)
{
    return upolar_burst_receiver_push(receiver->bursts, samples, count);
}

void upolar_receiver_flush(upolar_receiver *receiver)
{
    upolar_burst_receiver_flush(receiver->bursts);
}

void upolar_receiver_limit_list(upolar_receiver *receiver, unsigned limit)
{
    receiver->limit = limit;
}

static bool fits(const kept_code *kept, const packet_code *shape)
{
    return kept->engine && upolar_code_n(kept->code) == shape->n &&
           upolar_code_k(kept->code) == shape->k;
}

/* NULL if memory is short. */
static upolar_engine *engine_for(upolar_receiver *receiver, const packet_code *shape)
{
    size_t i = 0;
    while (i + 1 < KEPT_CODES && !fits(receiver->codes + i, shape))
        i++;
    kept_code kept = receiver->codes[i];
    if (!fits(&kept, shape)) {
        release_code(&kept);
        kept.code = upolar_code_fitted(shape->n, shape->k, PACKET_CRC_BITS, NULL);
        kept.engine = kept.code
                          ? upolar_engine_create_for_detector(kept.code, &receiver->options, NULL)
                          : NULL;
    }
    memmove(receiver->codes + 1, receiver->codes, i * sizeof kept);
    receiver->codes[0] = kept;
    return kept.engine;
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
    for (size_t i = 0; i < word->shape->n; i++)
        llrs[i] = word->first[i * word->shape->words];
    return 0;
}

/* Parities are fed back to the equaliser only for a packet that fails without them. */
static upolar_result decode(upolar_receiver *receiver, const heard_burst *burst,
                            const packet_code *shape)
{
    upolar_engine *engine = engine_for(receiver, shape);
    const unsigned list = receiver->limit;
    upolar_result worst = {.ok = engine};
    for (size_t word = 0; worst.ok && word < shape->words; word++) {
        codeword_llrs llrs = {burst->llrs + word, shape};
        const detector fixed = {give_llrs, &llrs, DETECTOR_MEMORYLESS, 0};
        uint8_t *payload = receiver->payload + word * shape->k;
        upolar_result result = upolar_engine_decode_detected(engine, &fixed, list, payload);
        if (!result.ok && shape->words == 1)
            result = upolar_engine_decode_detected(engine, &burst->body, list, payload);
        if (!result.ok || result.list_size > worst.list_size)
            worst = result;
    }
    return worst;
}

/* A sender whose count starts again, or jumps back, has restarted: nothing was missed. */
static unsigned count_missed(upolar_receiver *receiver, const packet_label *label)
{
    const unsigned gap = (label->sequence - receiver->expected[label->sender]) % SEQUENCES;
    const bool restarted = gap >= SEQUENCES / 2;
    const unsigned missed = receiver->heard[label->sender] && !restarted ? gap : 0;
    receiver->heard[label->sender] = true;
    receiver->expected[label->sender] = (uint8_t)(label->sequence + 1);
    return missed;
}

bool upolar_receiver_pull(upolar_receiver *receiver, upolar_reception *reception)
{
    heard_burst burst;
    while (upolar_burst_receiver_pull(receiver->bursts, &burst)) {
        const packet_label label = packet_label_read(burst.header.user);
        const packet_code shape = packet_code_of(&burst.header, label.size);
        if (!packet_code_exists(&shape))
            continue; /* no sender writes such a header */
        const upolar_result result = decode(receiver, &burst, &shape);
        if (result.ok)
            bytes_pack(receiver->payload, label.size, receiver->bytes);
        *reception =
            (upolar_reception){.ok = result.ok,
                               .bytes = result.ok ? receiver->bytes : NULL,
                               .size = label.size,
                               .sender = label.sender,
                               .sequence = label.sequence,
                               .missed = count_missed(receiver, &label),
                               .bits_per_symbol = burst.header.bits_per_symbol,
                               .rate = (double)(shape.k + PACKET_CRC_BITS) / (double)shape.n,
                               .list_size = result.list_size,
                               .burst = burst.report};
        return true;
    }
    return false;
}
