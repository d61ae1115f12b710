/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_CHANNEL_BF_H
#define GNURADIO_UPOLAR_CHANNEL_BF_H

#include <gnuradio/sync_block.h>
#include <gnuradio/upolar/api.h>

namespace gr::upolar
{

/*!
 * Simulates a finite-state channel: one bit per byte in, one float out. An optional second output
 * gives the state after each symbol, as a byte.
 */
class GR_UPOLAR_API channel_bf : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<channel_bf>;

    static sptr make(const std::string &channel, uint64_t seed = 0);

    /*! The new channel starts from its stationary law, with fresh noise. */
    virtual void set_channel(const std::string &channel) = 0;
    virtual std::string channel() const = 0;
};

} // namespace gr::upolar

#endif
