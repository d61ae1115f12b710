/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_ENCODER_TAGGED_BB_H
#define GNURADIO_UPOLAR_ENCODER_TAGGED_BB_H

#include <gnuradio/block.h>
#include <gnuradio/upolar/decoder_control.h>

namespace gr::upolar
{

/*!
 * encoder_pdu for tagged streams. A packet's tags move to the first of its code bits. Packets need
 * not fit the buffers. Items outside a packet, and packets cut short, are reported and dropped.
 */
class GR_UPOLAR_API encoder_tagged_bb : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<encoder_tagged_bb>;

    static sptr make(const std::string &code, bool packed = true,
                     const std::string &length_tag = "packet_len");

    /*! "packets", "frames", "packets_dropped" and "items_dropped". */
    virtual counter_map counters() const = 0;
};

} // namespace gr::upolar

#endif
