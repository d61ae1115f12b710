/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "stream/encoding_block.h"

#include "packing.h"

namespace gr::upolar
{

void encoding_block::set_frames(size_t k, bool packed, uint64_t frames, uint64_t items)
{
    d_k = k;
    d_item_bits = packed ? 8 : 1;
    d_frame_items = (items + frames - 1) / frames;
    const size_t buffered = std::max<size_t>(ROOMY_ITEMS / std::max(d_frame_items, k), 2);
    set_shape(frames * k, items * d_item_bits, items_for(buffered * k), buffered * d_frame_items);
}

size_t encoding_block::take(const void *items, size_t count)
{
    const auto *in = static_cast<const uint8_t *>(items);
    const size_t whole = (d_held.size() + count * d_item_bits) / d_k;
    const size_t frames = std::min(whole, std::max<size_t>(room() / d_frame_items, 1));
    if (frames > 0)
        count = items_for(frames * d_k - d_held.size());
    move_tags(count);
    if (d_item_bits == 1)
        d_check(*d_logger, in, count);
    if (d_item_bits == 1 && d_held.empty() && frames > 0) {
        encode(in, frames);
    } else {
        hold(in, count);
        encode_held();
    }
    return count;
}

void encoding_block::finish()
{
    if (d_held.empty())
        return;
    d_padded += d_k - d_held.size();
    d_held.resize(d_k, 0);
    encode_held();
}

void encoding_block::forget()
{
    if (!d_held.empty())
        d_logger->warn("the last run was stopped mid-frame: dropped its last {:d} bits",
                       d_held.size());
    d_held.clear();
}

/* A packed byte belongs to the first frame that starts in it, if any does. */
void encoding_block::move_tags(size_t count)
{
    for (gr::tag_t &tag : input_tags(count)) {
        const uint64_t bit = d_held.size() + tag.offset * d_item_bits;
        const uint64_t frame = std::min((bit + d_k - 1) / d_k, (bit + d_item_bits - 1) / d_k);
        tag.offset = position() + length(frame);
        add_item_tag(0, tag);
    }
}

void encoding_block::hold(const uint8_t *in, size_t count)
{
    const size_t held = d_held.size();
    d_held.resize(held + count * d_item_bits);
    if (d_item_bits == 1)
        std::copy_n(in, count, d_held.data() + held);
    else
        unpack_bytes(in, count, d_held.data() + held);
}

void encoding_block::encode_held()
{
    const size_t frames = d_held.size() / d_k;
    encode(d_held.data(), frames);
    d_held.erase(d_held.begin(), d_held.begin() + frames * d_k);
}

void encoding_block::encode(const uint8_t *payload, size_t frames)
{
    const size_t items = length(frames);
    write_frames(payload, frames, reserve(items));
    commit(items);
    d_frames += frames;
}

} // namespace gr::upolar
