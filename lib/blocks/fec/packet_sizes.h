/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_FEC_PACKET_SIZES_H
#define UPOLAR_BLOCKS_FEC_PACKET_SIZES_H

#include <algorithm>
#include <list>
#include <optional>
#include <string>

namespace gr::upolar
{

/*
 * The code that "auto" gives each packet. Both ends depend on every line of it.
 *
 * A wrapper tells the decoder only samples * rate, rounded either way, and a packed one sends only
 * whole bytes. A rate of 1/m suits both for any number of bits. At other rates, whole bytes become
 * whole bytes, and the product then lies within the byte after the packet's last.
 */
class packet_sizes
{
public:
    /* Empty unless `code` is "auto", which alone takes a rate. */
    static std::optional<packet_sizes> of(const std::string &code, std::optional<double> rate);

    /* Never so low that a whole product is truncated. */
    double rate() const;
    /* The most code bits for each payload bit, in a packet of any size. */
    size_t most_growth() const { return (d_sent + d_carried - 1) / d_carried; }
    /* The payload of a frame in the wrappers that have no packets. */
    size_t stream_k() const;

    /* The payloads next to a number of bits. */
    size_t k_above(size_t bits) const { return k_below(bits + step() - 1); }
    size_t k_below(size_t bits) const { return bits / step() * step(); }
    size_t n(size_t k) const { return (k / step() * d_sent + d_carried - 1) / d_carried * step(); }
    std::string code(size_t k) const;

private:
    explicit packet_sizes(double rate);
    size_t step() const { return d_carried == 1 ? 1 : 8; }

    size_t d_carried = 0, d_sent = 0; /* the rate in its lowest terms */
};

/* The coders of the payload sizes met last. */
template <typename Coder> class recent_coders
{
public:
    /* The arguments are those of a Coder for k bits, in case there is none. */
    template <typename... Arguments> Coder &find(size_t k, const Arguments &...arguments)
    {
        const auto found = std::find_if(d_coders.begin(), d_coders.end(),
                                        [k](const Coder &coder) { return coder.k() == k; });
        if (found != d_coders.end())
            d_coders.splice(d_coders.begin(), d_coders, found);
        else
            d_coders.emplace_front(arguments...);
        if (d_coders.size() > MOST)
            d_coders.pop_back();
        return d_coders.front();
    }

private:
    static constexpr size_t MOST = 16;
    std::list<Coder> d_coders;
};

} // namespace gr::upolar

#endif
