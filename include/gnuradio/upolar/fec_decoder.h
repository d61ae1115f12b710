/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_FEC_DECODER_H
#define GNURADIO_UPOLAR_FEC_DECODER_H

#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/upolar/decoder_control.h>

#include <optional>

namespace gr::upolar
{

/*!
 * A decoder definition for GNU Radio's FEC API. The tagged and asynchronous wrappers may give it
 * any whole number of frames. That API has no place for a CRC result: see counters().
 */
class GR_UPOLAR_API fec_decoder : public gr::fec::generic_decoder, virtual public decoder_control
{
public:
    using sptr = std::shared_ptr<fec_decoder>;

    static sptr make(const std::string &code, const std::string &channel = "auto",
                     int list_size = 8, const decoder_options &options = {});
    /*! \param rate that of the encoder, for the code "auto" alone */
    static sptr make(const std::string &code, const std::string &channel, int list_size,
                     const decoder_options &options, std::optional<double> rate);

    /*! gr-fec's extended decoders call this while they are made, and so run the check below. */
    int get_input_item_size() override;
    /*! For the Python bindings, since those wrappers are Python. `check` refuses one by throwing.
     */
    static void check_wrappers_with(void (*check)());

protected:
    fec_decoder() : generic_decoder("upolar_decoder") {}
};

} // namespace gr::upolar

#endif
