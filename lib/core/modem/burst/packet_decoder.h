/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_PACKET_DECODER_H
#define UPOLAR_MODEM_PACKET_DECODER_H

/* How a receiver makes an upolar_burst_decoder, and hands it a burst. */

#include "modem/burst/burst_reader.h"

typedef struct {
    found_burst found; /* its header names a packet code that exists */
    sample_view view;
    unsigned missed;
    unsigned list; /* the longest to try */
    double work_budget;
    double elapsed;     /* symbols of input since the last burst's end, each of which earns that */
    double search_work; /* what the search took of it */
} packet_job;

upolar_burst_decoder *upolar_packet_decoder_create(const upolar_waveform *waveform,
                                                   upolar_error *error);
/* Copies the samples. If memory is short, decoding says so. */
void upolar_packet_decoder_load(upolar_burst_decoder *decoder, const packet_job *job);

#endif
