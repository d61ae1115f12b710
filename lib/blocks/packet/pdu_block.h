/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_PACKET_PDU_BLOCK_H
#define UPOLAR_BLOCKS_PACKET_PDU_BLOCK_H

#include "running/resumable.h"
#include "warning.h"

#include <atomic>
#include <functional>

namespace gr::upolar
{

/*
 * A block from PDUs on port "in" to PDUs on port "out", which leaves none in its queue. It ends
 * when the sender on "in" is done, whatever a sender on "command" does.
 */
class pdu_block : public resumable<any_block>, public data_receiver
{
public:
    bool check_topology(int inputs, int outputs) override;
    bool start() override;
    bool stop() override;
    bool has_msg_port(pmt::pmt_t port) override;
    void post(pmt::pmt_t port, pmt::pmt_t message) override;
    void expect_messages(const pmt::pmt_t &port) override;

protected:
    /* Senders on `side_port` do not end the block. */
    explicit pdu_block(const char *side_port = "command");

    using pdu_taker = std::function<void(const pmt::pmt_t &metadata, const pmt::pmt_t &items)>;
    /* Hands a PDU's halves to `taker`, or reports and counts it as dropped. */
    void unwrap(const pmt::pmt_t &message, const pdu_taker &taker);

    /* Takes a PDU's dictionary and vector; throws std::invalid_argument to have it dropped. */
    virtual void take(const pmt::pmt_t &metadata, const pmt::pmt_t &items) = 0;
    /* The queue is empty for now. */
    virtual void idle() {}
    /* The sender is done, or the flowgraph starts afresh. */
    virtual void finish() {}

    void send(const pmt::pmt_t &metadata, const pmt::pmt_t &items);
    uint64_t packets_dropped() const { return d_dropped; }

private:
    void receive(const pmt::pmt_t &message);
    void drain();
    void end(const pmt::pmt_t &message);
    void begin_run() final;

    const pmt::pmt_t d_in_port = pmt::mp("in"), d_out_port = pmt::mp("out");
    const pmt::pmt_t d_system_port = pmt::mp("system"), d_side_port;
    /* Stands for a sender's "done" in the queue, where the user may post one too. */
    const pmt::pmt_t d_sender_done = pmt::cons(pmt::mp("done"), pmt::from_long(1));
    pmt::pmt_t d_user_done;
    data_senders d_senders;
    std::atomic<uint64_t> d_dropped{0};
    warning d_bad_pdu;
};

} // namespace gr::upolar

#endif
