/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "packet/packet_decoder.h"
#include "packet/pdu_block.h"

#include <gnuradio/upolar/decoder_pdu.h>

namespace gr::upolar
{

namespace
{

class decoder_pdu_impl : public decoder_pdu, public pdu_block, public packet_decoder
{
public:
    decoder_pdu_impl(const std::string &code, const std::string &channel, int list_size,
                     const decoder_options &options, bool packed, bool fragments)
        : gr::block("upolar_decoder_pdu", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          packet_decoder(code, channel, list_size, options, packed), d_fragments(fragments)
    {
    }

    counter_map counters() const override
    {
        counter_map totals = packet_decoder::counters();
        totals["packets_dropped"] = packets_dropped();
        return totals;
    }

private:
    void take(const pmt::pmt_t &metadata, const pmt::pmt_t &items) override
    {
        if (!pmt::is_f32vector(items))
            throw std::invalid_argument("it must hold floats (an f32vector), not " +
                                        describe(items));
        if (d_fragments && pmt::length(items) == 0) {
            decode_queue();
            end_transmission();
            return;
        }
        enqueue(metadata, items, !d_fragments);
        /* The frames of PDUs that are already waiting form a batch, which never waits for more. */
        if (frames_queued() >= frames_to_buffer())
            decode_queue();
    }

    void idle() override { decode_queue(); }

    void finish() override
    {
        end_transmission();
        publish(true);
    }

    void deliver(const pmt::pmt_t &metadata, const pmt::pmt_t &items) override
    {
        send(metadata, items);
    }

    const bool d_fragments;
};

} // namespace

decoder_pdu::sptr decoder_pdu::make(const std::string &code, const std::string &channel,
                                    int list_size, const decoder_options &options, bool packed,
                                    bool fragments)
{
    return gnuradio::make_block_sptr<decoder_pdu_impl>(code, channel, list_size, options, packed,
                                                       fragments);
}

} // namespace gr::upolar
