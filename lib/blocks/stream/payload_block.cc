/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "stream/payload_block.h"

#include "packing.h"

#include <upolar/common.h>

#include <algorithm>

namespace gr::upolar
{

payload_block::payload_block(size_t k, bool packed) : d_k(k), d_item_bits(packed ? 8 : 1)
{
    for (long size = 0; size <= UPOLAR_MAX_LIST; size++)
        d_list_sizes.push_back(pmt::from_long(size));
    d_crc_tag.key = pmt::mp("crc_ok");
    d_list_tag.key = pmt::mp("list_size");
}

void payload_block::keep_tags(uint64_t first, size_t count)
{
    for (gr::tag_t &tag : input_tags(count)) {
        tag.offset += first;
        d_kept.push_back(tag);
    }
}

void payload_block::skip_tags(uint64_t end)
{
    std::vector<gr::tag_t> latest;
    for (; !d_kept.empty() && d_kept.front().offset < end; d_kept.pop_front()) {
        const auto same = [&](const gr::tag_t &tag) { return tag.key == d_kept.front().key; };
        latest.erase(std::remove_if(latest.begin(), latest.end(), same), latest.end());
        latest.push_back(d_kept.front());
    }
    d_kept.insert(d_kept.begin(), latest.begin(), latest.end());
}

void payload_block::place(gr::tag_t &tag)
{
    tag.offset = position() + d_bits.size() / d_item_bits;
    add_item_tag(0, tag);
}

void payload_block::tag_next_frame(const pmt::pmt_t &key, const pmt::pmt_t &value)
{
    gr::tag_t tag;
    tag.key = key;
    tag.value = value;
    place(tag);
}

void payload_block::send_frame(const uint8_t *payload, bool ok, unsigned list_size, uint64_t end)
{
    d_crc_tag.value = pmt::from_bool(ok);
    d_list_tag.value = d_list_sizes[list_size];
    place(d_crc_tag);
    place(d_list_tag);
    for (; !d_kept.empty() && d_kept.front().offset < end; d_kept.pop_front())
        place(d_kept.front());
    if (d_item_bits == 8) {
        d_bits.insert(d_bits.end(), payload, payload + d_k);
        send_whole_bytes();
    } else {
        std::copy_n(payload, d_k, reserve(d_k));
        commit(d_k);
    }
}

void payload_block::send_whole_bytes()
{
    const size_t bytes = d_bits.size() / 8;
    pack_bytes(d_bits.data(), bytes, reserve(bytes));
    commit(bytes);
    d_bits.erase(d_bits.begin(), d_bits.begin() + 8 * bytes);
}

void payload_block::finish_frames()
{
    if (d_bits.empty())
        return;
    d_bits.resize(8, 0);
    send_whole_bytes();
}

void payload_block::forget_frames()
{
    d_bits.clear();
    d_kept.clear();
}

} // namespace gr::upolar
