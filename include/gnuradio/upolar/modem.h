/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_MODEM_H
#define GNURADIO_UPOLAR_MODEM_H

/* The frame waveform's parts between the packet coder and the air. */

#include <gnuradio/sync_block.h>
#include <gnuradio/upolar/decoder_control.h>
#include <upolar/front_end.h>

namespace gr::upolar
{

/*!
 * Port "in" takes PDUs of code bits, one per byte: a whole number of frames. Any other message is
 * reported and dropped. Each becomes a burst of PSK symbols, with zeros between them up to `sps`.
 *
 * A burst's first sample has the tags "tx_sob" and "packet_len" (in samples) and one for each entry
 * of the metadata. Its last has "tx_eob".
 */
class GR_UPOLAR_API frame_modulator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<frame_modulator>;

    /*!
     * \param preamble      in symbols; 0 for the modulation's default
     * \param continuous    send zeros while there is no packet, instead of nothing
     */
    static sptr make(const std::string &code, int bits_per_symbol = 1, int sps = 1,
                     int preamble = 0, int pilot_spacing = 32, bool continuous = false);

    virtual size_t frame_symbols() const = 0;
    /*! "packets" (sent in full), "packets_queued" and "packets_dropped". */
    virtual counter_map counters() const = 0;

    /*! Of the symbols, from the next packet on; 1 at first. */
    void set_amplitude(double amplitude);
    /*!
     * A packet is reported and dropped if it would take the queue past this, which is 1 GiB at
     * first. Each counts for its PDU's items and 1 KiB.
     */
    void set_queue_limit(size_t bytes);
};

/*!
 * Takes the matched filter's output at two samples a symbol. Port "out" gives a PDU of soft symbols
 * for each frame, with "start", "carrier_offset", "clock_offset" and "esn0_db" as metadata, and an
 * empty PDU when four frames' time has then passed without another.
 */
class GR_UPOLAR_API frame_demodulator : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<frame_demodulator>;

    /*! \param max_offset the largest carrier offset, as a fraction of the symbol rate */
    static sptr make(const std::string &code, int bits_per_symbol = 1, double max_offset = 0.05,
                     int preamble = 0, int pilot_spacing = 32);
    /*! Takes a radio's samples instead, which it cleans and filters. */
    static sptr make(const std::string &code, int bits_per_symbol, double max_offset, int preamble,
                     int pilot_spacing, const upolar_sampling &sampling);
};

} // namespace gr::upolar

#endif
