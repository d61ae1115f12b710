/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_STATS_PORT_H
#define UPOLAR_BLOCKS_STATS_PORT_H

#include <gnuradio/basic_block.h>
#include <gnuradio/upolar/decoder_control.h>

#include <chrono>
#include <optional>

namespace gr::upolar
{

/* The least time between two messages on a port that is for display. */
constexpr std::chrono::milliseconds REPORT_PERIOD(250);

/*
 * The port "stats" of a decoder or receiver, for the block's own thread. A message is a pair: a
 * dictionary of the counters and "snr_db", and that number again. Stock Qt gauges show a pair's
 * second half, and the stock Meta to Pair block picks any other entry for them.
 */
class stats_port
{
public:
    /* Stands for "snr_db" while nothing decodes: a gauge needs a number. */
    static constexpr double NO_SIGNAL_DB = -30;

    /* The block registers it with message_port_register_out. */
    const pmt::pmt_t name = pmt::mp("stats");

    /* Whether anyone listens, and the next message has no measurement yet. */
    bool wants_snr(gr::basic_block &block) const { return !d_measured && is_heard(block); }
    /* Takes the Es/N0 of a frame or packet that passed. */
    void set_snr(double db) { d_measured = db; }

    /* Whether anyone listens, and it is time for a message. */
    bool is_due(gr::basic_block &block) const;
    /* The `last` of a run repeats the measurement before it, if there is no newer. */
    void publish(gr::basic_block &block, const counter_map &counters, bool last = false);
    /* For a block with other measures than the SNR. The first is the pair's second half. */
    void publish_values(gr::basic_block &block, const counter_map &counters,
                        const std::vector<std::pair<std::string, double>> &values);

private:
    bool is_heard(gr::basic_block &block) const;

    std::optional<double> d_measured;
    double d_published = NO_SIGNAL_DB;
    std::chrono::steady_clock::time_point d_next;
};

} // namespace gr::upolar

#endif
