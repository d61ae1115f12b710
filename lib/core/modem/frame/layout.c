/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/frame/layout.h"

#include <stdlib.h>

#include "base/error.h"
#include "base/random.h"

#define MAX_PREAMBLE 1024
#define MAX_PILOT_SPACING 64
#define KNOWN_SEED 1
#define SCRAMBLER_SEED 2
/* The guard pushes a frame's end through both ends' filters and the receiver's look-ahead. */
#define MIN_GUARD 64
#define MIN_AFTER_PREAMBLE 128

static upolar_status check_format(const upolar_frame_format *format, upolar_error *error)
{
    const unsigned preamble = format->preamble;
    const unsigned spacing = format->pilot_spacing;
    if (format->n == 0 || format->n > UPOLAR_MODEM_MAX_LENGTH)
        return upolar_fail(error, format->n ? UPOLAR_ERROR_LIMIT : UPOLAR_ERROR_INVALID,
                           "the modem takes frames of 1 to %zu code bits, not %zu",
                           UPOLAR_MODEM_MAX_LENGTH, format->n);
    if (format->bits_per_symbol != 1 && format->bits_per_symbol != 2)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "bits per symbol must be 1 (BPSK) or 2 (QPSK), not %u",
                           format->bits_per_symbol);
    if (preamble && (preamble < 64 || preamble > MAX_PREAMBLE || (preamble & (preamble - 1))))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the preamble must be 64, 128, 256, 512 or 1024 symbols, not %u",
                           preamble);
    if (spacing && (spacing < 4 || spacing > MAX_PILOT_SPACING))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the pilot spacing must be from 4 to 64 symbols, not %u", spacing);
    return UPOLAR_OK;
}

static void count_symbols(frame_layout *layout)
{
    upolar_frame_format *format = &layout->format;
    if (!format->preamble)
        format->preamble = 256 / format->bits_per_symbol;
    if (!format->pilot_spacing)
        format->pilot_spacing = 32;
    const size_t run = format->pilot_spacing - 1;
    layout->data_count = (format->n + format->bits_per_symbol - 1) / format->bits_per_symbol;
    layout->length = format->preamble + layout->data_count + (layout->data_count + run - 1) / run;

    const size_t body = layout->length - format->preamble;
    layout->guard = MIN_GUARD + layout->length / 2000; /* twice the largest clock drift */
    if (body + layout->guard < MIN_AFTER_PREAMBLE)
        layout->guard = MIN_AFTER_PREAMBLE - body;
}

/*
 * A pilot follows each run of data, the last and shorter one too. Known symbols use both axes, so
 * that BPSK data correlate with the preamble no more than noise does.
 */
static void place_symbols(frame_layout *layout)
{
    static const iq quadrants[4] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    const size_t preamble = layout->format.preamble;
    size_t known = 0;
    for (size_t at = 0; at < layout->length; at++) {
        const bool is_known = at < preamble || at - known == layout->data_count ||
                              (at - preamble + 1) % layout->format.pilot_spacing == 0;
        layout->kinds[at] = is_known ? SYMBOL_KNOWN : SYMBOL_DATA;
        layout->references[at] = quadrants[is_known ? random_at(KNOWN_SEED, known++) >> 62 : 0];
    }
    for (size_t i = 0; i < layout->format.n; i++)
        layout->scrambler[i] = random_at(SCRAMBLER_SEED, i) >> 63 ? -1.0F : 1.0F;
}

upolar_status upolar_layout_init(frame_layout *layout, const upolar_frame_format *format,
                                 upolar_error *error)
{
    *layout = (frame_layout){.format = *format};
    const upolar_status status = check_format(format, error);
    if (status != UPOLAR_OK)
        return status;
    count_symbols(layout);
    layout->kinds = malloc(layout->length);
    layout->references = calloc(layout->length, sizeof(iq));
    layout->scrambler = calloc(format->n, sizeof *layout->scrambler);
    if (!layout->kinds || !layout->references || !layout->scrambler)
        return upolar_fail_memory(error);
    place_symbols(layout);
    return UPOLAR_OK;
}

void upolar_layout_release(frame_layout *layout)
{
    free(layout->kinds);
    free(layout->references);
    free(layout->scrambler);
}
