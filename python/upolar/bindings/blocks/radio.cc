/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "blocks.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/upolar/buffer_keeper.h>
#include <gnuradio/upolar/radio_feeder.h>

#include <algorithm>
#include <vector>

namespace upolar_python
{

namespace
{

/* Counted in a block's output items: how many wait on the way to each sink that follows it. */
std::vector<double> backlogs(const gr::block &block)
{
    const auto detail = block.detail();
    if (!detail || detail->noutputs() == 0 || detail->output(0)->nreaders() == 0)
        return {0};
    std::vector<double> all;
    const auto buffer = detail->output(0);
    for (size_t i = 0; i < buffer->nreaders(); i++) {
        gr::buffer_reader *reader = buffer->reader(i);
        gr::thread::scoped_lock lock(*reader->mutex());
        const int waiting = reader->items_available();
        lock.unlock();
        const auto next = reader->link();
        for (const double further : backlogs(*next))
            all.push_back(waiting + (further > 0 ? further / next->relative_rate() : 0));
    }
    return all;
}

std::pair<double, double> items_played(const gr::block_sptr &block)
{
    const auto written = static_cast<double>(block->nitems_written(0));
    const auto waiting = backlogs(*block);
    const auto [least, most] = std::minmax_element(waiting.begin(), waiting.end());
    return {written - *least, written - *most};
}

} // namespace

UPOLAR_BINDING(module)
{
    using namespace gr::upolar;
    sync_block_class<buffer_keeper>(
        module, "buffer_keeper", "Copies a stream, and keeps its chain's buffers through lock().")
        .def(py::init(&buffer_keeper::make), "item_size"_a);
    block_class<radio_feeder>(module, "radio_feeder",
                              "Flushes bursts through the gr-soapy sink `radio`, and limits peaks.")
        .def(py::init(&radio_feeder::make), "radio"_a, "sample_rate"_a,
             "length_tag"_a = "packet_len");
    module.def("_items_played", items_played, "block"_a,
               "How many of a running block's items the first and the last sink have taken.");
}

} // namespace upolar_python
