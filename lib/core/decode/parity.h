/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DECODE_PARITY_H
#define UPOLAR_DECODE_PARITY_H

/*
 * The parity-aware decoder: a fast stage cut into subtrees. A decided subtree is a set of parities
 * on the code's bits, so before the next one each path goes back up the tree, hands the detector
 * what the code tells of each bit, and comes down again with the detector's new LLRs.
 */

#include "decode/fast_stage.h"
#include "decode/pool.h"

/* 2^7 subtrees. */
#define MAX_CUT 7

/* The inputs of each node from the root, level 0, to the subtree. Paths share those that agree. */
typedef struct {
    float *levels[MAX_CUT + 1];
    uint8_t *bits; /* of each decided node whose parent is not, in that node's own place */
} parity_path;

typedef struct {
    source *frame;
    unsigned finest_cut;
    pool levels[MAX_CUT + 1];
    pool bits;
    parity_path *paths;
    parity_path *spare_paths;
    float **inputs; /* of the subtree, for each path */
    uint8_t *subtree_bits;
    path_index *origin;
    path_index *kept;
    float *told[2]; /* by the parity of the level */
    float *priors;
    int32_t *slot_of_place; /* for each segment */
} parity_stage;

/* The depth of the finest cut that is worth its refreshes, for a code of this fast stage. */
unsigned upolar_parity_finest_cut(const upolar_transform *transform);

/* The source must expect a detector. */
void upolar_parity_init(parity_stage *stage, arena *memory, source *frame, unsigned paths);

/*
 * Does the job of upolar_fast_decode for the whole fast stage, in 2^job->cut subtrees, and takes
 * its inputs from the source. With `shared`, the best path's refresh serves all paths.
 */
bool upolar_parity_decode(parity_stage *stage, fast_stage *fast, const fast_job *job, bool shared,
                          path_list *list);

#endif
