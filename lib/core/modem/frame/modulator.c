/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "modem/frame/layout.h"

struct upolar_modulator {
    frame_layout layout;
};

upolar_modulator *upolar_modulator_create(const upolar_frame_format *format, upolar_error *error)
{
    upolar_modulator *modulator = malloc(sizeof *modulator);
    if (!modulator) {
        upolar_fail_memory(error);
        return NULL;
    }
    if (upolar_layout_init(&modulator->layout, format, error) != UPOLAR_OK) {
        upolar_modulator_destroy(modulator);
        return NULL;
    }
    return modulator;
}

void upolar_modulator_destroy(upolar_modulator *modulator)
{
    if (modulator)
        upolar_layout_release(&modulator->layout);
    free(modulator);
}

size_t upolar_modulator_symbols(const upolar_modulator *modulator)
{
    return modulator->layout.length + modulator->layout.guard;
}

/* QPSK pads an odd codeword with +1. */
static float level(const frame_layout *layout, const uint8_t *codeword, size_t bit)
{
    if (bit >= layout->format.n)
        return 1;
    return (float)(2 * (codeword[bit] & 1) - 1) * layout->scrambler[bit];
}

void upolar_modulate(const upolar_modulator *modulator, const uint8_t *codeword, float *symbols)
{
    const frame_layout *layout = &modulator->layout;
    iq *frame = (iq *)symbols;
    for (size_t at = 0, bit = 0; at < layout->length; at++)
        if (layout->kinds[at] == SYMBOL_KNOWN) {
            frame[at] = layout->references[at];
        } else if (layout->format.bits_per_symbol == 1) {
            frame[at] = (iq){level(layout, codeword, bit++), 0};
        } else {
            frame[at] = (iq){SQRT_HALF * level(layout, codeword, bit),
                             SQRT_HALF * level(layout, codeword, bit + 1)};
            bit += 2;
        }
    memset(frame + layout->length, 0, layout->guard * sizeof *frame);
}
