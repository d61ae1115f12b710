/* SPDX-License-Identifier: GPL-3.0-or-later */

/* Hands each burst to a decoder, and counts each sender's packets. */

#include <stdlib.h>

#include "base/error.h"
#include "base/sized.h"
#include "modem/burst/burst_packet.h"
#include "modem/burst/burst_receiver.h"
#include "modem/burst/packet_decoder.h"

#define SEQUENCES 256

/* A sender's latest burst, in symbols. */
typedef struct {
    bool heard;
    unsigned sequence;
    double start;
    double end;
} sender_record;

struct upolar_receiver {
    upolar_waveform waveform;
    upolar_receiver_options options;
    burst_receiver *bursts;
    upolar_burst_decoder *decoder; /* for pulls */
    upolar_reception_details details;
    upolar_error failure;
    unsigned limit;      /* of the list */
    double handed_until; /* the end of the last burst's samples, in symbols */
    double charged;      /* of the search's work, to the bursts until then */
    sender_record senders[UPOLAR_WAVEFORM_SENDERS];
};

static upolar_status set_up(upolar_receiver *receiver, const upolar_receiver_options *options,
                            upolar_error *error)
{
    const upolar_waveform *waveform = &receiver->waveform;
    const upolar_status status = upolar_sized_read(&receiver->options, sizeof receiver->options,
                                                   options, "upolar_receiver_options", error);
    const double budget = receiver->options.work_budget;
    if (status != UPOLAR_OK)
        return status;
    if (waveform->list_size < 1 || waveform->list_size > UPOLAR_MAX_LIST)
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "list size %u is not between 1 and %d",
                           waveform->list_size, UPOLAR_MAX_LIST);
    if (budget != 0 && !(budget >= 1 && isfinite(budget)))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "work_budget must be 0 (no limit) or at least 1, not %g", budget);
    return UPOLAR_OK;
}

upolar_receiver *upolar_receiver_create_with(const upolar_waveform *waveform,
                                             const upolar_receiver_options *options,
                                             upolar_error *error)
{
    upolar_receiver *receiver = calloc(1, sizeof *receiver);
    if (!receiver) {
        upolar_fail_memory(error);
        return NULL;
    }
    receiver->waveform = *waveform;
    receiver->limit = waveform->list_size;
    receiver->details.size = sizeof receiver->details;
    if (set_up(receiver, options, error) == UPOLAR_OK)
        receiver->bursts = upolar_burst_receiver_create(waveform, PACKET_USER_BITS, error);
    if (receiver->bursts)
        receiver->decoder = upolar_burst_decoder_create(receiver, error);
    if (!receiver->decoder) {
        upolar_receiver_destroy(receiver);
        return NULL;
    }
    upolar_burst_receiver_limit(receiver->bursts, receiver->options.work_budget);
    return receiver;
}

upolar_receiver *upolar_receiver_create(const upolar_waveform *waveform, upolar_error *error)
{
    return upolar_receiver_create_with(waveform, NULL, error);
}

void upolar_receiver_destroy(upolar_receiver *receiver)
{
    if (!receiver)
        return;
    upolar_burst_decoder_destroy(receiver->decoder);
    upolar_burst_receiver_destroy(receiver->bursts);
    free(receiver);
}

upolar_burst_decoder *upolar_burst_decoder_create(const upolar_receiver *receiver,
                                                  upolar_error *error)
{
    return upolar_packet_decoder_create(&receiver->waveform, error);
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

/*
 * Only a jump to 0 is a restart. A burst that was cut off comes after the shorter ones that
 * followed it, and a late echo repeats a burst: neither tells of a gap.
 */
static unsigned count_missed(sender_record *last, const sender_record *next)
{
    if (last->heard && (next->start < last->start ||
                        (next->sequence == last->sequence && next->start < last->end)))
        return 0;
    const unsigned missed =
        last->heard && next->sequence != 0 ? (next->sequence - last->sequence - 1) % SEQUENCES : 0;
    *last = *next;
    return missed;
}

static double elapse(upolar_receiver *receiver, const packet_job *job)
{
    const double samples = (double)(job->view.origin + (int64_t)job->view.count);
    const double until = samples / upolar_reader_oversampling(&receiver->waveform);
    const double symbols = fmax(0, until - receiver->handed_until);
    receiver->handed_until += symbols;
    return symbols;
}

bool upolar_receiver_hand_over(upolar_receiver *receiver, upolar_burst_decoder *decoder)
{
    packet_job job;
    while (upolar_burst_receiver_find(receiver->bursts, &job.found, &job.view)) {
        const packet_label label = packet_label_read(job.found.header.user);
        const packet_code shape = packet_code_of(&job.found.header, label.size);
        if (!packet_code_exists(&shape))
            continue; /* no sender writes such a header */
        const double start = job.found.track.start - job.found.padding;
        const double end = start + (double)upolar_burst_length(&job.found.header, PACKET_USER_BITS);
        job.missed = count_missed(receiver->senders + label.sender,
                                  &(sender_record){true, label.sequence, start, end});
        job.list = receiver->limit < receiver->waveform.list_size ? receiver->limit
                                                                  : receiver->waveform.list_size;
        job.work_budget = receiver->options.work_budget;
        job.elapsed = elapse(receiver, &job);
        job.search_work = upolar_burst_receiver_budget(receiver->bursts)->spent - receiver->charged;
        receiver->charged += job.search_work;
        upolar_packet_decoder_load(decoder, &job);
        return true;
    }
    return false;
}

bool upolar_receiver_pull(upolar_receiver *receiver, upolar_reception *reception)
{
    if (!upolar_receiver_hand_over(receiver, receiver->decoder))
        return false;
    upolar_burst_decode(receiver->decoder, reception, &receiver->details);
    if (receiver->details.error.status != UPOLAR_OK)
        receiver->failure = receiver->details.error;
    return true;
}

void upolar_receiver_details(const upolar_receiver *receiver, upolar_reception_details *details)
{
    upolar_sized_write(details, &receiver->details, sizeof receiver->details);
}

uint64_t upolar_receiver_headers_skipped(const upolar_receiver *receiver)
{
    return upolar_burst_receiver_budget(receiver->bursts)->skipped;
}

upolar_status upolar_receiver_check(upolar_receiver *receiver, upolar_error *error)
{
    const upolar_status status = receiver->failure.status;
    if (status == UPOLAR_OK)
        return upolar_burst_receiver_check(receiver->bursts, error);
    receiver->failure.status = UPOLAR_OK;
    return upolar_fail(error, status, "%s", receiver->failure.message);
}
