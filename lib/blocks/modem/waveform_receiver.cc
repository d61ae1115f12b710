/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decoding/commands.h"
#include "decoding/options.h"
#include "decoding/worker_threads.h"
#include "handles.h"
#include "modem/sample_sink.h"
#include "packing.h"
#include "stats_port.h"

#include <gnuradio/upolar/waveform.h>

#include <atomic>
#include <cmath>
#include <mutex>

namespace gr::upolar
{

namespace
{

using entries = std::initializer_list<std::pair<const char *, pmt::pmt_t>>;

pmt::pmt_t with(pmt::pmt_t dictionary, entries added)
{
    for (const auto &[key, value] : added)
        dictionary = pmt::dict_add(dictionary, pmt::mp(key), value);
    return dictionary;
}

pmt::pmt_t metadata_of(const upolar_reception &reception)
{
    const upolar_burst_report &burst = reception.burst;
    return with(pmt::make_dict(), {{"crc_ok", pmt::from_bool(reception.ok)},
                                   {"list_size", pmt::from_long(reception.list_size)},
                                   {"sequence", pmt::from_long(reception.sequence)},
                                   {"missing", pmt::from_long(reception.missed)},
                                   {"sender", pmt::from_long(reception.sender)},
                                   {"bits_per_symbol", pmt::from_long(reception.bits_per_symbol)},
                                   {"rate", pmt::from_double(reception.rate)},
                                   {"start", pmt::from_double(burst.start)},
                                   {"carrier_offset", pmt::from_double(burst.carrier_offset)},
                                   {"clock_offset", pmt::from_double(burst.clock_offset)},
                                   {"esn0_db", pmt::from_double(burst.esn0_db)},
                                   {"swapped", pmt::from_bool(burst.swapped)}});
}

pmt::pmt_t complex_vector(const float *pairs, size_t count)
{
    return pmt::init_c32vector(count, reinterpret_cast<const gr_complex *>(pairs));
}

struct tally {
    void add(const upolar_reception &reception)
    {
        (reception.ok ? good : failed)++;
        missing += reception.missed;
    }

    counter_map counters() const
    {
        return {{"packets", good},
                {"packets_failed", failed},
                {"packets_missing", missing},
                {"packets_lost", failed + missing}};
    }

    uint64_t good = 0, failed = 0, missing = 0;
};

/* A ring of decoders. Any thread decodes the next burst, and they are delivered in order. */
class burst_pool
{
public:
    using delivery =
        std::function<void(const upolar_reception &, const upolar_reception_details &)>;

    burst_pool(const upolar_receiver *receiver, unsigned threads, delivery deliver)
        : d_deliver(std::move(deliver)), d_slots(threads == 1 ? 1 : SLOTS_PER_THREAD * threads),
          d_threads(threads, [this](unsigned) {
              std::unique_lock lock(d_mutex);
              while (decode_next(lock)) {
              }
          })
    {
        for (slot &each : d_slots)
            each.decoder.reset(checked(upolar_burst_decoder_create, receiver));
    }

    /* Takes all the bursts that the receiver has. It returns with a decoder free for the next. */
    void take_from(upolar_receiver *receiver)
    {
        while (upolar_receiver_hand_over(receiver, slot_of(d_found).decoder.get())) {
            std::unique_lock lock(d_mutex);
            d_found++;
            d_threads.wake();
            help_until(lock, d_slots.size() - 1);
        }
    }

    void finish()
    {
        std::unique_lock lock(d_mutex);
        help_until(lock, 0);
    }

private:
    static constexpr unsigned SLOTS_PER_THREAD = 2; /* so that none waits for a slower one */

    struct slot {
        std::unique_ptr<upolar_burst_decoder, destroyer<upolar_burst_decoder_destroy>> decoder;
        upolar_reception reception{};
        upolar_reception_details details{sizeof details, {}, false};
        bool decoded = false;
    };

    slot &slot_of(uint64_t burst) { return d_slots[burst % d_slots.size()]; }

    void help_until(std::unique_lock<std::mutex> &lock, size_t undelivered)
    {
        while (d_found - d_delivered > undelivered)
            if (!decode_next(lock))
                d_progress.wait(lock);
    }

