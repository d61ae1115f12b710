/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "handles.h"
#include "packet/pdu_block.h"
#include "stats_port.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/upolar/error_counter.h>
#include <upolar/error_counter.h>

#include <array>

namespace gr::upolar
{

namespace
{

enum link_end { SENT, DECODED };

/* What the two forms share. */
class counting_block : public error_counter
{
public:
    counter_map counters() const override
    {
        const std::lock_guard lock(d_mutex);
        upolar_error_counts now{};
        now.size = sizeof now;
        upolar_error_counter_read(d_counter.get(), &now);
        const auto since = [&](uint64_t upolar_error_counts::*field) {
            return now.*field - std::min(now.*field, d_zero.*field);
        };
        return {{"frames", since(&upolar_error_counts::frames)},
                {"frame_errors", since(&upolar_error_counts::frame_errors)},
                {"frames_missing", since(&upolar_error_counts::frames_missing)},
                {"frames_waiting", now.frames_waiting},
                {"bits", since(&upolar_error_counts::bits)},
                {"bit_errors", since(&upolar_error_counts::bit_errors)}};
    }

    double fer() const override { return rate(counters(), "frame"); }
    double ber() const override { return rate(counters(), "bit"); }

    std::string summary() const override
    {
        const counter_map counts = counters();
        return fmt::format("{} of {} frames lost ({:.3g}), {} of {} bits wrong ({:.3g})",
                           counts.at("frame_errors"), counts.at("frames"), rate(counts, "frame"),
                           counts.at("bit_errors"), counts.at("bits"), rate(counts, "bit"));
    }

    void reset() override
    {
        const std::lock_guard lock(d_mutex);
        d_zero.size = sizeof d_zero;
        upolar_error_counter_read(d_counter.get(), &d_zero);
    }

protected:
    counting_block() { message_port_register_out(d_stats.name); }

    bool d_packed = false;

    void append_bits(const uint8_t *bytes, size_t count, std::vector<uint8_t> &bits)
    {
        if (!d_packed)
            d_bit_check(*d_logger, bytes, count);
        for (size_t i = 0; i < count; i++)
            for (int place = d_packed ? 7 : 0; place >= 0; place--)
                bits.push_back(bytes[i] >> place & 1);
    }

    void add_frame(link_end end, const uint8_t *bits, size_t count)
    {
        const std::lock_guard lock(d_mutex);
        const auto add = end == SENT ? upolar_error_counter_sent : upolar_error_counter_received;
        if (upolar_error error{}; add(d_counter.get(), bits, count, &error))
            throw_error(error);
    }

    void report(bool last)
    {
        if (last) {
            const std::lock_guard lock(d_mutex);
            upolar_error_counter_finish(d_counter.get());
        }
        if (last || d_stats.is_due(*this)) {
            const counter_map counts = counters();
            d_stats.publish_values(*this, counts,
                                   {{"fer", rate(counts, "frame")}, {"ber", rate(counts, "bit")}});
        }
    }

private:
    static double rate(const counter_map &counts, const std::string &what)
    {
        return double(counts.at(what + "_errors")) / std::max(1.0, double(counts.at(what + "s")));
    }

    mutable std::mutex d_mutex;
    const std::unique_ptr<upolar_error_counter, destroyer<upolar_error_counter_destroy>> d_counter{
        checked(upolar_error_counter_create)};
    upolar_error_counts d_zero{};
    stats_port d_stats;
    bit_check d_bit_check{"if they hold 8 bits each, make the Error Counter packed"};
};

/*
 * The scheduler ends a sink once any of its inputs has run dry, and what was sent does so first.
 * So the last byte of each input is counted, but left in its buffer until both have ended.
 */
class stream_counter : public resumable<counting_block>
{
public:
    stream_counter(int frame_bits, bool packed)
        : gr::block("upolar_error_counter", io_signature::make(2, 2, 1),
                    io_signature::make(0, 0, 0)),
          d_frame_bits(frame_bits)
    {
        d_packed = packed;
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int, gr_vector_int &required) override
    {
        required = {0, 0};
        if (!has_news(SENT) && !has_news(DECODED)) {
            const link_end awaited = has_ended(DECODED) ? SENT : DECODED;
            required[awaited] = has_ended(awaited) ? 0 : d_left[awaited] + 1;
        }
    }

