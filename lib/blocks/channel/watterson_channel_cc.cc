/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "changing_model.h"
#include "running/resumable.h"

#include <gnuradio/upolar/watterson_channel_cc.h>

namespace gr::upolar
{

namespace
{

constexpr upolar_fading_model STEADY{sizeof(upolar_fading_model), 0, {}, 0, 0, 0};

class watterson_channel_impl
    : public resumable<watterson_channel_cc>,
      changing_model<upolar_fading, upolar_fading_model, upolar_fading_set, upolar_fading_destroy>
{
public:
    explicit watterson_channel_impl(uint64_t seed)
        : gr::sync_block("upolar_watterson_channel_cc",
                         io_signature::make(1, 1, sizeof(gr_complex)),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          changing_model(STEADY, checked(upolar_fading_create, &STEADY, seed, seed))
    {
    }

    void set_paths(const std::vector<size_t> &delays, double spread) override
    {
        if (delays.empty() || delays.size() > UPOLAR_FADING_MAX_PATHS)
            throw std::invalid_argument("the number of paths must be from 1 to " +
                                        std::to_string(UPOLAR_FADING_MAX_PATHS) + ", not " +
                                        std::to_string(delays.size()));
        change([&](upolar_fading_model &next) {
            std::copy(delays.begin(), delays.end(), next.delays);
            next.echoes = delays.size() - 1;
            next.spread = spread;
        });
    }

    void set_offset(double offset) override
    {
        change([=](upolar_fading_model &next) { next.offset = offset; });
    }

    void set_noise(double noise) override
    {
        change([=](upolar_fading_model &next) { next.noise = noise; });
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        call(upolar_fading_run, static_cast<const float *>(inputs[0]), count,
             static_cast<float *>(outputs[0]));
        return count;
    }
};

} // namespace

watterson_channel_cc::sptr watterson_channel_cc::make(uint64_t seed)
{
    return gnuradio::make_block_sptr<watterson_channel_impl>(seed);
}

} // namespace gr::upolar
