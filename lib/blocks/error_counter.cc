/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "handles.h"
#include "packet/pdu_block.h"
#include "stats_port.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/upolar/error_counter.h>
#include <upolar/error_counter.h>

#include <algorithm>
#include <array>
#include <set>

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
        const upolar_error_counts now = read();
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
        d_zero = read();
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

    /* The frames that still wait are lost, or else left out of the counts. */
    void conclude(bool waiting_are_lost)
    {
        {
            const std::lock_guard lock(d_mutex);
            const uint64_t missing = read().frames_missing;
            upolar_error_counter_finish(d_counter.get());
            const uint64_t added = std::max(read().frames_missing, missing) - missing;
            for (uint64_t *zero : {&d_zero.frames, &d_zero.frame_errors, &d_zero.frames_missing})
                *zero += waiting_are_lost ? 0 : added;
        }
        report(true);
    }

    void report(bool last)
    {
        if (last || d_stats.is_due(*this)) {
            const counter_map counts = counters();
            d_stats.publish_values(*this, counts,
                                   {{"fer", rate(counts, "frame")}, {"ber", rate(counts, "bit")}});
        }
    }

private:
    upolar_error_counts read() const
    {
        upolar_error_counts now{};
        now.size = sizeof now;
        upolar_error_counter_read(d_counter.get(), &now);
        return now;
    }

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

/* Adds the blocks that feed an input through streams. */
void add_upstream(const gr::buffer_reader_sptr &reader, std::set<gr::block_sptr> &blocks)
{
    const gr::block_sptr writer = reader->buffer()->link();
    if (blocks.insert(writer).second)
        for (int input = 0; input < writer->detail()->ninputs(); input++)
            add_upstream(writer->detail()->input(input), blocks);
}

bool has_one_reader(const gr::block_sptr &block)
{
    return block->detail()->noutputs() == 1 && block->detail()->output(0)->nreaders() == 1;
}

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

    bool start() override
    {
        std::set<gr::block_sptr> sender, link;
        add_upstream(detail()->input(SENT), sender);
        add_upstream(detail()->input(DECODED), link);
        d_own_source = std::all_of(sender.begin(), sender.end(), has_one_reader);
        d_cut_short = std::any_of(link.begin(), link.end(), [&](const gr::block_sptr &block) {
            return block->name() == "head" && !sender.count(block);
        });
        return resumable::start();
    }

    void forecast(int, gr_vector_int &required) override
    {
        required = {0, 0};
        if (!(has_news(SENT) && room()) && !has_news(DECODED) && !is_over()) {
            const link_end awaited = has_ended(DECODED) ? SENT : DECODED;
            required[awaited] = d_left[awaited] + 1;
        }
    }

    int general_work(int, gr_vector_int &available, gr_vector_const_void_star &in,
                     gr_vector_void_star &) override
    {
        for (const link_end end : {SENT, DECODED}) {
            /* A frame that has been decoded was sent, but perhaps after `available` was read. */
            const int count =
                end == SENT ? std::min(items_at(SENT), d_left[SENT] + room()) : available[end];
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
        if (!is_over()) {
            report(false);
            return 0;
        }
        end_count();
        return WORK_DONE;
    }

    /* An input that ends without a single byte ends the block without a call of general_work. */
    bool stop() override
    {
        if (detail() && has_ended(DECODED))
            end_count();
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

    bool is_over() const { return has_ended(DECODED) && (has_ended(SENT) || !room()); }

    /*
     * How many bytes to take of what was sent. A source of its own, such as a receiver's copy of a
     * test sequence, would outrun the link until the counter had forgotten the frames that are due.
     */
    int room() const
    {
        constexpr size_t LEAD_FRAMES = 1 << 15, LEAD_BITS = 1 << 25; /* half of what it keeps */
        if (!d_own_source)
            return LEAD_BITS;
        const size_t lead = std::min(LEAD_FRAMES, LEAD_BITS / d_frame_bits);
        const size_t frames = lead - std::min<size_t>(lead, counters().at("frames_waiting"));
        return int(d_packed ? (frames * d_frame_bits + 7) / 8 : frames * d_frame_bits);
    }

    /* Frames that a Head stopped, or that a source of its own has in store, met no channel. */
    void end_count() { conclude(!d_cut_short && room()); }

    void begin_run() override
    {
        d_bits = {};
        d_left = {};
    }

    const size_t d_frame_bits;
    std::array<std::vector<uint8_t>, 2> d_bits;
    std::array<int, 2> d_left{};
    bool d_own_source = false; /* nothing else reads what was sent, so holding it stalls no link */
    bool d_cut_short = false;  /* by a Head within the link */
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
        conclude(true);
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
