/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_DECODER_CONTROL_H
#define GNURADIO_UPOLAR_DECODER_CONTROL_H

#include <gnuradio/upolar/api.h>

#include <cstdint>
#include <map>
#include <string>

namespace gr::upolar
{

/*! Running totals, by name. */
using counter_map = std::map<std::string, uint64_t>;

/*! The options that every form of the decoder has. */
struct decoder_options {
    bool adaptive = true;           //!< start with one path; grow the list while the CRC fails
    bool precise = false;           //!< no arithmetic shortcuts
    std::string method = "default"; //!< or "exact", "multistage", "parity", "blind"
    int threads = 1;                //!< frames decoded at once; they still come out in order
    double work_budget = 0;         //!< mean list paths allowed per frame; 0 for no limit
};

/*!
 * What every form of the decoder offers while it runs. Changes take effect at a frame edge.
 *
 * Decoder blocks also have three message ports. "command" takes a pair or a dictionary with the
 * keys "channel" and "list_size". "model" gives what an "auto" decoder has learnt: a dictionary
 * with "channel" (the bytes of a channel file), "states", "information_rate" and "frame". "stats"
 * gives a pair: a dictionary of the counters and "snr_db", and that number again.
 */
class GR_UPOLAR_API decoder_control
{
public:
    virtual ~decoder_control() = default;

    virtual void set_channel(const std::string &channel) = 0;
    virtual void set_list_size(int list_size) = 0;
    virtual std::string channel() const = 0;
    virtual int list_size() const = 0;

    /*!
     * "frames", "frames_failed", "frames_limited" (by the work budget), "frames_inverted" and
     * "work" (list paths run), and what the block's own header names.
     */
    virtual counter_map counters() const = 0;
};

} // namespace gr::upolar

#endif
