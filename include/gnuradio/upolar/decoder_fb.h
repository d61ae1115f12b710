/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GNURADIO_UPOLAR_DECODER_FB_H
#define GNURADIO_UPOLAR_DECODER_FB_H

#include <gnuradio/block.h>
#include <gnuradio/upolar/decoder_control.h>

namespace gr::upolar
{

/*!
 * Decodes a stream: n samples in, k payload bits out, which are a best guess if the frame failed.
 * A tag moves to the first item of its frame, which also gets the tags "crc_ok" and "list_size".
 * When a finite input ends mid-frame, the rest is reported, and counted as "samples_dropped".
 */
class GR_UPOLAR_API decoder_fb : virtual public gr::block, virtual public decoder_control
{
public:
    using sptr = std::shared_ptr<decoder_fb>;

    /*! \param packed give eight bits per byte, MSB first; zeros complete a stream's last byte */
    static sptr make(const std::string &code, const std::string &channel = "auto",
                     int list_size = 8, const decoder_options &options = {}, bool packed = false);

    /*!
     * \param sync finds the frame edge and the polarity from the code itself. The first frame of
     * each lock gets the tag "sync", whose value is the number of its first sample. The counters
     * gain "locked" (0 or 1), "locks" and "searches". Without a lock, nothing comes out.
     * \param sync_tag if not empty, one frame starts at each tag with this key, and no others do.
     * `sync` then finds only the polarity.
     */
    static sptr make(const std::string &code, const std::string &channel, int list_size,
                     const decoder_options &options, bool packed, bool sync,
                     const std::string &sync_tag = "");
};

} // namespace gr::upolar

#endif
