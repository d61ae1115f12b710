/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_ENCODER_PDU_H
#define GNURADIO_UPOLAR_ENCODER_PDU_H

#include <gnuradio/block.h>
#include <gnuradio/upolar/decoder_control.h>

namespace gr::upolar
{

/*!
 * Encodes packets. Port "in" takes PDUs of 0 to 65536 bytes. Port "out" gives a PDU with the code
 * bits of all the packet's frames, one per byte, and the same metadata. Any other message is
 * reported and dropped.
 */
class GR_UPOLAR_API encoder_pdu : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<encoder_pdu>;

    /*!
     * \param packed    false if the input holds one bit per byte, in multiples of eight
     * \param fragments give one PDU per frame instead of one per packet
     */
    static sptr make(const std::string &code, bool packed = true, bool fragments = false);

    /*! "packets", "frames" and "packets_dropped". */
    virtual counter_map counters() const = 0;
};

} // namespace gr::upolar

#endif
