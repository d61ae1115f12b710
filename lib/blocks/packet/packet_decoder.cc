/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "packet/packet_decoder.h"

#include "packing.h"

namespace gr::upolar
{

packet_decoder::packet_decoder(const std::string &code, const std::string &channel, int list_size,
                               const decoder_options &options, bool packed)
    : decoder_block(code, channel, list_size, options), d_packed(packed),
      d_deframer(checked(
          upolar_deframer_create, k(),
          [](void *self, const upolar_packet *packet) {
              static_cast<packet_decoder *>(self)->on_packet(*packet);
          },
          this))
{
    message_port_register_out(d_fail_port);
}

counter_map packet_decoder::counters() const
{
    counter_map totals = decoder_pool::counters();
    const uint64_t failed = d_failed, missing = d_missing;
    totals.insert({{"packets", d_good},
                   {"packets_failed", failed},
                   {"packets_missing", missing},
                   {"packets_lost", failed + missing}});
    return totals;
}

void packet_decoder::enqueue(const pmt::pmt_t &metadata, const pmt::pmt_t &samples, bool last)
{
    size_t count = 0;
    const float *y = pmt::f32vector_elements(samples, count);
    if (count == 0 || count % n() != 0)
        throw std::invalid_argument("it has " + std::to_string(count) +
                                    " samples, and needs one or more whole frames of " +
                                    std::to_string(n()));
    for (size_t start = 0; start < count; start += n()) {
        d_starts.push_back(y + start);
        d_queue.push_back({metadata, samples, last && start + n() == count});
    }
}

void packet_decoder::decode_queue()
{
    d_bits.resize(d_queue.size() * k());
    for (size_t done = 0; done < d_queue.size();) {
        const auto &results =
            decode_and_report(&d_starts[done], d_queue.size() - done, d_bits.data());
        for (size_t i = 0; i < results.size(); i++)
            rejoin(d_queue[done++], results[i], &d_bits[i * k()]);
    }
    d_queue.clear();
    d_starts.clear();
}

void packet_decoder::rejoin(const queued_frame &frame, const frame_result &result,
                            const uint8_t *payload)
{
    if (d_past.size() == upolar_packet_frames(UPOLAR_MAX_PACKET, k()))
        d_past.pop_front();
    d_past.push_back({frame.metadata, result.list_size});
    d_pushed++;
    upolar_deframer_push(d_deframer.get(), payload, result.ok);
    if (frame.last)
        end_transmission();
}

void packet_decoder::on_packet(const upolar_packet &packet)
{
    d_missing += packet.missing;
    (packet.ok ? d_good : d_failed)++;
    if (packet.ok)
        deliver(metadata_of(packet), items_of(packet));
    else
        message_port_pub(d_fail_port, pmt::cons(metadata_of(packet), items_of(packet)));
}

pmt::pmt_t packet_decoder::metadata_of(const upolar_packet &packet)
{
    while (d_past.size() > d_pushed - packet.frame)
        d_past.pop_front();
    const size_t frames =
        packet.has_header ? upolar_packet_frames(packet.size, k()) : d_past.size();
    unsigned list = 0;
    for (size_t i = 0; i < std::min(frames, d_past.size()); i++)
        list = std::max(list, d_past[i].list_size);

    pmt::pmt_t metadata = d_past.front().metadata;
    metadata = pmt::dict_add(metadata, d_crc_ok_key, pmt::from_bool(packet.ok));
    metadata = pmt::dict_add(metadata, d_list_size_key, pmt::from_long(list));
    metadata = pmt::dict_add(metadata, d_sequence_key, pmt::from_long(packet.sequence));
    return pmt::dict_add(metadata, d_missing_key, pmt::from_long(packet.missing));
}

pmt::pmt_t packet_decoder::items_of(const upolar_packet &packet) const
{
    if (d_packed)
        return pmt::init_u8vector(packet.size, packet.data);
    std::vector<uint8_t> bits(8 * packet.size);
    unpack_bytes(packet.data, packet.size, bits.data());
    return pmt::init_u8vector(bits.size(), bits.data());
}

} // namespace gr::upolar
