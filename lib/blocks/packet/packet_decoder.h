/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_PACKET_PACKET_DECODER_H
#define UPOLAR_BLOCKS_PACKET_PACKET_DECODER_H

#include "decoding/decoder_block.h"

#include <deque>

namespace gr::upolar
{

/* What the PDU and tagged-stream decoders share: from samples to packets, and the port "fail". */
class packet_decoder : public decoder_block
{
public:
    counter_map counters() const override;

protected:
    packet_decoder(const std::string &code, const std::string &channel, int list_size,
                   const decoder_options &options, bool packed);

    /*
     * Queues an f32vector of whole frames; throws std::invalid_argument for any other length.
     * `last` says that no packet goes on after them.
     */
    void enqueue(const pmt::pmt_t &metadata, const pmt::pmt_t &samples, bool last);
    size_t frames_queued() const { return d_starts.size(); }
    /* Decodes all that is queued, as one batch so that the threads can share it. */
    void decode_queue();
    /* Fails the packet in progress, if there is one. */
    void end_transmission() { upolar_deframer_flush(d_deframer.get()); }

    /* Gets each good packet, as a dictionary and a u8vector. */
    virtual void deliver(const pmt::pmt_t &metadata, const pmt::pmt_t &items) = 0;

private:
    struct queued_frame {
        pmt::pmt_t metadata, samples;
        bool last;
    };
    struct past_frame {
        pmt::pmt_t metadata;
        unsigned list_size;
    };

    void rejoin(const queued_frame &frame, const frame_result &result, const uint8_t *payload);
    void on_packet(const upolar_packet &packet);
    pmt::pmt_t metadata_of(const upolar_packet &packet);
    pmt::pmt_t items_of(const upolar_packet &packet) const;

    const bool d_packed;
    const deframer_handle d_deframer;
    const pmt::pmt_t d_fail_port = pmt::mp("fail");
    const pmt::pmt_t d_sequence_key = pmt::mp("sequence"), d_missing_key = pmt::mp("missing");

    std::vector<queued_frame> d_queue;
    std::vector<const float *> d_starts;
    std::vector<uint8_t> d_bits;
    std::deque<past_frame> d_past; /* the frames that a packet still to be reported can hold */
    uint64_t d_pushed = 0;
    std::atomic<uint64_t> d_good{0}, d_failed{0}, d_missing{0};
};

} // namespace gr::upolar

#endif
