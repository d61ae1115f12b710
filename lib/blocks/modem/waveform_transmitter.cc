/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "changing_model.h"
#include "modem/burst_source.h"
#include "packing.h"

#include <gnuradio/upolar/waveform.h>
#include <upolar/tuning.h>

namespace gr::upolar
{

namespace
{

/* The receiver's own delay, under 256, and as much again for the filters of a simulated channel. */
constexpr double IDLE_TAIL_SYMBOLS = 512;

class waveform_transmitter_impl : public waveform_transmitter,
                                  public burst_source,
                                  changing_model<upolar_transmitter, upolar_waveform,
                                                 upolar_transmitter_set, upolar_transmitter_destroy>
{
public:
    waveform_transmitter_impl(const upolar_waveform &waveform, bool continuous, bool packed)
        : gr::sync_block("upolar_waveform_transmitter", io_signature::make(0, 0, 0),
                         stream_of(waveform.sampling)),
          burst_source(continuous, size_t(IDLE_TAIL_SYMBOLS * waveform.sampling.sps)),
          changing_model(waveform, checked(upolar_transmitter_create, &waveform)), d_packed(packed)
    {
    }

    counter_map counters() const override { return burst_counters(); }

    void set_bits_per_symbol(unsigned bits) override
    {
        change([=](upolar_waveform &next) { next.bits_per_symbol = bits; });
    }

    void set_rate(double rate) override
    {
        change([=](upolar_waveform &next) { next.rate = rate; });
    }

    void set_amplitude(double amplitude) override
    {
        change([=](upolar_waveform &next) { next.amplitude = amplitude; });
    }

private:
    size_t burst_length(const bytes &items) const override
    {
        if (!d_packed && items.size() % 8 != 0)
            throw std::invalid_argument("a packet of bits must hold a multiple of 8, not " +
                                        std::to_string(items.size()));
        const size_t size = d_packed ? items.size() : items.size() / 8;
        const size_t most = call(upolar_transmitter_max_size);
        if (size > most)
            throw std::invalid_argument("a packet holds at most " + std::to_string(most) +
                                        " bytes, not " + std::to_string(size));
        return call(upolar_transmitter_length, size);
    }

    size_t begin_burst(const bytes &items) override
    {
        bytes packet = items;
        if (!d_packed) {
            packet.resize(items.size() / 8);
            pack_bytes(items.data(), packet.size(), packet.data());
        }
        return call([&](upolar_transmitter *transmitter) {
            upolar_error error{};
            if (upolar_transmitter_start(transmitter, packet.data(), packet.size(), &error) !=
                UPOLAR_OK)
                throw_error(error);
            return upolar_transmitter_length(transmitter, packet.size());
        });
    }

    size_t write_burst(const bytes &, size_t, void *out, size_t room) override
    {
        return call(upolar_transmitter_read, static_cast<float *>(out), room);
    }

    const bool d_packed;
};

} // namespace

waveform_transmitter::sptr waveform_transmitter::make(const upolar_waveform &waveform,
                                                      bool continuous, bool packed)
{
    return gnuradio::make_block_sptr<waveform_transmitter_impl>(waveform, continuous, packed);
}

} // namespace gr::upolar
