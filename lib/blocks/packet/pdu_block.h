/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_PACKET_PDU_BLOCK_H
#define UPOLAR_BLOCKS_PACKET_PDU_BLOCK_H

#include "warning.h"

#include <gnuradio/block.h>

#include <atomic>

namespace gr::upolar
{

/* A block from PDUs on port "in" to PDUs on port "out", which leaves none in its queue. */
class pdu_block : virtual public gr::block
{
public:
    bool stop() override;

protected:
    pdu_block();

    /* Takes a PDU's dictionary and vector; throws std::invalid_argument to have it dropped. */
    virtual void take(const pmt::pmt_t &metadata, const pmt::pmt_t &items) = 0;
    /* The queue is empty for now. */
    virtual void idle() {}
    /* The sender is done, or the flowgraph stops. */
    virtual void finish() {}

    void send(const pmt::pmt_t &metadata, const pmt::pmt_t &items);
    uint64_t packets_dropped() const { return d_dropped; }

private:
    void receive(const pmt::pmt_t &message);
    void drain();

    const pmt::pmt_t d_in_port = pmt::mp("in"), d_out_port = pmt::mp("out");
    std::atomic<uint64_t> d_dropped{0};
    warning d_bad_pdu;
};

} // namespace gr::upolar

#endif