    bool decode_next(std::unique_lock<std::mutex> &lock)
    {
        if (d_claimed == d_found)
            return false;
        slot &own = slot_of(d_claimed++);
        lock.unlock();
        upolar_burst_decode(own.decoder.get(), &own.reception, &own.details);
        lock.lock();
        own.decoded = true;
        while (std::exchange(slot_of(d_delivered).decoded, false)) {
            const slot &oldest = slot_of(d_delivered++);
            d_deliver(oldest.reception, oldest.details);
        }
        d_progress.notify_one();
        return true;
    }

    const delivery d_deliver;
    std::vector<slot> d_slots;
    std::mutex d_mutex;
    std::condition_variable d_progress;
    uint64_t d_found = 0, d_claimed = 0, d_delivered = 0;
    worker_threads d_threads; /* last, so that its threads end first */
};

class waveform_receiver_impl : public waveform_receiver, public sample_sink
{
public:
    waveform_receiver_impl(const upolar_waveform &waveform, bool packed, int threads,
                           double work_budget)
        : gr::sync_block("upolar_waveform_receiver", stream_of(waveform.sampling),
                         io_signature::make(0, 0, 0)),
          d_waveform(waveform), d_options{sizeof d_options, work_budget}, d_packed(packed),
          d_threads(in_range("threads", threads, MAX_THREADS)), d_list_size(waveform.list_size)
    {
        start_afresh();
        for (const pmt::pmt_t &port :
             {d_out_port, d_fail_port, d_frames_port, d_model_port, d_stats.name})
            message_port_register_out(port);
        message_port_register_in(pmt::mp("command"));
        set_msg_handler(pmt::mp("command"), [this](const pmt::pmt_t &command) {
            obey_command(
                command, d_bad_command, *d_logger, [this](int size) { set_list_size(size); },
                [](const std::string &channel) {
                    if (channel != "auto")
                        throw std::invalid_argument("this waveform always learns its channel");
                });
        });
    }

    void set_list_size(int list_size) override
    {
        if (list_size < 1 || list_size > int(d_waveform.list_size))
            throw std::invalid_argument(
                "the list size must be from 1 to the " + std::to_string(d_waveform.list_size) +
                " that the receiver was made with, not " + std::to_string(list_size));
        d_list_size = list_size;
    }

    counter_map counters() const override
    {
        const std::lock_guard lock(d_mutex);
        counter_map totals = d_total.counters();
        totals.insert({{"frames", d_total.good + d_total.failed},
                       {"frames_failed", d_total.failed},
                       {"frames_limited", d_limited},
                       {"headers_skipped", d_headers_skipped},
                       {"frames_inverted", 0},
                       {"packets_dropped", 0},
                       {"work", d_work}});
        return totals;
    }

    std::map<unsigned, counter_map> senders() const override
    {
        const std::lock_guard lock(d_mutex);
        std::map<unsigned, counter_map> totals;
        for (const auto &[sender, counts] : d_senders)
            totals[sender] = counts.counters();
        return totals;
    }

    bool stop() override
    {
        d_pool->finish();
        return true;
    }

private:
    void start_afresh()
    {
        d_receiver.reset(checked(upolar_receiver_create_with, &d_waveform, &d_options));
        d_pool = std::make_unique<burst_pool>(
            d_receiver.get(), d_threads,
            [this](const auto &reception, const auto &details) { deliver(reception, details); });
        d_skipped_before = d_headers_skipped;
    }

    void begin_run() override
    {
        if (std::exchange(d_has_input, false))
            start_afresh();
    }

    size_t take(const float *samples, size_t count) override
    {
        const size_t width = d_waveform.sampling.audio_centre != 0 ? 1 : 2;
        d_has_input = true;
        for (size_t taken = 0; taken < count; pull())
            taken += upolar_receiver_push(d_receiver.get(), samples + taken * width, count - taken);
        if (d_stats.is_due(*this))
            publish_stats(false);
        return count;
    }

    void end_of_input() override
    {
        upolar_receiver_flush(d_receiver.get());
        pull();
        d_pool->finish();
        publish_stats(true);
    }

