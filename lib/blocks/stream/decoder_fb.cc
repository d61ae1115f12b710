/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decoding/decoder_block.h"
#include "stream/payload_block.h"

#include <gnuradio/upolar/decoder_fb.h>

namespace gr::upolar
{

namespace
{

class decoder_fb_impl : public decoder_fb, public decoder_block, public payload_block
{
public:
    decoder_fb_impl(const std::string &code, const std::string &channel, int list_size,
                    const decoder_options &options, bool packed)
        : gr::block("upolar_decoder_fb", io_signature::make(1, 1, sizeof(float)),
                    io_signature::make(1, 1, 1)),
          decoder_block(code, channel, list_size, options), payload_block(k(), packed)
    {
        const size_t frames = frames_to_buffer();
        set_shape(n() * item_bits(), k(), frames * n(), 2 * frames * k() / item_bits());
    }

    counter_map counters() const override
    {
        counter_map totals = decoder_pool::counters();
        totals["samples_dropped"] = d_dropped;
        return totals;
    }

private:
    size_t items_wanted() const override { return n() - d_held.size(); }

    size_t take(const void *items, size_t count) override
    {
        const auto *in = static_cast<const float *>(items);
        if (d_held.empty() && count >= n())
            return n() * decode_frames(in, count / n(), true);
        count = std::min(count, items_wanted());
        keep_tags(d_frames * n() + d_held.size(), count);
        d_held.insert(d_held.end(), in, in + count);
        if (d_held.size() == n()) {
            decode_frames(d_held.data(), 1, false);
            d_held.clear();
        }
        return count;
    }

    void finish() override
    {
        finish_frames();
        forget();
        publish(true);
    }

    void forget() override
    {
        if (!d_held.empty())
            d_logger->warn("the input ended mid-frame: dropped the last {:d} samples, since a "
                           "frame has {:d}",
                           d_held.size(), n());
        d_dropped += d_held.size();
        d_held.clear();
        forget_frames();
    }

    /* Decodes at least one of `count` frames, and returns how many. */
    size_t decode_frames(const float *samples, size_t count, bool from_input)
    {
        d_starts.resize(count);
        for (size_t i = 0; i < count; i++)
            d_starts[i] = samples + i * n();
        d_payloads.resize(std::max(d_payloads.size(), count * k()));
        const auto &results = decode_and_report(d_starts.data(), count, d_payloads.data());
        if (from_input)
            keep_tags(d_frames * n(), results.size() * n());
        for (size_t i = 0; i < results.size(); i++)
            send_frame(&d_payloads[i * k()], results[i].ok, results[i].list_size, ++d_frames * n());
        warn_if_failed(results, d_failed, *d_logger);
        return results.size();
    }

    std::vector<float> d_held; /* a frame that the input buffer could not show whole */
    std::vector<const float *> d_starts;
    std::vector<uint8_t> d_payloads;
    uint64_t d_frames = 0;
    std::atomic<uint64_t> d_dropped{0};
    warning d_failed;
};

} // namespace

decoder_fb::sptr decoder_fb::make(const std::string &code, const std::string &channel,
                                  int list_size, const decoder_options &options, bool packed)
{
    return gnuradio::make_block_sptr<decoder_fb_impl>(code, channel, list_size, options, packed);
}

} // namespace gr::upolar
