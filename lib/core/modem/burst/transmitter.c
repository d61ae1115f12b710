/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <stdlib.h>
#include <string.h>
#include <upolar/tuning.h>

#include "base/bytes.h"
#include "base/error.h"
#include "code/fitted.h"
#include "modem/burst/burst_format.h"
#include "modem/burst/burst_packet.h"

#define MIN_RATE 0.1
#define MAX_RATE 0.9
#define GAP_DB 1.5 /* about how far from Shannon's limit a body decodes */
/* A long PSK body may well be for a fading channel, and three headers cost it little. */
#define LONG_BODY 3000
#define LONG_BODY_REPEATS 3

struct upolar_transmitter {
    upolar_waveform waveform;
    burst_sender *sender;
    burst_sender *next_sender; /* for new settings, while the last burst may still be read */
    unsigned sequence;
    upolar_code *code; /* the last packet's */
    upolar_encoder *encoder;
    uint8_t *bits;
    size_t capacity;
};

/* The body is past BURST_MAX_BODY if the packet is too large. */
static burst_header header_for(const upolar_waveform *waveform, size_t size)
{
    const unsigned bits = waveform->bits_per_symbol;
    const double payload = size ? 8 * (double)size : 1;
    /* Rounding the body up may add a codeword, so a long packet has a CRC to spare. */
    const double words = ceil(1.02 * (payload + PACKET_CRC_BITS) / waveform->rate / MAX_CODEWORD);
    const size_t body = (size_t)ceil((payload + words * PACKET_CRC_BITS) / waveform->rate / bits);
    burst_header header = {bits,
                           waveform->pilot_spacing,
                           waveform->repeats,
                           body > BURST_MAX_BODY ? body : upolar_burst_round_body(body),
                           {0}};
    if (!header.pilot_spacing)
        header.pilot_spacing = bits <= 2 ? 12 : 24;
    if (!header.repeats) {
        header.repeats =
            upolar_burst_repeats_for(10 * log10(exp2(bits * waveform->rate) - 1) + GAP_DB);
        if (bits <= 2 && body >= LONG_BODY && header.repeats < LONG_BODY_REPEATS)
            header.repeats = LONG_BODY_REPEATS;
    }
    return header;
}

static upolar_status check_waveform(const upolar_waveform *waveform, upolar_error *error)
{
    if (!(waveform->rate >= MIN_RATE && waveform->rate <= MAX_RATE))
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "the rate must be from %g to %g, not %g",
                           MIN_RATE, MAX_RATE, waveform->rate);
    if (waveform->sender >= UPOLAR_WAVEFORM_SENDERS)
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "the sender must be from 0 to %d, not %u",
                           UPOLAR_WAVEFORM_SENDERS - 1, waveform->sender);
    const burst_header header = constellation_exists(waveform->bits_per_symbol)
                                    ? header_for(waveform, 1)
                                    : (burst_header){.bits_per_symbol = waveform->bits_per_symbol};
    return upolar_header_check(&header, error);
}

upolar_transmitter *upolar_transmitter_create(const upolar_waveform *waveform, upolar_error *error)
{
    if (check_waveform(waveform, error) != UPOLAR_OK)
        return NULL;
    upolar_transmitter *transmitter = calloc(1, sizeof *transmitter);
    if (!transmitter) {
        upolar_fail_memory(error);
        return NULL;
    }
    transmitter->waveform = *waveform;
    transmitter->sender = upolar_burst_sender_create(waveform, PACKET_USER_BITS, error);
    if (transmitter->sender)
        return transmitter;
    free(transmitter);
    return NULL;
}

void upolar_transmitter_destroy(upolar_transmitter *transmitter)
{
    if (!transmitter)
        return;
    upolar_burst_sender_destroy(transmitter->sender);
    upolar_burst_sender_destroy(transmitter->next_sender);
    upolar_encoder_destroy(transmitter->encoder);
    upolar_code_destroy(transmitter->code);
    free(transmitter->bits);
    free(transmitter);
}

