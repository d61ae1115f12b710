/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DECODE_BATCH_H
#define UPOLAR_DECODE_BATCH_H

/* Plain SC on up to WIDE_BATCH frames at once, for a code with no slow stage on a linear channel.
 */

#include "decode/source.h"

typedef struct {
    const source *frame;
    batch_row *llrs;
    batch_row *rows;
    uint32_t *bits;
    uint32_t *symbols;     /* as in batch_job */
    uint32_t *phases;      /* as in batch_job */
    uint32_t *data_phases; /* those of the payload and CRC, in order */
    uint32_t *data_words;
    uint64_t *data; /* packed, frame by frame */
    size_t stride;
    size_t halves;      /* batches that it has room for at once: 1 or 2 */
    size_t last_halves; /* as `phases` is laid out */
    unsigned rest;      /* batches to let go by, since the last one was mostly in vain */
} batch_decoder;

/* Leaves `llrs` NULL if the code does not suit, or if `memory` fails or would pass `budget`. */
void upolar_batch_init(batch_decoder *batch, arena *memory, const source *frame, size_t budget);

/* Decodes 1 to halves * BATCH frames. `kinds` is the fast stage's heap. Returns as batch_decode. */
uint64_t upolar_batch_run(batch_decoder *batch, const trellis *channel, const uint8_t *kinds,
                          const float *const *frames, size_t count);

/* A frame's payload and CRC. */
static inline const uint64_t *batch_data(const batch_decoder *batch, size_t frame)
{
    return batch->data + frame * batch->stride;
}

#endif
