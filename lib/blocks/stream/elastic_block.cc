/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "stream/elastic_block.h"

#include "hand_over.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

namespace gr::upolar
{

void elastic_block::set_shape(uint64_t items_in, uint64_t items_out, size_t input_buffer,
                              size_t output_buffer)
{
    d_item_size = output_signature()->sizeof_stream_item(0);
    d_items_in = items_in;
    d_items_out = items_out;
    d_input_buffer = input_buffer;
    set_relative_rate(items_out, items_in);
    set_tag_propagation_policy(TPP_DONT);
    set_output_multiple(1); /* once set, the scheduler stops rounding for alignment */
    set_min_output_buffer(0, static_cast<long>(output_buffer));
}

/*
 * A block cannot ask for an input buffer, but the scheduler makes it twice the block's decimation.
 * It allocates between this call and start(), so the block poses as a decimator for that long.
 */
bool elastic_block::check_topology(int inputs, int outputs)
{
    set_relative_rate(1, std::max<uint64_t>(d_input_buffer / 2, 2) - 1);
    return resumable::check_topology(inputs, outputs);
}

bool elastic_block::start()
{
    set_relative_rate(d_items_out, d_items_in);
    return resumable::start();
}

void elastic_block::begin_run()
{
    d_ended = false;
    d_backlog.clear();
    d_sent = 0;
    forget();
}

bool elastic_block::upstream_done(bool and_drained)
{
    const auto reader = detail()->input(0);
    const gr::thread::scoped_lock lock(*reader->mutex());
    return reader->done() && (!and_drained || reader->items_available() == 0);
}

void elastic_block::forecast(int, gr_vector_int &required)
{
    if (!d_backlog.empty() || d_ended || upstream_done(false)) {
        required[0] = 0;
        return;
    }
    const size_t half_buffer = detail()->input(0)->max_possible_items_available() / 2;
    required[0] = static_cast<int>(std::max<size_t>(std::min(items_wanted(), half_buffer), 1));
}

int elastic_block::general_work(int noutput_items, gr_vector_int &ninput_items,
                                gr_vector_const_void_star &input_items,
                                gr_vector_void_star &output_items)
{
    d_output = static_cast<uint8_t *>(output_items[0]);
    d_room = noutput_items * d_item_size;
    d_produced = 0;
    if (d_backlog.empty()) {
        if (d_ended) {
            hand_over_messages(*this);
            return WORK_DONE;
        }
        if (ninput_items[0] > 0) {
            consume_each(static_cast<int>(take(input_items[0], ninput_items[0])));
        } else if (upstream_done(true)) {
            finish();
            d_ended = true;
        }
    }
    send_backlog();
    return static_cast<int>(d_produced / d_item_size);
}

void elastic_block::send_backlog()
{
    const size_t size = std::min(d_room, d_backlog.size() - d_sent);
    std::copy_n(d_backlog.data() + d_sent, size, d_output + d_produced);
    d_produced += size;
    d_sent += size;
    if (d_sent == d_backlog.size()) {
        d_backlog.clear();
        d_sent = 0;
    }
}

uint8_t *elastic_block::reserve(size_t size)
{
    d_reserved = size <= room() ? 0 : size * d_item_size;
    if (d_reserved == 0)
        return d_output + d_produced;
    d_backlog.resize(d_backlog.size() + d_reserved);
    return d_backlog.data() + d_backlog.size() - d_reserved;
}

void elastic_block::commit(size_t size)
{
    size *= d_item_size;
    if (d_reserved > 0) {
        d_backlog.resize(d_backlog.size() - d_reserved + size);
    } else {
        d_produced += size;
        d_room -= size;
    }
}

std::vector<gr::tag_t> &elastic_block::input_tags(size_t count)
{
    get_tags_in_window(d_tags, 0, 0, count);
    const uint64_t first = nitems_read(0);
    for (gr::tag_t &tag : d_tags)
        tag.offset -= first;
    return d_tags;
}

} // namespace gr::upolar
