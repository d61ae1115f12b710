/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_SYNC_SLIPS_H
#define UPOLAR_SYNC_SLIPS_H

/*
 * Samples that were lost or put in within a burst. The known symbols are correlated at every lag,
 * block by block, and Viterbi's algorithm cuts the burst into pieces that have one lag each.
 */

#include "sync/sync.h"

#define MAX_SLIP 512 /* symbols, for all of a burst's slips together */

/*
 * Both take a channel that has been estimated. The symbol at which its known symbols first fade
 * out, or 0 if they do not.
 */
size_t upolar_slips_suspected(const multipath *channel);
/*
 * If there are several pieces, times each, fills the channel's samples from them, erases the gaps
 * between them, and returns true. The channel must then be estimated again. `track` is a guess for
 * the burst's start, and is refined by the symbols before `suspect`. Without memory it finds
 * nothing.
 */
bool upolar_slips_mend(burst_sync *sync, const sample_view *view, size_t suspect,
                       burst_track *track, multipath *channel);

#endif
