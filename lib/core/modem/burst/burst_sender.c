/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <stdlib.h>

#include "base/error.h"
#include "modem/burst/burst_format.h"

struct burst_sender {
    header_coder coder;
    upolar_pulse_shaper *shaper;
    size_t capacity;
    iq *symbols; /* and behind them, as many kinds */
};

burst_sender *upolar_burst_sender_create(const upolar_waveform *waveform, unsigned user_bits,
                                         upolar_error *error)
{
    burst_sender *sender = calloc(1, sizeof *sender);
    if (!sender) {
        upolar_fail_memory(error);
        return NULL;
    }
    sender->shaper =
        upolar_pulse_shaper_create(&waveform->sampling, waveform->amplitude, waveform->peak, error);
    if (sender->shaper && upolar_header_coder_init(&sender->coder, user_bits, error) == UPOLAR_OK)
        return sender;
    upolar_burst_sender_destroy(sender);
    return NULL;
}

void upolar_burst_sender_destroy(burst_sender *sender)
{
    if (!sender)
        return;
    upolar_header_coder_release(&sender->coder);
    upolar_pulse_shaper_destroy(sender->shaper);
    free(sender->symbols);
    free(sender);
}

size_t upolar_burst_sender_length(const burst_sender *sender, const burst_header *header)
{
    return upolar_pulse_shaper_length(sender->shaper,
                                      upolar_burst_length(header, sender->coder.copy.user_bits));
}

upolar_status upolar_burst_sender_start(burst_sender *sender, const burst_header *header,
                                        const uint8_t *bits, upolar_error *error)
{
    const upolar_status status = upolar_header_check(header, error);
    if (status != UPOLAR_OK)
        return status;
    const size_t length = upolar_burst_length(header, sender->coder.copy.user_bits);
    if (length > sender->capacity) {
        iq *larger = realloc(sender->symbols, length * (sizeof(iq) + 1));
        if (!larger)
            return upolar_fail_memory(error);
        sender->symbols = larger;
        sender->capacity = length;
    }
    iq *symbols = sender->symbols;
    uint8_t *kinds = (uint8_t *)(symbols + length);
    const constellation shape = upolar_constellation(header->bits_per_symbol);
    upolar_lay_out_burst(&sender->coder, header, kinds, symbols);
    for (size_t k = 0; k < length; k++)
        if (kinds[k] == SYMBOL_DATA) {
            symbols[k] = iq_mul(symbols[k], upolar_constellation_map(&shape, bits));
            bits += shape.bits;
        }
    upolar_pulse_shaper_start(sender->shaper, (float *)symbols, length);
    return UPOLAR_OK;
}

size_t upolar_burst_sender_read(burst_sender *sender, float *samples, size_t room)
{
    return upolar_pulse_shaper_read(sender->shaper, samples, room);
}
