/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_BASEBAND_H
#define GNURADIO_UPOLAR_BASEBAND_H

/*
 * Channels with memory for complex samples. A run is the mean stay in a state, in samples, and a
 * sigma is that of the noise in each of I and Q. The optional second output is the true state, one
 * byte a sample: 0 for good and 1 for bad.
 */

#include <gnuradio/sync_block.h>
#include <gnuradio/upolar/api.h>

namespace gr::upolar
{

/*! The gain drops from 1 to `gain_bad` in the bad state. */
class GR_UPOLAR_API fading_channel_cc : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<fading_channel_cc>;

    static sptr make(double good_run = 60, double bad_run = 20, double sigma = 0.62,
                     double gain_bad = 0.2, uint64_t seed = 0);

    virtual void set_good_run(double samples) = 0;
    virtual void set_bad_run(double samples) = 0;
    virtual void set_sigma(double sigma) = 0;
    virtual void set_gain_bad(double gain) = 0;
};

/*! The noise rises from `sigma_good` to `sigma_bad` in the bad state. */
class GR_UPOLAR_API impulsive_channel_cc : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<impulsive_channel_cc>;

    static sptr make(double good_run = 40, double bad_run = 10, double sigma_good = 0.655,
                     double sigma_bad = 5, uint64_t seed = 0);

    virtual void set_good_run(double samples) = 0;
    virtual void set_bad_run(double samples) = 0;
    virtual void set_sigma_good(double sigma) = 0;
    virtual void set_sigma_bad(double sigma) = 0;
};

} // namespace gr::upolar

#endif
