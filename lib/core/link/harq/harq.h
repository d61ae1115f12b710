/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_HARQ_H
#define UPOLAR_LINK_HARQ_H

/*
 * Incremental redundancy: one block over several bursts, as both ends see it.
 *
 * The first burst is a polar codeword. Each later one adds some of its bits to a new codeword,
 * which is one more stage of the polar transform. The new code holds copies of the weakest data
 * bits of those before it. So the newest is decoded first; then its burst repeats the first
 * codeword, and its copies are frozen bits of the older codes. docs/formats/protocol.md gives the
 * rule.
 *
 * No `error` may be NULL here.
 */

#include "link/harq/layer.h"
#include "link/harq/shares.h"

#define BLOCK_CRC 32

typedef struct {
    burst_history history; /* `bursts` is 0 while there is no block */
    double information;    /* of a bit of the last burst, as the receiver measured it */
    double best_scale;     /* of the first burst's LLRs as held, once the block is decoded */
    size_t size;           /* bytes */
    code_layer layers[MAX_ATTEMPTS];
    uint32_t *partners; /* the first codeword's bits, in the order that later bursts take them */
    uint8_t *first_codeword;   /* the sender's */
    float *llrs[MAX_ATTEMPTS]; /* the receiver's */
} harq_block;

void upolar_harq_clear(harq_block *block);

/* Starts a block of `size` bytes, whose first burst has `n` bits. A failure leaves no block. */
upolar_status upolar_harq_begin(harq_block *block, size_t size, size_t n, upolar_error *error);
/*
 * Adds a burst of `n` bits, at most as many as the first, which is to arrive with `quality`. With a
 * quality of 0 it is plain repetition. A failure leaves no block.
 */
upolar_status upolar_harq_extend(harq_block *block, size_t n, unsigned quality,
                                 upolar_error *error);
/* Takes the last burst back. */
void upolar_harq_retract(harq_block *block);
/* Tells the sender the quality with which the last burst arrived. */
void upolar_harq_learn(harq_block *block, unsigned quality);

/* Writes the last burst. Only the first reads `bytes`. */
upolar_status upolar_harq_encode(harq_block *block, const uint8_t *bytes, uint8_t *bits,
                                 upolar_error *error);

/* Keeps the LLRs of the last burst, which must be finite, times `trust`. */
upolar_status upolar_harq_hold(harq_block *block, const float *llrs, double trust,
                               upolar_error *error);
/* Multiplies all that are held. */
void upolar_harq_scale(harq_block *block, double factor);
/*
 * Decodes all bursts together, and writes the block's bytes if `ok`. A first burst is taken from
 * `latest` unless that is NULL, so that decided bits can improve its LLRs.
 */
upolar_status upolar_harq_decode(harq_block *block, const detector *latest, unsigned list_size,
                                 uint8_t *bytes, bool *ok, upolar_error *error);

#endif
