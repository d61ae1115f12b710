/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_BUFFER_SIZES_H
#define UPOLAR_BLOCKS_BUFFER_SIZES_H

#include <algorithm>
#include <cstddef>

namespace gr::upolar
{

/* Items that a buffer should hold for the scheduler's cost to vanish beside a decoder's. */
constexpr size_t ROOMY_ITEMS = size_t{1} << 18;
constexpr size_t MOST_BUFFERED_ITEMS = size_t{1} << 25;

/* Frames of n items for a decoder's input buffer. Threads idle as a batch ends, so they need more.
 */
inline size_t frames_to_buffer(size_t n, unsigned threads)
{
    const size_t frames =
        threads == 1 ? ROOMY_ITEMS / n : threads * std::max<size_t>(2 * ROOMY_ITEMS / n, 16);
    return std::max<size_t>(std::min(frames, MOST_BUFFERED_ITEMS / n), 2);
}

} // namespace gr::upolar

#endif
