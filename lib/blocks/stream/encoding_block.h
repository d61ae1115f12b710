/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_STREAM_ENCODING_BLOCK_H
#define UPOLAR_BLOCKS_STREAM_ENCODING_BLOCK_H

#include "stream/elastic_block.h"
#include "warning.h"

#include <gnuradio/upolar/decoder_control.h>

#include <atomic>

namespace gr::upolar
{

/* The input side of a stream encoder: cuts bits, packed or not, into frames, and moves tags. */
class encoding_block : public elastic_block
{
protected:
    /* For frames of k bits, of which so many `frames` make so many `items` of output on average. */
    void set_frames(size_t k, bool packed, uint64_t frames, uint64_t items);
    counter_map totals() const { return {{"frames", d_frames}, {"bits_padded", d_padded}}; }

    /* The items that the next frames will make. */
    virtual size_t length(size_t frames) const = 0;
    virtual void write_frames(const uint8_t *payload, size_t frames, uint8_t *items) = 0;

    void forget() override;

private:
    size_t items_for(size_t bits) const { return (bits + d_item_bits - 1) / d_item_bits; }
    size_t items_wanted() const override { return items_for(d_k - d_held.size()); }
    size_t take(const void *items, size_t count) override;
    void finish() override;

    void move_tags(size_t count);
    void hold(const uint8_t *in, size_t count);
    void encode_held();
    void encode(const uint8_t *payload, size_t frames);

    size_t d_k = 1, d_item_bits = 1;
    size_t d_frame_items = 1;    /* their mean, rounded up */
    std::vector<uint8_t> d_held; /* between calls, less than a frame of bits */
    std::atomic<uint64_t> d_frames{0}, d_padded{0};
    bit_check d_check{"for whole bytes, set Input Bits to Packed (packed=True) at both ends"};
};

} // namespace gr::upolar

#endif
