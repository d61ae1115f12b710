/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "handles.h"
#include "stream/encoding_block.h"

#include <gnuradio/upolar/encoder_bc.h>
#include <upolar/symbols.h>

namespace gr::upolar
{

namespace
{

/* Enough for their length to give the mean rate. */
constexpr uint64_t MANY_FRAMES = 1920;

class encoder_bc_impl : public encoder_bc, public encoding_block
{
public:
    encoder_bc_impl(const std::string &code, const std::vector<gr_complex> &points, bool packed)
        : gr::block("upolar_encoder_bc", io_signature::make(1, 1, 1),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_code(open_code(code)),
          d_encoder(checked(upolar_symbol_encoder_create, d_code.get(),
                            reinterpret_cast<const float *>(points.data()), points.size()))
    {
        set_frames(upolar_code_k(d_code.get()), packed, MANY_FRAMES,
                   upolar_symbol_encoder_length(d_encoder.get(), MANY_FRAMES));
    }

    counter_map counters() const override { return totals(); }

private:
    size_t length(size_t frames) const override
    {
        return upolar_symbol_encoder_length(d_encoder.get(), frames);
    }

    void write_frames(const uint8_t *payload, size_t frames, uint8_t *items) override
    {
        auto *out = reinterpret_cast<float *>(items);
        for (size_t i = 0; i < frames; i++, payload += upolar_code_k(d_code.get()))
            out += 2 * upolar_symbol_encode(d_encoder.get(), payload, out);
    }

    void forget() override
    {
        encoding_block::forget();
        upolar_symbol_encoder_reset(d_encoder.get());
    }

    const code_handle d_code;
    const std::unique_ptr<upolar_symbol_encoder, destroyer<upolar_symbol_encoder_destroy>>
        d_encoder;
};

} // namespace

encoder_bc::sptr encoder_bc::make(const std::string &code, const std::vector<gr_complex> &points,
                                  bool packed)
{
    return gnuradio::make_block_sptr<encoder_bc_impl>(code, points, packed);
}

} // namespace gr::upolar