upolar_status upolar_transmitter_set(upolar_transmitter *transmitter,
                                     const upolar_waveform *waveform, upolar_error *error)
{
    const upolar_sampling *was = &transmitter->waveform.sampling, *is = &waveform->sampling;
    if (is->sps != was->sps || is->rolloff != was->rolloff || is->audio_centre != was->audio_centre)
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "a transmitter's sampling cannot change");
    upolar_error unread;
    error = error ? error : &unread;
    burst_sender *sender = check_waveform(waveform, error) == UPOLAR_OK
                               ? upolar_burst_sender_create(waveform, PACKET_USER_BITS, error)
                               : NULL;
    if (!sender)
        return error->status;
    upolar_burst_sender_destroy(transmitter->next_sender);
    transmitter->next_sender = sender;
    transmitter->waveform = *waveform;
    return UPOLAR_OK;
}

size_t upolar_transmitter_max_size(const upolar_transmitter *transmitter)
{
    size_t size = 0;
    for (size_t step = (UPOLAR_WAVEFORM_MAX_BYTES + 1) / 2; step; step /= 2)
        size += header_for(&transmitter->waveform, size + step).body <= BURST_MAX_BODY ? step : 0;
    return size;
}

size_t upolar_transmitter_length(const upolar_transmitter *transmitter, size_t size)
{
    if (size > upolar_transmitter_max_size(transmitter))
        return 0;
    const burst_header header = header_for(&transmitter->waveform, size);
    return upolar_burst_sender_length(transmitter->sender, &header);
}

static bool prepare(upolar_transmitter *transmitter, const packet_code *shape, size_t bits,
                    upolar_error *error)
{
    if (bits > transmitter->capacity) {
        uint8_t *larger = realloc(transmitter->bits, bits);
        if (!larger)
            return !upolar_fail_memory(error);
        transmitter->bits = larger;
        transmitter->capacity = bits;
    }
    if (transmitter->encoder && upolar_code_n(transmitter->code) == shape->n &&
        upolar_code_k(transmitter->code) == shape->k)
        return true;
    upolar_encoder_destroy(transmitter->encoder);
    upolar_code_destroy(transmitter->code);
    transmitter->code = upolar_code_fitted(shape->n, shape->k, PACKET_CRC_BITS, error);
    transmitter->encoder =
        transmitter->code ? upolar_encoder_create(transmitter->code, error) : NULL;
    return transmitter->encoder;
}

upolar_status upolar_transmitter_start(upolar_transmitter *transmitter, const uint8_t *bytes,
                                       size_t size, upolar_error *error)
{
    const size_t most = upolar_transmitter_max_size(transmitter);
    if (size > most)
        return upolar_fail(error, UPOLAR_ERROR_LIMIT,
                           "a packet of %zu bytes is past the limit of %zu at this rate", size,
                           most);
    if (transmitter->next_sender) {
        upolar_burst_sender_destroy(transmitter->sender);
        transmitter->sender = transmitter->next_sender;
        transmitter->next_sender = NULL;
    }
    burst_header header = header_for(&transmitter->waveform, size);
    const packet_code shape = packet_code_of(&header, size);
    const size_t body_bits = header.body * header.bits_per_symbol;
    const size_t payload_bits = shape.words * shape.k;
    if (!prepare(transmitter, &shape, body_bits + payload_bits + shape.n, error))
        return UPOLAR_ERROR_MEMORY;

    uint8_t *body = memset(transmitter->bits, 0, body_bits + payload_bits);
    uint8_t *payload = body + body_bits;
    uint8_t *codeword = payload + payload_bits;
    bytes_unpack(bytes, 8 * size, payload);
    for (size_t word = 0; word < shape.words; word++) {
        upolar_encode(transmitter->encoder, payload + word * shape.k, codeword);
        for (size_t i = 0; i < shape.n; i++)
            body[i * shape.words + word] = codeword[i];
    }
    packet_label_write(&(packet_label){size, transmitter->waveform.sender, transmitter->sequence},
                       header.user);
    const upolar_status status =
        upolar_burst_sender_start(transmitter->sender, &header, body, error);
    transmitter->sequence += status == UPOLAR_OK;
    return status;
}

size_t upolar_transmitter_read(upolar_transmitter *transmitter, float *samples, size_t room)
{
    return upolar_burst_sender_read(transmitter->sender, samples, room);
}
