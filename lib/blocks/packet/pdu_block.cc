/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "packet/pdu_block.h"

#include "hand_over.h"

namespace gr::upolar
{

pdu_block::pdu_block()
{
    message_port_register_in(d_in_port);
    message_port_register_out(d_out_port);
    set_msg_handler(d_in_port, [this](const pmt::pmt_t &message) {
        receive(message);
        if (empty_p(d_in_port))
            idle();
    });
    /* The sender's "done" has a queue of its own, and so can overtake its last PDUs. */
    set_msg_handler(pmt::mp("system"), [this](const pmt::pmt_t &message) {
        drain();
        hand_over_messages(*this);
        system_handler(message);
    });
}

bool pdu_block::stop()
{
    drain();
    return true;
}

void pdu_block::drain()
{
    /* Counted first, since a sender that still runs could keep the queue from ever emptying. */
    for (size_t left = nmsgs(d_in_port); left > 0; left--)
        receive(delete_head_nowait(d_in_port));
    idle();
    finish();
}

void pdu_block::receive(const pmt::pmt_t &message)
{
    try {
        if (!pmt::is_pair(message) || !pmt::is_dict(pmt::car(message)))
            throw std::invalid_argument("a PDU is a pair of a dictionary and a vector, not " +
                                        describe(message));
        take(pmt::car(message), pmt::cdr(message));
    } catch (const std::invalid_argument &error) {
        d_dropped++;
        d_bad_pdu(*d_logger, std::string("PDU dropped: ") + error.what());
    }
}

void pdu_block::send(const pmt::pmt_t &metadata, const pmt::pmt_t &items)
{
    message_port_pub(d_out_port, pmt::cons(metadata, items));
}

} // namespace gr::upolar
