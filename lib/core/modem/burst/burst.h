/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_BURST_H
#define UPOLAR_MODEM_BURST_H

/*
 * Bursts of the burst waveform: a header, and a body of raw code bits among pilots. Packets and
 * the link are both built on this. docs/formats/waveform.md has the layout.
 */

#include <upolar/waveform.h>

#include "detect/detector.h"

#define BURST_MAX_USER_BITS 128
#define BURST_MAX_BODY ((size_t)127 << 14) /* symbols */

/*
 * The header is sent `repeats` times. One copy is read down to an Es/N0 of about 0 dB, and each
 * doubling gains nearly 3 dB. A receiver hears only bursts with its own number of user bits.
 */
typedef struct {
    unsigned bits_per_symbol; /* 1, 2, 4, 6 or 8 */
    unsigned pilot_spacing;   /* 8, 12, 24 or 64 */
    unsigned repeats;         /* 1, 2, 3, 4, 6, 10, 16 or 24 */
    size_t body;              /* data symbols: 0, or any result of upolar_burst_round_body */
    uint8_t user[BURST_MAX_USER_BITS / 8]; /* MSB first; unused bits are received as zeros */
} burst_header;

/* The least body that a header can name, of `symbols` or more: under 1.6% more. */
size_t upolar_burst_round_body(size_t symbols);
/* The fewest repeats with which a header is read at this Es/N0, or else the most. */
unsigned upolar_burst_repeats_for(double esn0_db);
/* All symbols of a burst. Its pulses last 2 * UPOLAR_PULSE_DELAY - 1 symbols longer. */
size_t upolar_burst_length(const burst_header *header, unsigned user_bits);

typedef struct burst_sender burst_sender;

/* Uses the waveform's sampling, amplitude and peak. */
burst_sender *upolar_burst_sender_create(const upolar_waveform *waveform, unsigned user_bits,
                                         upolar_error *error);
void upolar_burst_sender_destroy(burst_sender *sender);
/* The samples in a burst. */
size_t upolar_burst_sender_length(const burst_sender *sender, const burst_header *header);
/*
 * Begins a burst of body * bits_per_symbol bits, which must look random: they go out in order.
 * Allocates if it is the longest so far.
 */
upolar_status upolar_burst_sender_start(burst_sender *sender, const burst_header *header,
                                        const uint8_t *bits, upolar_error *error);
/* As upolar_transmitter_read. */
size_t upolar_burst_sender_read(burst_sender *sender, float *samples, size_t room);

/* All of it is valid until the next call on the receiver. */
typedef struct {
    burst_header header;
    upolar_burst_report report;
    const float *llrs; /* of the body's bits, with no priors */
    detector body;     /* the same bits; priors refit the channel and cancel echoes */
    bool steady;       /* once refined: its paths hardly changed, and no samples slipped */
} heard_burst;

typedef struct burst_receiver burst_receiver;

/* Uses the waveform's sampling and max_offset. Allocates for a burst that is the longest so far. */
burst_receiver *upolar_burst_receiver_create(const upolar_waveform *waveform, unsigned user_bits,
                                             upolar_error *error);
void upolar_burst_receiver_destroy(burst_receiver *receiver);
/* These three are as upolar_receiver's. NULL samples stand for zeros. */
size_t upolar_burst_receiver_push(burst_receiver *receiver, const float *samples, size_t count);
void upolar_burst_receiver_flush(burst_receiver *receiver);
bool upolar_burst_receiver_pull(burst_receiver *receiver, heard_burst *burst);

/* A burst can be pulled at most this many symbols after its end. */
#define BURST_LATENCY 256
/*
 * Where the last burst whose header has been read ends, in symbols since the first sample, or 0.
 * Pulls keep it up to date: it tells that the channel is busy, long before the burst is complete.
 */
double upolar_burst_receiver_busy_until(const burst_receiver *receiver);

#endif
