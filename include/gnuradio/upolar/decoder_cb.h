/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_DECODER_CB_H
#define GNURADIO_UPOLAR_DECODER_CB_H

#include <gnuradio/block.h>
#include <gnuradio/upolar/decoder_control.h>

namespace gr::upolar
{

/*!
 * Decodes the symbols of encoder_bc, at one sample each. It finds the frame edge, and learns the
 * gain, carrier, fading, echoes and noise; so its channel is always "auto".
 *
 * The frames that pass come out. Each has the tags "crc_ok" and "list_size" and those of its
 * samples, and the first of a lock has "sync", whose value is the number of its first sample.
 *
 * Port "frames" gives each frame's equalised symbols as a PDU, and "model" what was learnt of it.
 * The counters include "locks", "locked" and "samples_dropped" (those in no frame).
 */
class GR_UPOLAR_API decoder_cb : virtual public gr::block, virtual public decoder_control
{
public:
    using sptr = std::shared_ptr<decoder_cb>;

    /*!
     * \param points the same as the encoder's, at any scale
     * \param packed give eight bits per byte, MSB first; zeros complete a stream's last byte
     * \param keep_failed give the best guess of each frame that was found but failed
     */
    static sptr make(const std::string &code, const std::vector<gr_complex> &points,
                     int list_size = 32, const decoder_options &options = {}, bool packed = false,
                     bool keep_failed = false);
};

} // namespace gr::upolar

#endif
