/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_DECODER_PDU_H
#define GNURADIO_UPOLAR_DECODER_PDU_H

#include <gnuradio/block.h>
#include <gnuradio/upolar/decoder_control.h>

namespace gr::upolar
{

/*!
 * Decodes packets. Port "in" takes PDUs of float samples: a whole number of frames. Any other
 * message is reported and dropped. Good packets go to port "out", and all others to port "fail".
 *
 * A packet keeps the metadata of the PDU that it began in, and gains "crc_ok", "list_size" (the
 * largest that its frames used), "sequence", and "missing": how many packets just before it
 * vanished without a trace.
 *
 * Further counters: "packets" (good ones), "packets_failed", "packets_missing", "packets_lost"
 * (failed and missing together) and "packets_dropped" (bad input).
 */
class GR_UPOLAR_API decoder_pdu : virtual public gr::block, virtual public decoder_control
{
public:
    using sptr = std::shared_ptr<decoder_pdu>;

    /*!
     * \param packed    false to give packets as one bit per byte
     * \param fragments a packet may go on in the next PDU, as when a receiver hands over frames one
     *                  by one and misses some. An empty PDU then ends a transmission.
     */
    static sptr make(const std::string &code, const std::string &channel = "auto",
                     int list_size = 8, const decoder_options &options = {}, bool packed = true,
                     bool fragments = false);
};

} // namespace gr::upolar

#endif
