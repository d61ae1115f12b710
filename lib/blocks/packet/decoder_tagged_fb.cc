/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "packet/packet_decoder.h"
#include "packet/tagged_block.h"

#include <gnuradio/upolar/decoder_tagged_fb.h>

namespace gr::upolar
{

namespace
{

class decoder_tagged_fb_impl : public decoder_tagged_fb, public tagged_block, public packet_decoder
{
public:
    decoder_tagged_fb_impl(const std::string &code, const std::string &channel, int list_size,
                           const decoder_options &options, bool packed,
                           const std::string &length_tag)
        : gr::block("upolar_decoder_tagged_fb", io_signature::make(1, 1, sizeof(float)),
                    io_signature::make(1, 1, 1)),
          tagged_block(length_tag), packet_decoder(code, channel, list_size, options, packed),
          d_longest(upolar_packet_frames(UPOLAR_MAX_PACKET, k()) * n())
    {
        /* Stock tagged-stream blocks on either side need room for a whole packet, twice over. */
        const size_t input = std::max(2 * d_longest + 2, frames_to_buffer() * n());
        const size_t output = 2 * UPOLAR_MAX_PACKET * (packed ? 1 : 8) + 2;
        set_shape(n() * (packed ? 8 : 1), k(), std::min(input, MOST_BUFFERED_ITEMS), output);
    }

    counter_map counters() const override { return with_drops(packet_decoder::counters()); }

private:
    size_t max_items() const override { return d_longest; }

    void take_packet(const pmt::pmt_t &metadata, const void *items, size_t count) override
    {
        enqueue(metadata, pmt::init_f32vector(count, static_cast<const float *>(items)), true);
        if (frames_queued() >= frames_to_buffer())
            decode_queue();
    }

    void idle() override { decode_queue(); }

    void finish() override
    {
        tagged_block::finish();
        publish(true);
    }

    void deliver(const pmt::pmt_t &metadata, const pmt::pmt_t &items) override
    {
        size_t size = 0;
        const uint8_t *bytes = pmt::u8vector_elements(items, size);
        tag_packet(metadata, size);
        std::copy_n(bytes, size, reserve(size));
        commit(size);
    }

    const size_t d_longest;
};

} // namespace

decoder_tagged_fb::sptr decoder_tagged_fb::make(const std::string &code, const std::string &channel,
                                                int list_size, const decoder_options &options,
                                                bool packed, const std::string &length_tag)
{
    return gnuradio::make_block_sptr<decoder_tagged_fb_impl>(code, channel, list_size, options,
                                                             packed, length_tag);
}

} // namespace gr::upolar
