/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DECODE_PHASE_TRACKER_H
#define UPOLAR_DECODE_PHASE_TRACKER_H

/* The paper's tracker: the branches of a slow stage that one decision reaches. */

#include "base/bits.h"
#include "code/stages.h"

#define MAX_LAYERS 25

typedef struct {
    size_t branch;
    size_t phase; /* the one that is now decided */
} branch_phase;

typedef struct {
    unsigned lowest; /* the layers below it are not reached */
    struct {
        unsigned count;
        branch_phase updates[2]; /* in one branc, the earlier branch first */
        unsigned parent;         /* which update of the layer above caused them */
        phase_kind kind;         /* and what kind of phase that is */
    } layers[MAX_LAYERS];
} phase_tracker;

/* Of two updates in a layer one is a minus phase, which goes no further. */
static inline void track_decision(const slow_stage *stage, size_t phase, phase_tracker *tracker)
{
    unsigned layer = stage->depth;
    tracker->layers[layer].count = 1;
    tracker->layers[layer].updates[0] = (branch_phase){0, phase};
    for (; layer > 0; layer--) {
        unsigned count = 0;
        for (unsigned i = 0; i < tracker->layers[layer].count && count == 0; i++) {
            const branch_phase update = tracker->layers[layer].updates[i];
            const slow_phase made_of = slow_phase_of(stage, layer, update.phase);
            branch_phase *below = tracker->layers[layer - 1].updates;
            if (made_of.kind != MINUS && made_of.kind != LATERAL_B)
                below[count++] = (branch_phase){2 * update.branch, made_of.phase_a};
            if (made_of.kind != MINUS && made_of.kind != LATERAL_A)
                below[count++] = (branch_phase){2 * update.branch + 1, made_of.phase_b};
            tracker->layers[layer - 1].count = count;
            tracker->layers[layer - 1].parent = i;
            tracker->layers[layer - 1].kind = made_of.kind;
        }
        if (count == 0)
            break;
    }
    tracker->lowest = layer;
}

/* log2 of the number of brancs in a layer. The top layer's one branch counts as a branc. */
static inline unsigned branc_order(const slow_stage *stage, unsigned layer)
{
    return layer < stage->depth ? stage->depth - layer - 1 : 0;
}

/* Brancs are updated in bit-reversed cyclic order: this is a branc's place in that order. */
static inline size_t branc_index(unsigned order, size_t branch)
{
    return bits_reverse(branch / 2, order);
}

#endif
