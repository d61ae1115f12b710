/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decoding/decoder_block.h"
#include "fec/packet_sizes.h"
#include "fec/work_input.h"

#include <gnuradio/upolar/fec_decoder.h>

#include <cmath>
#include <utility>

namespace gr::upolar
{

namespace
{

std::atomic<void (*)()> wrapper_check{nullptr};

/*
 * A packet wrapper tells only samples * rate, rounded. At a rate of 1/2 or less, a packet that
 * lacks its last sample or two thus looks whole, so those are never read.
 */
size_t surely_present(size_t bits, size_t k, size_t n)
{
    return ((2 * bits - 1) * n + 2 * k - 1) / (2 * k);
}

/* The frame itself if it is whole, and else a copy in `room`. */
const float *erased_from(size_t present, const float *frame, size_t n, std::vector<float> &room)
{
    if (present >= n)
        return frame;
    room.assign(frame, frame + present);
    room.resize(n, NAN);
    return room.data();
}

class fec_decoder_impl : public fec_decoder, public decoder_pool
{
public:
    fec_decoder_impl(const std::string &code, const std::string &channel, int list_size,
                     const decoder_options &options)
        : decoder_pool(code, channel, list_size, options), d_bits(k())
    {
    }

    /* Rounded up, since older asynchronous wrappers size their output by truncating samples * rate.
     */
    double rate() override { return std::nextafter(static_cast<double>(k()) / n(), 2.0); }
    int get_input_size() override { return static_cast<int>(frames() * n()); }
    int get_output_size() override { return static_cast<int>(frames() * k()); }

    /* Never refuses: the asynchronous wrapper would then skip its check against the MTU. */
    bool set_frame_size(unsigned bits) override
    {
        d_bits = bits;
        d_is_rounded = true;
        return true;
    }

    void generic_work(work_input<gr::fec::generic_decoder> in, void *out) override
    {
        if (d_bits % k() != 0)
            d_partial(*d_logger, "a packet ends mid-frame: decoded only its " +
                                     std::to_string(frames()) + " whole frames of " +
                                     std::to_string(n()) + " samples");
        d_starts.resize(frames());
        for (size_t i = 0; i < frames(); i++)
            d_starts[i] = static_cast<const float *>(in) + i * n();
        if (d_is_rounded && frames() > 0)
            erase_doubtful_samples();
        for (size_t done = 0; done < frames();) {
            const auto &results =
                decode(&d_starts[done], frames() - done, static_cast<uint8_t *>(out) + done * k());
            warn_if_inverted(results, d_inverted, *d_logger);
            warn_if_failed(results, d_failed, *d_logger);
            done += results.size();
        }
    }

private:
    size_t frames() const { return d_bits / k(); }

    void erase_doubtful_samples()
    {
        const size_t present = surely_present(d_bits, k(), n()) - (frames() - 1) * n();
        d_starts.back() = erased_from(present, d_starts.back(), n(), d_last);
    }

    size_t d_bits;
    bool d_is_rounded = false;
    std::vector<float> d_last;
    std::vector<const float *> d_starts;
    warning d_inverted, d_failed, d_partial;
};

/* One frame for each packet, of a code fitted to it. */
class fitting_decoder : public fec_decoder
{
public:
    fitting_decoder(const packet_sizes &sizes, const std::string &channel, int list_size,
                    const decoder_options &options)
        : d_sizes(sizes), d_options(options), d_told(sizes.stream_k()),
          d_settings(sizes.code(d_told), channel, list_size, options),
          d_budget(options.work_budget, options.adaptive), d_totals(d_settings.counters())
    {
        /* A packet is one frame, and the budget is that of all sizes together. */
        d_options.threads = 1;
        d_options.work_budget = 0;
    }

    void set_channel(const std::string &channel) override { d_settings.set_channel(channel); }
    void set_list_size(int list_size) override { d_settings.set_list_size(list_size); }
    std::string channel() const override { return d_settings.channel(); }
    int list_size() const override { return d_settings.list_size(); }

    counter_map counters() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_totals;
    }

