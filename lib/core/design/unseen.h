/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DESIGN_UNSEEN_H
#define UPOLAR_DESIGN_UNSEEN_H

/*
 * Room for channels that the design was not shown.
 *
 * Under the multistage decoder a channel with memory gives each base phase LLRs of another law:
 * they carry more as more of the state is known, and they polarize in other ways. A code that
 * leans on this fails on a channel of the same information rate that has no state to learn. So
 * each hyperphase's ranking is moved along the ranks until it carries the channel's information
 * rate, and every hyperphase must bear every such ranking as well as its own.
 */

#include "design/sample.h"

/*
 * Raises `profile`, which was evolved from `nodes`. Does nothing unless the code is spread and its
 * slow stages are bare base blocks: only then are its hyperphases alike without memory.
 */
upolar_status upolar_allow_for_unseen(const sample_source *source, const density_grid *grid,
                                      const node_inputs *nodes, double *profile,
                                      upolar_error *error);

#endif
