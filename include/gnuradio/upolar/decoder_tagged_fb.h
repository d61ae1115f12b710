/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_DECODER_TAGGED_FB_H
#define GNURADIO_UPOLAR_DECODER_TAGGED_FB_H

#include <gnuradio/block.h>
#include <gnuradio/upolar/decoder_control.h>

namespace gr::upolar
{

/*!
 * decoder_pdu for tagged streams. Good packets form the output stream, with their metadata as tags
 * on their first item. Failed packets leave as PDUs, by the message port "fail". The counters are
 * those of decoder_pdu, and "items_dropped" for input outside any packet.
 */
class GR_UPOLAR_API decoder_tagged_fb : virtual public gr::block, virtual public decoder_control
{
public:
    using sptr = std::shared_ptr<decoder_tagged_fb>;

    static sptr make(const std::string &code, const std::string &channel = "auto",
                     int list_size = 8, const decoder_options &options = {}, bool packed = true,
                     const std::string &length_tag = "packet_len");
};

} // namespace gr::upolar

#endif