    /*
     * The asynchronous wrapper asks again just after it has set a size, and sizes its output by the
     * answer. So that one is the packet's own rate, which may be a little lower.
     */
    double rate() override
    {
        const bool is_lower = std::exchange(d_just_sized, false) && k() < d_told;
        const double share =
            is_lower ? (static_cast<double>(k()) + 0x1p-10) / static_cast<double>(d_told) : 1;
        return d_sizes.rate() * share;
    }

    /* Packet wrappers take what this exceeds k / rate by for a tail, and cut it from the next
     * packet. */
    int get_input_size() override
    {
        return static_cast<int>(std::lround(static_cast<double>(k()) / d_sizes.rate()));
    }

    int get_output_size() override
    {
        d_just_sized = false;
        return static_cast<int>(k());
    }

    bool set_frame_size(unsigned bits) override
    {
        d_told = bits;
        d_is_rounded = d_just_sized = true;
        return true;
    }

    void generic_work(work_input<gr::fec::generic_decoder> in, void *out) override
    {
        d_just_sized = false;
        try {
            if (k() > 0)
                decode(static_cast<const float *>(in), static_cast<uint8_t *>(out));
        } catch (const std::invalid_argument &error) {
            d_too_long(*d_logger, "gave zeros for a packet of " + std::to_string(k()) +
                                      " bits: " + error.what());
            std::fill_n(static_cast<uint8_t *>(out), k(), 0);
            count({false, false, false, 0, 0});
        }
    }

private:
    size_t k() const { return d_sizes.k_below(d_told); }

    void decode(const float *samples, uint8_t *payload)
    {
        const std::string wanted = channel();
        const auto list = static_cast<unsigned>(list_size());
        const unsigned allowed = d_budget.allow(list);
        decoder_pool &pool = d_pools.find(k(), d_sizes.code(k()), wanted, allowed, d_options);
        if (pool.channel() != wanted)
            pool.set_channel(wanted);
        pool.set_list_size(static_cast<int>(allowed));
        const size_t exact_k = d_sizes.stream_k();
        if (d_is_rounded)
            samples = erased_from(surely_present(d_told, exact_k, d_sizes.n(exact_k)), samples,
                                  pool.n(), d_last);
        const auto &results = pool.decode(&samples, 1, payload);
        warn_if_inverted(results, d_inverted, *d_logger);
        warn_if_failed(results, d_failed, *d_logger);
        frame_result result = results.front();
        result.limited = allowed < list && !(result.ok && d_options.adaptive);
        d_budget.spend(result.work);
        count(result);
    }

    void count(const frame_result &result)
    {
        const std::lock_guard lock(d_mutex);
        d_totals["frames"]++;
        d_totals["frames_failed"] += !result.ok;
        d_totals["frames_limited"] += result.limited;
        d_totals["frames_inverted"] += result.inverted;
        d_totals["work"] += result.work;
    }

    const packet_sizes d_sizes;
    decoder_options d_options;
    size_t d_told; /* the wrapper's count of payload bits */
    bool d_is_rounded = false, d_just_sized = false;
    decoder_pool d_settings; /* checks and holds them, and decodes nothing */
    work_budget d_budget;
    recent_coders<decoder_pool> d_pools;
    std::vector<float> d_last;
    mutable std::mutex d_mutex;
    counter_map d_totals;
    warning d_inverted, d_failed, d_too_long;
};

} // namespace

fec_decoder::sptr fec_decoder::make(const std::string &code, const std::string &channel,
                                    int list_size, const decoder_options &options)
{
    return make(code, channel, list_size, options, std::nullopt);
}

fec_decoder::sptr fec_decoder::make(const std::string &code, const std::string &channel,
                                    int list_size, const decoder_options &options,
                                    std::optional<double> rate)
{
    if (const auto sizes = packet_sizes::of(code, rate))
        return std::make_shared<fitting_decoder>(*sizes, channel, list_size, options);
    return std::make_shared<fec_decoder_impl>(code, channel, list_size, options);
}

int fec_decoder::get_input_item_size()
{
    if (const auto check = wrapper_check.load())
        check();
    return sizeof(float);
}

void fec_decoder::check_wrappers_with(void (*check)())
{
    wrapper_check = check;
}

} // namespace gr::upolar
