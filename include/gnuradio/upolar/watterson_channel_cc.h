/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_WATTERSON_CHANNEL_CC_H
#define GNURADIO_UPOLAR_WATTERSON_CHANNEL_CC_H

#include <gnuradio/sync_block.h>
#include <gnuradio/upolar/api.h>
#include <upolar/fading.h>

namespace gr::upolar
{

/*! The channel of <upolar/fading.h>, in its units. It starts as one steady path without noise. */
class GR_UPOLAR_API watterson_channel_cc : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<watterson_channel_cc>;

    static sptr make(uint64_t seed = 0);

    virtual void set_paths(const std::vector<size_t> &delays, double spread) = 0;
    virtual void set_offset(double offset) = 0;
    virtual void set_noise(double noise) = 0;
};

} // namespace gr::upolar

#endif
