/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/burst_source.h"

#include <gnuradio/upolar/modem.h>
#include <gnuradio/upolar/waveform.h>

#include <cstring>
#include <sstream>

namespace gr::upolar
{

namespace
{

constexpr size_t PACKET_OVERHEAD = 1024; /* bytes: about what a PDU's metadata takes */

} // namespace

burst_source::burst_source(bool continuous, size_t idle_tail)
    : d_continuous(continuous), d_idle_tail(idle_tail)
{
    message_port_register_in(d_port);
    set_msg_handler(d_port, [this](const pmt::pmt_t &message) { receive(message); });
    set_msg_handler(pmt::mp("system"), [this](const pmt::pmt_t &) { d_is_ending = true; });
}

counter_map burst_source::burst_counters() const
{
    return {{"packets", d_sent}, {"packets_queued", d_queued}, {"packets_dropped", d_dropped}};
}

void burst_source::begin_run()
{
    d_position = 0; /* a burst that was cut off goes again, whole */
    d_is_ending = false;
}

int burst_source::work(int room, gr_vector_const_void_star &, gr_vector_void_star &outputs)
{
    /* The sender's last packets can arrive together with the news that it is done. */
    while (const pmt::pmt_t message = delete_head_nowait(d_port))
        receive(message);

    auto *out = static_cast<char *>(outputs[0]);
    const size_t item_size = output_signature()->sizeof_stream_item(0);
    std::memset(out, 0, room * item_size);
    size_t written = 0;
    while (!d_bursts.empty() && written < size_t(room))
        written += send(out + written * item_size, room - written, nitems_written(0) + written);
    if (written)
        return int(written);
    if (d_is_ending)
        return WORK_DONE;
    return d_continuous ? room : 0;
}

void burst_source::receive(const pmt::pmt_t &message)
{
    try {
        if (!pmt::is_pair(message) || !pmt::is_dict(pmt::car(message)) ||
            !pmt::is_u8vector(pmt::cdr(message)))
            throw std::invalid_argument("a PDU is a pair of a dictionary and a u8vector, not " +
                                        describe(message));
        bytes items = pmt::u8vector_elements(pmt::cdr(message));
        burst_length(items);
        if (d_queue_size + items.size() + PACKET_OVERHEAD > d_queue_limit)
            return drop(d_full_queue, "the queue is full, with " + std::to_string(d_queued) +
                                          " packets; its queue_limit is " +
                                          std::to_string(d_queue_limit) + " bytes");
        d_queue_size += items.size() + PACKET_OVERHEAD;
        d_bursts.push_back({pmt::car(message), std::move(items)});
        d_queued++;
    } catch (const std::invalid_argument &error) {
        drop(d_bad_pdu, error.what());
    }
}

void burst_source::drop(warning &kind, const std::string &reason)
{
    d_dropped++;
    kind(*d_logger, "PDU dropped: " + reason);
}

bool burst_source::begin(uint64_t offset)
{
    const burst &next = d_bursts.front();
    try {
        d_length = begin_burst(next.items);
    } catch (const std::exception &error) {
        drop(d_bad_pdu, error.what());
        return false;
    }
    d_gain = d_next_gain;
    d_end = d_length + (d_bursts.size() == 1 && !d_is_ending && !d_continuous ? d_idle_tail : 0);
    for (pmt::pmt_t rest = next.metadata; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const pmt::pmt_t key = pmt::is_pair(pmt::car(rest)) ? pmt::caar(rest) : pmt::PMT_NIL;
        if (pmt::is_symbol(key) && key != d_start_key && key != d_end_key && key != d_length_key)
            add_item_tag(0, offset, key, pmt::cdar(rest));
    }
    add_item_tag(0, offset, d_start_key, pmt::PMT_T);
    add_item_tag(0, offset, d_length_key, pmt::from_long(long(d_end)));
    return true;
}

size_t burst_source::send(void *out, size_t room, uint64_t offset)
{
    size_t count = 0;
    if (d_position > 0 || begin(offset)) {
        const burst &current = d_bursts.front();
        count = d_position < d_length ? write_burst(current.items, d_position, out,
                                                    std::min(room, d_length - d_position))
                                      : std::min(room, d_end - d_position);
        auto *values = static_cast<float *>(out);
        const size_t width = output_signature()->sizeof_stream_item(0) / sizeof(float);
        for (size_t i = 0; d_gain != 1 && i < count * width; i++)
            values[i] *= d_gain;
        d_position += count;
        if (d_position < d_end)
            return count;
        add_item_tag(0, offset + count - 1, d_end_key, pmt::PMT_T);
        d_sent++;
    }
    d_queue_size -= d_bursts.front().items.size() + PACKET_OVERHEAD;
    d_bursts.pop_front();
    d_position = 0;
    d_queued--;
    return count;
}

void frame_modulator::set_amplitude(double amplitude)
{
    if (!(amplitude >= 1e-20 && amplitude <= 1e20)) {
        std::ostringstream reason;
        reason << "the amplitude must be from 1e-20 to 1e20, not " << amplitude;
        throw std::invalid_argument(reason.str());
    }
    dynamic_cast<burst_source &>(*this).set_gain(amplitude);
}

void frame_modulator::set_queue_limit(size_t bytes)
{
    dynamic_cast<burst_source &>(*this).set_queue_limit(bytes);
}

void waveform_transmitter::set_queue_limit(size_t bytes)
{
    dynamic_cast<burst_source &>(*this).set_queue_limit(bytes);
}

} // namespace gr::upolar
