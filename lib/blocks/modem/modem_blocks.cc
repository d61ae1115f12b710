/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "handles.h"

#include <gnuradio/filter/fir_filter_blk.h>
#include <gnuradio/filter/firdes.h>
#include <gnuradio/upolar/encoder_pdu.h>
#include <gnuradio/upolar/modem_blocks.h>

namespace gr::upolar
{

namespace
{

constexpr int PULSE_SYMBOLS = 12; /* a frame's guard is long enough to flush two such filters */

class frame_transmitter_impl : public frame_transmitter
{
public:
    frame_transmitter_impl(const encoder_pdu::sptr &encoder, frame_modulator::sptr modulator,
                           const std::vector<float> &pulse)
        : gr::hier_block2("upolar_frame_transmitter", io_signature::make(0, 0, 0),
                          modulator->output_signature()),
          d_modulator(std::move(modulator))
    {
        const auto shaper = filter::fir_filter_ccf::make(1, pulse);
        message_port_register_hier_in(pmt::mp("in"));
        msg_connect(self(), "in", encoder, "in");
        msg_connect(encoder, "out", d_modulator, "in");
        connect(d_modulator, 0, shaper, 0);
        connect(shaper, 0, self(), 0);
        d_modulator->set_amplitude(upolar_waveform_defaults().amplitude);
    }

    void set_amplitude(double amplitude) override { d_modulator->set_amplitude(amplitude); }
    void set_queue_limit(size_t bytes) override { d_modulator->set_queue_limit(bytes); }

private:
    const frame_modulator::sptr d_modulator;
};

class frame_receiver_impl : public frame_receiver
{
public:
    frame_receiver_impl(const frame_demodulator::sptr &demodulator, decoder_pdu::sptr decoder)
        : gr::hier_block2("upolar_frame_receiver", demodulator->input_signature(),
                          io_signature::make(0, 0, 0)),
          d_decoder(std::move(decoder))
    {
        connect(self(), 0, demodulator, 0);
        msg_connect(demodulator, "out", d_decoder, "in");
        message_port_register_hier_in(pmt::mp("command"));
        msg_connect(self(), "command", d_decoder, "command");
        for (const char *port : {"out", "fail", "model", "stats"}) {
            message_port_register_hier_out(pmt::mp(port));
            msg_connect(d_decoder, port, self(), port);
        }
        message_port_register_hier_out(pmt::mp("frames"));
        msg_connect(demodulator, "out", self(), "frames");
    }

    void set_channel(const std::string &channel) override { d_decoder->set_channel(channel); }
    void set_list_size(int list_size) override { d_decoder->set_list_size(list_size); }

private:
    const decoder_pdu::sptr d_decoder;
};

} // namespace

upolar_waveform preset_waveform(const std::string &preset, double sample_rate)
{
    upolar_waveform waveform;
    upolar_error error{};
    if (upolar_waveform_preset(preset.c_str(), sample_rate, &waveform, &error) != UPOLAR_OK)
        throw_error(error);
    return waveform;
}

void set_audio_centre(upolar_waveform &waveform, double sample_rate, double hertz)
{
    upolar_error error{};
    if (upolar_waveform_set_audio_centre(&waveform, sample_rate, hertz, &error) != UPOLAR_OK)
        throw_error(error);
}

unsigned bits_per_symbol(const std::string &modulation)
{
    std::string name;
    for (const unsigned char letter : modulation)
        if (std::isalnum(letter))
            name += char(std::tolower(letter));
    for (const auto &[known, bits] :
         {std::pair{"bpsk", 1U}, {"qpsk", 2U}, {"16qam", 4U}, {"64qam", 6U}})
        if (name == known)
            return bits;
    throw std::invalid_argument("the modulation must be one of bpsk, qpsk, 16qam, 64qam, not '" +
                                modulation + "'");
}

std::vector<float> frame_pulse(int sps, double rolloff)
{
    return filter::firdes::root_raised_cosine(sps, sps, 1, rolloff, PULSE_SYMBOLS * sps + 1);
}

frame_transmitter::sptr frame_transmitter::make(const std::string &code, int bits_per_symbol,
                                                int sps, double rolloff, int preamble,
                                                int pilot_spacing, bool continuous, bool packed)
{
    const auto modulator =
        frame_modulator::make(code, bits_per_symbol, sps, preamble, pilot_spacing, continuous);
    return gnuradio::make_block_sptr<frame_transmitter_impl>(encoder_pdu::make(code, packed),
                                                             modulator, frame_pulse(sps, rolloff));
}

frame_receiver::sptr frame_receiver::make(const frame_demodulator::sptr &demodulator,
                                          const decoder_pdu::sptr &decoder)
{
    return gnuradio::make_block_sptr<frame_receiver_impl>(demodulator, decoder);
}

} // namespace gr::upolar
