/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_FEC_ENCODER_H
#define GNURADIO_UPOLAR_FEC_ENCODER_H

#include <gnuradio/fec/generic_encoder.h>
#include <gnuradio/upolar/api.h>

#include <optional>

namespace gr::upolar
{

/*!
 * An encoder definition for GNU Radio's FEC API. The tagged and asynchronous wrappers may give it
 * any number of bits: it splits them over frames, and zeros complete the last.
 */
class GR_UPOLAR_API fec_encoder : public gr::fec::generic_encoder
{
public:
    using sptr = std::shared_ptr<fec_encoder>;

    /*!
     * \param mtu the wrapper's MTU in bytes, by which it sizes its buffers. Bits that would be
     *            padded past it are reported and dropped.
     */
    static sptr make(const std::string &code, int mtu = 1500);
    /*!
     * The code "auto" makes each packet one frame, of a code fitted to its length.
     * \param rate for "auto" alone: from 1/16 to 15/16, and 1/2 if empty
     */
    static sptr make(const std::string &code, int mtu, std::optional<double> rate);

protected:
    fec_encoder() : generic_encoder("upolar_encoder") {}
};

} // namespace gr::upolar

#endif
