/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_STATE_ESTIMATOR_FF_H
#define GNURADIO_UPOLAR_STATE_ESTIMATOR_FF_H

#include <gnuradio/sync_block.h>
#include <gnuradio/upolar/api.h>

namespace gr::upolar
{

/*!
 * For displays: turns each soft symbol into the probability that the channel was in a bad state,
 * which is any but state 0. It holds nothing back, so it looks ahead only as far as its input has
 * arrived.
 */
class GR_UPOLAR_API state_estimator_ff : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<state_estimator_ff>;

    /*!
     * \param channel "auto" fits two states to each window, and gives 0 until it has a model
     * \param window  samples, from 256 to 2^20
     */
    static sptr make(const std::string &channel = "auto", int window = 8192);
};

} // namespace gr::upolar

#endif
