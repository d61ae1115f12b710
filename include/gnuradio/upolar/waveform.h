/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_WAVEFORM_H
#define GNURADIO_UPOLAR_WAVEFORM_H

/* The burst waveform's two ends. Their samples are complex, or floats if the settings say audio.
 */

#include <gnuradio/sync_block.h>
#include <gnuradio/upolar/decoder_control.h>
#include <upolar/waveform.h>

namespace gr::upolar
{

/*!
 * Port "in" takes PDUs of bytes. Any other message is reported and dropped. Each becomes a burst,
 * tagged as by frame_modulator. One that leaves the queue empty ends with enough zeros to bring it
 * through a receiver.
 */
class GR_UPOLAR_API waveform_transmitter : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<waveform_transmitter>;

    /*!
     * \param continuous    send zeros while there is no packet, instead of nothing
     * \param packed        false if PDUs hold one bit per byte
     */
    static sptr make(const upolar_waveform &waveform, bool continuous = false, bool packed = true);

    /*! "packets" (sent in full), "packets_queued" and "packets_dropped". */
    virtual counter_map counters() const = 0;

    /*! These three hold from the next packet on. */
    virtual void set_bits_per_symbol(unsigned bits) = 0;
    virtual void set_rate(double rate) = 0;
    virtual void set_amplitude(double amplitude) = 0;
    /*! As for frame_modulator. */
    void set_queue_limit(size_t bytes);
};

/*!
 * Gives good packets on port "out", and an empty PDU for each failed one on "fail". For both,
 * "frames" gives the equalised symbols, and "model" the gains of each path in turn, with "delays"
 * and "step" in symbols. "command" takes "list_size", up to that of the settings. "stats" gives
 * the counters.
 */
class GR_UPOLAR_API waveform_receiver : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<waveform_receiver>;

    static sptr make(const upolar_waveform &waveform, bool packed = true);
    /*!
     * \param threads       that decode bursts, one of which also searches; packets stay in order
     * \param work_budget   as in upolar_receiver_options
     */
    static sptr make(const upolar_waveform &waveform, bool packed, int threads, double work_budget);

    virtual void set_list_size(int list_size) = 0;
    /*! Those of decoder_pdu, with a burst for a frame, and "headers_skipped". */
    virtual counter_map counters() const = 0;
    /*! "packets", "packets_failed", "packets_missing" and "packets_lost" of each sender heard. */
    virtual std::map<unsigned, counter_map> senders() const = 0;
};

} // namespace gr::upolar

#endif