    int general_work(int, gr_vector_int &available, gr_vector_const_void_star &in,
                     gr_vector_void_star &) override
    {
        for (const link_end end : {SENT, DECODED}) {
            /* A frame that has been decoded was sent, but perhaps after `available` was read. */
            const int count = end == SENT ? items_at(SENT) : available[end];
            d_left[end] = std::min(d_left[end], count); /* unlock() may have emptied the buffer */
            std::vector<uint8_t> &bits = d_bits[end];
            append_bits(static_cast<const uint8_t *>(in[end]) + d_left[end], count - d_left[end],
                        bits);
            size_t used = 0;
            for (; used + d_frame_bits <= bits.size(); used += d_frame_bits)
                add_frame(end, &bits[used], d_frame_bits);
            bits.erase(bits.begin(), bits.begin() + ptrdiff_t(used));
            d_left[end] = count > 0;
            consume(end, count - d_left[end]);
        }
        const bool last = has_ended(SENT) && has_ended(DECODED);
        report(last);
        return last ? WORK_DONE : 0;
    }

    /* An input that ends without a single byte ends the block without a call of general_work. */
    bool stop() override
    {
        if (detail() && has_ended(DECODED))
            report(true);
        return true;
    }

private:
    int items_at(link_end end) const
    {
        const gr::buffer_reader_sptr reader = detail()->input(end);
        const gr::thread::scoped_lock lock(*reader->mutex());
        return reader->items_available();
    }
    bool has_news(link_end end) const { return items_at(end) > d_left[end]; }
    bool has_ended(link_end end) const { return detail()->input(end)->done() && !has_news(end); }

    void begin_run() override
    {
        d_bits = {};
        d_left = {};
    }

    const size_t d_frame_bits;
    std::array<std::vector<uint8_t>, 2> d_bits;
    std::array<int, 2> d_left{};
};

class pdu_counter : public pdu_block, public counting_block
{
public:
    explicit pdu_counter(bool packed)
        : gr::block("upolar_error_counter", io_signature::make(0, 0, 0),
                    io_signature::make(0, 0, 0)),
          pdu_block("sent")
    {
        d_packed = packed;
        message_port_register_in(d_sent_port);
        set_msg_handler(d_sent_port, [this](const pmt::pmt_t &pdu) { take_sent(pdu); });
    }

private:
    void add(link_end end, const pmt::pmt_t &items)
    {
        if (!pmt::is_u8vector(items))
            throw std::invalid_argument("it holds no bytes, but " + describe(items));
        size_t count = 0;
        const uint8_t *bytes = pmt::u8vector_elements(items, count);
        std::vector<uint8_t> bits;
        append_bits(bytes, count, bits);
        add_frame(end, bits.data(), bits.size());
    }

    void take_sent(const pmt::pmt_t &pdu)
    {
        unwrap(pdu, [this](const pmt::pmt_t &, const pmt::pmt_t &items) { add(SENT, items); });
    }

    void catch_up()
    {
        for (size_t left = nmsgs(d_sent_port); left > 0; left--)
            take_sent(delete_head_nowait(d_sent_port));
    }

    void take(const pmt::pmt_t &, const pmt::pmt_t &items) override
    {
        catch_up();
        add(DECODED, items);
    }

    void idle() override { report(false); }

    void finish() override
    {
        catch_up();
        report(true);
    }

    const pmt::pmt_t d_sent_port = pmt::mp("sent");
};

} // namespace

error_counter::sptr error_counter::make(int frame_bits, bool packed)
{
    if (frame_bits < 1 || size_t(frame_bits) > UPOLAR_MAX_LENGTH)
        throw std::invalid_argument("frame_bits must be from 1 to " +
                                    std::to_string(UPOLAR_MAX_LENGTH) + ", not " +
                                    std::to_string(frame_bits));
    return gnuradio::make_block_sptr<stream_counter>(frame_bits, packed);
}

error_counter::sptr error_counter::make_pdu(bool packed)
{
    return gnuradio::make_block_sptr<pdu_counter>(packed);
}

} // namespace gr::upolar