    void pull()
    {
        upolar_receiver_limit_list(d_receiver.get(), d_list_size);
        d_pool->take_from(d_receiver.get());
        d_headers_skipped = d_skipped_before + upolar_receiver_headers_skipped(d_receiver.get());
        if (upolar_error error; upolar_receiver_check(d_receiver.get(), &error) != UPOLAR_OK)
            d_unheld(*d_logger, error.message);
    }

    void publish_stats(bool last)
    {
        if (const double esn0_db = d_esn0_db.exchange(NAN); !std::isnan(esn0_db))
            d_stats.set_snr(esn0_db);
        d_stats.publish(*this, counters(), last);
    }

    /* In any thread of the pool, but in one at a time. */
    void deliver(const upolar_reception &reception, const upolar_reception_details &details)
    {
        count(reception, details);
        if (reception.ok)
            d_esn0_db = reception.burst.esn0_db;
        if (details.error.status != UPOLAR_OK)
            d_undecoded(*d_logger, details.error.message);
        const pmt::pmt_t metadata = metadata_of(reception);
        show(metadata, reception.burst);
        message_port_pub(reception.ok ? d_out_port : d_fail_port,
                         pmt::cons(metadata, items_of(reception)));
    }

    void count(const upolar_reception &reception, const upolar_reception_details &details)
    {
        const std::lock_guard lock(d_mutex);
        d_total.add(reception);
        d_senders[reception.sender].add(reception);
        d_work += reception.list_size;
        d_limited += details.limited;
    }

    pmt::pmt_t items_of(const upolar_reception &reception) const
    {
        const size_t size = reception.ok ? reception.size : 0;
        if (d_packed)
            return pmt::init_u8vector(size, reception.bytes);
        std::vector<uint8_t> bits(8 * size);
        unpack_bytes(reception.bytes, size, bits.data());
        return pmt::init_u8vector(bits.size(), bits.data());
    }

    bool is_connected(const pmt::pmt_t &port) { return !pmt::is_null(message_subscribers(port)); }

    void show(const pmt::pmt_t &metadata, const upolar_burst_report &burst)
    {
        if (burst.path_count == 0)
            return; /* its body was not read */
        if (is_connected(d_frames_port))
            message_port_pub(
                d_frames_port,
                pmt::cons(metadata, complex_vector(burst.symbols, burst.symbol_count)));
        if (!is_connected(d_model_port))
            return;
        const pmt::pmt_t paths =
            with(metadata, {{"delays", pmt::init_s32vector(burst.path_count, burst.path_delays)},
                            {"step", pmt::from_long(long(burst.gain_step))}});
        message_port_pub(d_model_port,
                         pmt::cons(paths, complex_vector(burst.path_gains,
                                                         burst.path_count * burst.gain_count)));
    }

    const upolar_waveform d_waveform;
    const upolar_receiver_options d_options;
    const bool d_packed;
    const unsigned d_threads;
    std::unique_ptr<upolar_receiver, destroyer<upolar_receiver_destroy>> d_receiver;
    std::atomic<unsigned> d_list_size;
    const pmt::pmt_t d_out_port = pmt::mp("out"), d_fail_port = pmt::mp("fail");
    const pmt::pmt_t d_frames_port = pmt::mp("frames"), d_model_port = pmt::mp("model");
    bool d_has_input = false;
    warning d_bad_command, d_unheld, d_undecoded;
    stats_port d_stats;
    std::atomic<double> d_esn0_db{NAN}; /* of a packet that the stats do not have yet */
    std::atomic<uint64_t> d_headers_skipped{0};
    uint64_t d_skipped_before = 0; /* in earlier runs */

    mutable std::mutex d_mutex; /* for the counts */
    tally d_total;
    std::map<unsigned, tally> d_senders;
    uint64_t d_work = 0, d_limited = 0;

    std::unique_ptr<burst_pool> d_pool; /* last, since its threads use the rest */
};

} // namespace

waveform_receiver::sptr waveform_receiver::make(const upolar_waveform &waveform, bool packed)
{
    return make(waveform, packed, 1, 0);
}

waveform_receiver::sptr waveform_receiver::make(const upolar_waveform &waveform, bool packed,
                                                int threads, double work_budget)
{
    return gnuradio::make_block_sptr<waveform_receiver_impl>(waveform, packed, threads,
                                                             work_budget);
}

} // namespace gr::upolar
