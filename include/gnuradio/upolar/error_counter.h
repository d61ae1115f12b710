/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_ERROR_COUNTER_H
#define GNURADIO_UPOLAR_ERROR_COUNTER_H

#include <gnuradio/block.h>
#include <gnuradio/upolar/decoder_control.h>

namespace gr::upolar
{

/*!
 * Counts the frame and bit errors of any link, and keeps its place across frames that are lost.
 * Port "stats" gives a pair: a dictionary of the counters, "fer" and "ber"; and "fer" again.
 */
class GR_UPOLAR_API error_counter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<error_counter>;

    /*! For streams of bytes: input 0 takes what was sent, and input 1 what was decoded. */
    static sptr make(int frame_bits, bool packed = false);
    /*! For PDUs of bytes: port "sent" takes what was sent, and port "in" what was decoded. */
    static sptr make_pdu(bool packed = true);

    /*! The fields of upolar_error_counts. */
    virtual counter_map counters() const = 0;
    /*! Both are 0 until there is something to count. */
    virtual double fer() const = 0;
    virtual double ber() const = 0;
    /*! The counts and the rates, as a line of text. */
    virtual std::string summary() const = 0;
    /*! Starts the counts from 0, as after a change of the channel. */
    virtual void reset() = 0;
};

} // namespace gr::upolar

#endif
