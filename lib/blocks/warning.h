/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_WARNING_H
#define UPOLAR_BLOCKS_WARNING_H

#include <gnuradio/logger.h>
#include <pmt/pmt.h>

#include <chrono>

namespace gr::upolar
{

/* Logs warnings of one kind: the first few, then one in ten seconds, so that none floods the log.
 */
class warning
{
public:
    void operator()(gr::logger &logger, const std::string &text);

private:
    uint64_t d_raised = 0;
    std::chrono::steady_clock::time_point d_logged;
};

/* The start of a message's printed form, safe to show on a terminal. */
std::string describe(const pmt::pmt_t &message);

} // namespace gr::upolar

#endif
