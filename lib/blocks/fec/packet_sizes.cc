/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fec/packet_sizes.h"

#include "decoding/options.h"

#include <cmath>
#include <sstream>
#include <stdexcept>

namespace gr::upolar
{

namespace
{

constexpr double USUAL_RATE = 0.5;
/* Above this, a rounded product could reach the next byte. */
constexpr double HIGHEST_RATE = 15.0 / 16;
constexpr double LOWEST_RATE = 1.0 / 16;
/* So 0.333 means 1/3. */
constexpr double RATE_TOLERANCE = 0.0005;
constexpr size_t LEAST_STREAM_BYTES = 256;

} // namespace

std::optional<packet_sizes> packet_sizes::of(const std::string &code, std::optional<double> rate)
{
    if (keyword(code) == "auto")
        return packet_sizes(rate.value_or(USUAL_RATE));
    if (rate)
        throw std::invalid_argument("rate is for the code \"auto\"; any other has its own");
    return std::nullopt;
}

packet_sizes::packet_sizes(double rate)
{
    if (!(rate >= LOWEST_RATE && rate <= HIGHEST_RATE)) {
        std::ostringstream message;
        message << "rate must be from 1/16 to 15/16, not " << rate;
        throw std::invalid_argument(message.str());
    }
    do
        d_carried = std::lround(rate * static_cast<double>(++d_sent));
    while (std::abs(static_cast<double>(d_carried) / static_cast<double>(d_sent) - rate) >
           RATE_TOLERANCE);
}

double packet_sizes::rate() const
{
    const auto carried = static_cast<double>(d_carried), sent = static_cast<double>(d_sent);
    const double nearest = carried / sent;
    /* A smaller error vanishes when the product is rounded to a double. */
    const bool is_low = std::fma(nearest, sent, -carried) < -0x1p-54 * carried;
    return is_low ? std::nextafter(nearest, 1.0) : nearest;
}

size_t packet_sizes::stream_k() const
{
    return (LEAST_STREAM_BYTES + d_carried - 1) / d_carried * d_carried * 8;
}

std::string packet_sizes::code(size_t k) const
{
    return "fitted:k=" + std::to_string(k) + ",n=" + std::to_string(n(k));
}

} // namespace gr::upolar
