/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_STREAM_PAYLOAD_BLOCK_H
#define UPOLAR_BLOCKS_STREAM_PAYLOAD_BLOCK_H

#include "stream/elastic_block.h"

#include <deque>

namespace gr::upolar
{

/* The output side of a stream decoder: frames of payload bits, packed or not, and their tags. */
class payload_block : public elastic_block
{
protected:
    payload_block(size_t k, bool packed);

    size_t item_bits() const { return d_item_bits; }

    /* Keeps the tags of the first `count` items given to take(), of which the first is `first`. */
    void keep_tags(uint64_t first, size_t count);
    /* No frame will come of the items before `end`. Their last tag of each key is kept. */
    void skip_tags(uint64_t end);

    /* Adds a tag to the frame that is sent next. */
    void tag_next_frame(const pmt::pmt_t &key, const pmt::pmt_t &value);
    /* Sends k bits. They get "crc_ok", "list_size", and the kept tags of items before `end`. */
    void send_frame(const uint8_t *payload, bool ok, unsigned list_size, uint64_t end);

    /* Completes the last byte with zeros. */
    void finish_frames();
    void forget_frames();

private:
    void place(gr::tag_t &tag);
    void send_whole_bytes();

    const size_t d_k, d_item_bits;
    std::vector<uint8_t> d_bits; /* when packing; between calls, less than a byte of them */
    std::deque<gr::tag_t> d_kept;

    /* Made once: at a few microseconds a frame, allocations would show. */
    std::vector<pmt::pmt_t> d_list_sizes;
    gr::tag_t d_crc_tag, d_list_tag;
};

} // namespace gr::upolar

#endif
