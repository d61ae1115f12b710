/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_MODEM_BLOCKS_H
#define GNURADIO_UPOLAR_MODEM_BLOCKS_H

/*
 * The whole modem for C++, as GRC generates it. The burst waveform's ends are in waveform.h, and
 * take the settings that are made here. All throw std::invalid_argument for a bad setting.
 */

#include <gnuradio/hier_block2.h>
#include <gnuradio/upolar/decoder_pdu.h>
#include <gnuradio/upolar/modem.h>
#include <gnuradio/upolar/waveform.h>
#include <upolar/tuning.h>

namespace gr::upolar
{

GR_UPOLAR_API upolar_waveform preset_waveform(const std::string &preset, double sample_rate);
GR_UPOLAR_API void set_audio_centre(upolar_waveform &waveform, double sample_rate, double hertz);
/*! Of "bpsk", "qpsk", "16qam" or "64qam". */
GR_UPOLAR_API unsigned bits_per_symbol(const std::string &modulation);

/*! The filter behind a frame_modulator, for a signal whose rms is 1. */
GR_UPOLAR_API std::vector<float> frame_pulse(int sps, double rolloff);

/*! Port "in" takes PDUs of bytes: encoder_pdu, frame_modulator and the pulse's filter. */
class GR_UPOLAR_API frame_transmitter : virtual public gr::hier_block2
{
public:
    using sptr = std::shared_ptr<frame_transmitter>;

    static sptr make(const std::string &code, int bits_per_symbol = 1, int sps = 4,
                     double rolloff = 0.35, int preamble = 0, int pilot_spacing = 32,
                     bool continuous = false, bool packed = true);

    /*! 0.5 at first. */
    virtual void set_amplitude(double amplitude) = 0;
    virtual void set_queue_limit(size_t bytes) = 0;
};

/*! Joins the two, with the decoder's message ports and the demodulator's as "frames". */
class GR_UPOLAR_API frame_receiver : virtual public gr::hier_block2
{
public:
    using sptr = std::shared_ptr<frame_receiver>;

    /*! The decoder must take `fragments`. */
    static sptr make(const frame_demodulator::sptr &demodulator, const decoder_pdu::sptr &decoder);

    virtual void set_channel(const std::string &channel) = 0;
    virtual void set_list_size(int list_size) = 0;
};

} // namespace gr::upolar

#endif
