/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "packet/pdu_block.h"

#include "hand_over.h"

namespace gr::upolar
{

pdu_block::pdu_block(const char *side_port) : d_side_port(pmt::mp(side_port))
{
    message_port_register_in(d_in_port);
    message_port_register_out(d_out_port);
    set_msg_handler(d_in_port, [this](const pmt::pmt_t &message) {
        receive(message);
        if (empty_p(d_in_port))
            idle();
    });
    set_msg_handler(d_system_port, [this](const pmt::pmt_t &message) { end(message); });
}

bool pdu_block::check_topology(int inputs, int outputs)
{
    d_senders.reset();
    return resumable::check_topology(inputs, outputs);
}

bool pdu_block::has_msg_port(pmt::pmt_t port)
{
    if (port == d_side_port)
        d_senders.note_command_check();
    return gr::block::has_msg_port(port);
}

/* Runs on the sender's thread. */
void pdu_block::post(pmt::pmt_t port, pmt::pmt_t message)
{
    if (port == d_in_port)
        d_senders.note_sender(false);
    if (port != d_system_port)
        _post(port, message);
    else if (d_senders.note_done())
        _post(port, d_sender_done);
}

void pdu_block::expect_messages(const pmt::pmt_t &port)
{
    if (port == d_in_port)
        d_senders.note_sender(true);
}

void pdu_block::end(const pmt::pmt_t &message)
{
    if (message != d_sender_done)
        d_user_done = message;
    else if (!d_senders.have_ended())
        return; /* left over from before this start */
    /* "done" has a queue of its own, and so can overtake the last PDUs. */
    drain();
    finish();
    hand_over_messages(*this);
    system_handler(message);
}

void pdu_block::begin_run()
{
    d_user_done = nullptr;
    finish();
}

bool pdu_block::start()
{
    resumable::start();
    /* After unlock(), a sender that is done says so again, but the user does not. */
    if (d_user_done)
        _post(d_system_port, d_user_done);
    return true;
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
}

void pdu_block::receive(const pmt::pmt_t &message)
{
    unwrap(message, [this](const auto &metadata, const auto &items) { take(metadata, items); });
}

void pdu_block::unwrap(const pmt::pmt_t &message, const pdu_taker &taker)
{
    try {
        if (!pmt::is_pair(message) || !pmt::is_dict(pmt::car(message)))
            throw std::invalid_argument("a PDU is a pair of a dictionary and a vector, not " +
                                        describe(message));
        taker(pmt::car(message), pmt::cdr(message));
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
