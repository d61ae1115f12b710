/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/packet_sizes.h"
#include "fec/work_input.h"
#include "frame_encoder.h"
#include "warning.h"

#include <gnuradio/upolar/fec_encoder.h>

#include <utility>

namespace gr::upolar
{

namespace
{

constexpr const char *UNPACK_FIRST = "packed bytes need an Unpack K Bits block first";

class fec_encoder_impl : public fec_encoder
{
public:
    fec_encoder_impl(const std::string &code, int mtu)
        : d_encoder(code), d_mtu(mtu), d_bits(d_encoder.k()), d_last(d_encoder.k())
    {
    }

    double rate() override { return static_cast<double>(d_encoder.n()) / d_encoder.k(); }
    int get_input_size() override { return static_cast<int>(d_bits); }
    int get_output_size() override { return static_cast<int>(d_frames * d_encoder.n()); }

    /* Never refuses: two of the three wrappers would ignore that, and overrun their buffers. */
    bool set_frame_size(unsigned bits) override
    {
        const size_t k = d_encoder.k(), padded = (bits + k - 1) / k;
        d_bits = bits;
        d_frames = padded * k <= 8 * d_mtu ? padded : bits / k;
        return true;
    }

    void generic_work(work_input<gr::fec::generic_encoder> in, void *out) override
    {
        const auto *payload = static_cast<const uint8_t *>(in);
        auto *code_bits = static_cast<uint8_t *>(out);
        const size_t whole = d_bits / d_encoder.k(), rest = d_bits % d_encoder.k();
        d_check(*d_logger, payload, d_bits);
        d_encoder.encode(payload, whole, code_bits);
        if (d_frames > whole) {
            std::fill(std::copy_n(payload + d_bits - rest, rest, d_last.begin()), d_last.end(), 0);
            d_encoder.encode(d_last.data(), 1, code_bits + whole * d_encoder.n());
        } else if (rest > 0) {
            d_too_long(*d_logger, "dropped the last " + std::to_string(rest) + " of " +
                                      std::to_string(d_bits) + " bits: padded to frames of " +
                                      std::to_string(d_encoder.k()) + ", they pass the MTU of " +
                                      std::to_string(d_mtu) + " bytes");
        }
    }

private:
    frame_encoder d_encoder;
    const size_t d_mtu;
    size_t d_bits, d_frames = 1;
    std::vector<uint8_t> d_last;
    warning d_too_long;
    bit_check d_check{UNPACK_FIRST};
};

/* One frame for each packet, of a code fitted to it. */
class fitting_encoder : public fec_encoder
{
public:
    explicit fitting_encoder(const packet_sizes &sizes) : d_sizes(sizes), d_bits(sizes.stream_k())
    {
    }

    /*
     * The tagged wrapper asks just after it has set a size, and moves tags by the answer. The
     * packed asynchronous one asks first, and sizes its buffer by it.
     */
    double rate() override
    {
        return std::exchange(d_just_sized, false) ? 1 / d_sizes.rate()
                                                  : static_cast<double>(d_sizes.most_growth());
    }

    int get_input_size() override { return static_cast<int>(d_bits); }

    int get_output_size() override
    {
        d_just_sized = false;
        return static_cast<int>(d_sizes.n(d_sizes.k_above(d_bits)));
    }

    bool set_frame_size(unsigned bits) override
    {
        d_bits = bits;
        d_just_sized = true;
        return true;
    }

    void generic_work(work_input<gr::fec::generic_encoder> in, void *out) override
    {
        const auto *payload = static_cast<const uint8_t *>(in);
        const size_t k = d_sizes.k_above(d_bits);
        d_check(*d_logger, payload, d_bits);
        if (k > d_bits) {
            d_padding(*d_logger,
                      "padded a packet of " + std::to_string(d_bits) +
                          " bits to whole bytes: only rates such as 1/2 and 1/3 keep every length");
            d_padded.assign(payload, payload + d_bits);
            d_padded.resize(k);
            payload = d_padded.data();
        }
        try {
            if (k > 0)
                d_encoders.find(k, d_sizes.code(k)).encode(payload, 1, static_cast<uint8_t *>(out));
        } catch (const std::invalid_argument &error) {
            d_too_long(*d_logger, "sent zeros for a packet of " + std::to_string(d_bits) +
                                      " bits: " + error.what());
            std::fill_n(static_cast<uint8_t *>(out), d_sizes.n(k), 0);
        }
    }

private:
    const packet_sizes d_sizes;
    size_t d_bits;
    bool d_just_sized = false;
    recent_coders<frame_encoder> d_encoders;
    std::vector<uint8_t> d_padded;
    warning d_padding, d_too_long;
    bit_check d_check{UNPACK_FIRST};
};

} // namespace

fec_encoder::sptr fec_encoder::make(const std::string &code, int mtu)
{
    return make(code, mtu, std::nullopt);
}

fec_encoder::sptr fec_encoder::make(const std::string &code, int mtu, std::optional<double> rate)
{
    if (mtu < 1)
        throw std::invalid_argument("mtu must be at least 1, not " + std::to_string(mtu));
    if (const auto sizes = packet_sizes::of(code, rate))
        return std::make_shared<fitting_encoder>(*sizes);
    return std::make_shared<fec_encoder_impl>(code, mtu);
}

} // namespace gr::upolar
