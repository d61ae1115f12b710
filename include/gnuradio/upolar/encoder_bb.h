/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_ENCODER_BB_H
#define GNURADIO_UPOLAR_ENCODER_BB_H

#include <gnuradio/block.h>
#include <gnuradio/upolar/decoder_control.h>

namespace gr::upolar
{

/*!
 * Encodes a stream: k payload bits in, n code bits out, one per byte. A tag moves to the first
 * item of its frame. When a finite input ends mid-frame, zeros complete the frame.
 */
class GR_UPOLAR_API encoder_bb : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<encoder_bb>;

    /*! \param packed the input holds eight bits per byte, MSB first; k may be any number */
    static sptr make(const std::string &code, bool packed = false);

    /*! "frames" and "bits_padded". */
    virtual counter_map counters() const = 0;
};

} // namespace gr::upolar

#endif
