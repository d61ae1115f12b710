/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_DECODING_DECODER_BLOCK_H
#define UPOLAR_BLOCKS_DECODING_DECODER_BLOCK_H

#include "decoding/decoder_pool.h"
#include "stats_port.h"
#include "warning.h"

#include <gnuradio/block.h>

namespace gr::upolar
{

/* Raises `alarm` if any of the frames turned out to be inverted. */
void warn_if_inverted(const std::vector<frame_result> &results, warning &alarm, gr::logger &logger);
/* Raises `alarm` if any failed, for a decoder that hands such frames on among the good ones. */
void warn_if_failed(const std::vector<frame_result> &results, warning &alarm, gr::logger &logger);
/* The same from their number. `advice` follows the usual. */
void warn_if_failed(size_t failed, warning &alarm, gr::logger &logger, const char *advice = "");

/* What decoder blocks share: the pool, its warnings, and the ports command, model and stats. */
class decoder_block : virtual public gr::block, public decoder_pool
{
protected:
    decoder_block(const std::string &code, const std::string &channel, int list_size,
                  const decoder_options &options);

    /* decoder_pool::decode, with the warnings and messages that the frames call for. */
    const std::vector<frame_result> &decode_and_report(const float *const *frames, size_t count,
                                                       uint8_t *payload);
    /* Offers a frame that passed, for the next message on "stats". */
    void measure(const float *y, const uint8_t *payload);
    /* Sends the messages whose time has come, or at the `end` of the input all that are left. */
    void publish(bool end);

    const pmt::pmt_t d_crc_ok_key = pmt::mp("crc_ok");
    const pmt::pmt_t d_list_size_key = pmt::mp("list_size");

private:
    void publish_model();

    stats_port d_stats;
    const encoder_handle d_encoder;
    std::vector<uint8_t> d_codeword;
    const pmt::pmt_t d_model_port = pmt::mp("model");
    std::chrono::steady_clock::time_point d_next_model;
    warning d_inverted, d_bad_command, d_bad_model;
};

} // namespace gr::upolar

#endif
