/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_RUNNING_STREAM_POSITIONS_H
#define UPOLAR_BLOCKS_RUNNING_STREAM_POSITIONS_H

#include <gnuradio/block.h>

namespace gr::upolar
{

/*
 * unlock() empties every buffer, drops its tags and counts from 0 again, which would shift all the
 * frames that follow. But the items are still in memory, and this puts the buffers back as they
 * were. Stock blocks copy tags by offset, so it does so for all blocks that streams join to ours.
 */
class stream_positions;

/*
 * Call while the flowgraph's threads are stopped. The blocks that start together share a result.
 * It is null on a version of GNU Radio that this is not tested on.
 */
std::shared_ptr<stream_positions> save_positions(gr::block &block);
/* Call before any block works. Buffers that were not saved, as in a new run, stay empty. */
void restore_positions(stream_positions &saved, gr::block &block);
/* For a block that goes on after unlock() with nothing saved. */
void warn_of_emptied_buffers(gr::logger &logger);

} // namespace gr::upolar

#endif
