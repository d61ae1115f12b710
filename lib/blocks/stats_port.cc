/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "stats_port.h"

namespace gr::upolar
{

bool stats_port::is_heard(gr::basic_block &block) const
{
    return !pmt::is_null(block.message_subscribers(name));
}

bool stats_port::is_due(gr::basic_block &block) const
{
    return is_heard(block) && std::chrono::steady_clock::now() >= d_next;
}

void stats_port::publish(gr::basic_block &block, const counter_map &counters, bool last)
{
    d_published = d_measured.value_or(last ? d_published : NO_SIGNAL_DB);
    d_measured.reset();
    publish_values(block, counters, {{"snr_db", d_published}});
}

void stats_port::publish_values(gr::basic_block &block, const counter_map &counters,
                                const std::vector<std::pair<std::string, double>> &values)
{
    d_next = std::chrono::steady_clock::now() + REPORT_PERIOD;
    pmt::pmt_t entries = pmt::make_dict();
    for (const auto &[key, value] : values)
        entries = pmt::dict_add(entries, pmt::mp(key), pmt::from_double(value));
    for (const auto &[key, count] : counters)
        entries = pmt::dict_add(entries, pmt::mp(key), pmt::from_long(static_cast<long>(count)));
    block.message_port_pub(name, pmt::cons(entries, pmt::from_double(values.front().second)));
}

} // namespace gr::upolar
