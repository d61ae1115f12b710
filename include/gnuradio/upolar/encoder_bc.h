/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_ENCODER_BC_H
#define GNURADIO_UPOLAR_ENCODER_BC_H

#include <gnuradio/block.h>
#include <gnuradio/upolar/decoder_control.h>

namespace gr::upolar
{

/*!
 * Encodes a stream of payload bits into symbols for decoder_cb, one in 16 of them known. A tag
 * moves to the first item of its frame. When a finite input ends mid-frame, zeros complete it.
 */
class GR_UPOLAR_API encoder_bc : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<encoder_bc>;

    /*!
     * \param points 2, 4, ... 256 of them, by their labels, as a constellation's points() gives
     * \param packed the input holds eight bits per byte, MSB first; k may be any number
     */
    static sptr make(const std::string &code, const std::vector<gr_complex> &points,
                     bool packed = false);

    /*! "frames" and "bits_padded". */
    virtual counter_map counters() const = 0;
};

} // namespace gr::upolar

#endif
