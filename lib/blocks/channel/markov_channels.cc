/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "changing_model.h"
#include "running/resumable.h"

#include <gnuradio/upolar/baseband.h>

namespace gr::upolar
{

namespace
{

using model = upolar_baseband_model;
using changing_baseband =
    changing_model<upolar_baseband, model, upolar_baseband_set, upolar_baseband_destroy>;

template <typename Interface>
class markov_channel : public resumable<Interface>, protected changing_baseband
{
public:
    void set_good_run(double samples) override
    {
        change([=](model &next) { next.run[0] = samples; });
    }

    void set_bad_run(double samples) override
    {
        change([=](model &next) { next.run[1] = samples; });
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        call(upolar_baseband_run, static_cast<const float *>(inputs[0]), count,
             static_cast<float *>(outputs[0]),
             outputs.size() > 1 ? static_cast<uint8_t *>(outputs[1]) : nullptr);
        return count;
    }

protected:
    markov_channel(const model &first, uint64_t seed)
        : changing_baseband(first, checked(upolar_baseband_create, &first, seed))
    {
    }
};

io_signature::sptr samples_in()
{
    return io_signature::make(1, 1, sizeof(gr_complex));
}

io_signature::sptr samples_and_states_out()
{
    return io_signature::makev(1, 2, {sizeof(gr_complex), sizeof(uint8_t)});
}

class fading_channel_impl : public markov_channel<fading_channel_cc>
{
public:
    fading_channel_impl(const model &first, uint64_t seed)
        : gr::sync_block("upolar_fading_channel_cc", samples_in(), samples_and_states_out()),
          markov_channel(first, seed)
    {
    }

    void set_sigma(double sigma) override
    {
        change([=](model &next) { next.sigma[0] = next.sigma[1] = sigma; });
    }

    void set_gain_bad(double gain) override
    {
        change([=](model &next) { next.gain[1] = gain; });
    }
};

class impulsive_channel_impl : public markov_channel<impulsive_channel_cc>
{
public:
    impulsive_channel_impl(const model &first, uint64_t seed)
        : gr::sync_block("upolar_impulsive_channel_cc", samples_in(), samples_and_states_out()),
          markov_channel(first, seed)
    {
    }

    void set_sigma_good(double sigma) override
    {
        change([=](model &next) { next.sigma[0] = sigma; });
    }

    void set_sigma_bad(double sigma) override
    {
        change([=](model &next) { next.sigma[1] = sigma; });
    }
};

} // namespace

fading_channel_cc::sptr fading_channel_cc::make(double good_run, double bad_run, double sigma,
                                                double gain_bad, uint64_t seed)
{
    return gnuradio::make_block_sptr<fading_channel_impl>(
        model{{good_run, bad_run}, {1, gain_bad}, {sigma, sigma}}, seed);
}

impulsive_channel_cc::sptr impulsive_channel_cc::make(double good_run, double bad_run,
                                                      double sigma_good, double sigma_bad,
                                                      uint64_t seed)
{
    return gnuradio::make_block_sptr<impulsive_channel_impl>(
        model{{good_run, bad_run}, {1, 1}, {sigma_good, sigma_bad}}, seed);
}

} // namespace gr::upolar
