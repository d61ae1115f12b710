/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "frame_encoder.h"
#include "stream/encoding_block.h"

#include <gnuradio/upolar/encoder_bb.h>

namespace gr::upolar
{

namespace
{

class encoder_bb_impl : public encoder_bb, public encoding_block
{
public:
    encoder_bb_impl(const std::string &code, bool packed)
        : gr::block("upolar_encoder_bb", io_signature::make(1, 1, 1), io_signature::make(1, 1, 1)),
          d_encoder(code)
    {
        set_frames(d_encoder.k(), packed, 1, d_encoder.n());
    }

    counter_map counters() const override { return totals(); }

private:
    size_t length(size_t frames) const override { return frames * d_encoder.n(); }

    void write_frames(const uint8_t *payload, size_t frames, uint8_t *items) override
    {
        d_encoder.encode(payload, frames, items);
    }

    frame_encoder d_encoder;
};

} // namespace

encoder_bb::sptr encoder_bb::make(const std::string &code, bool packed)
{
    return gnuradio::make_block_sptr<encoder_bb_impl>(code, packed);
}

} // namespace gr::upolar
