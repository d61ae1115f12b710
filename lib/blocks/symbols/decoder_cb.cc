/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decoding/commands.h"
#include "decoding/options.h"
#include "decoding/work_budget.h"
#include "decoding/worker_threads.h"
#include "handles.h"
#include "stats_port.h"
#include "stream/payload_block.h"

#include <gnuradio/upolar/decoder_cb.h>
#include <upolar/symbols.h>

#include <atomic>

namespace gr::upolar
{

namespace
{

constexpr size_t INPUT_ITEMS_A_THREAD = ROOMY_ITEMS / 4;

class decoder_cb_impl : public decoder_cb, public payload_block
{
public:
    decoder_cb_impl(code_handle code, const std::vector<gr_complex> &points, int list_size,
                    const decoder_options &options, bool packed, bool keep_failed)
        : gr::block("upolar_decoder_cb", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, 1)),
          payload_block(upolar_code_k(code.get()), packed), d_code(std::move(code)),
          d_keep_failed(keep_failed),
          d_adaptive(options.adaptive && upolar_code_describe(d_code.get())->crc_bits > 0),
          d_list_size(in_range("list_size", list_size, UPOLAR_MAX_LIST)),
          d_budget(checked_budget(options.work_budget), d_adaptive),
          d_decoder(create_decoder(points, options)),
          d_threads(options.threads, [this](unsigned member) {
              upolar_symbol_decoder_work(d_decoder.get(), member);
          })
    {
        const size_t k = upolar_code_k(d_code.get()), bits = __builtin_ctzll(points.size());
        set_shape(upolar_code_n(d_code.get()) * item_bits(), k * bits,
                  INPUT_ITEMS_A_THREAD * options.threads,
                  std::max(ROOMY_ITEMS, 2 * k) / item_bits());
        if (packed && k % 8 != 0)
            d_logger->warn("a frame holds {:d} bits, which are not whole bytes: a frame that is "
                           "missed will shift the bytes after it",
                           k);
        for (const pmt::pmt_t &port : {d_model_port, d_frames_port, d_stats.name})
            message_port_register_out(port);
        message_port_register_in(pmt::mp("command"));
        set_msg_handler(pmt::mp("command"), [this](const pmt::pmt_t &command) {
            obey_command(
                command, d_bad_command, *d_logger, [this](int size) { set_list_size(size); },
                [this](const std::string &name) { set_channel(name); });
        });
    }

    void set_channel(const std::string &name) override
    {
        if (keyword(name) != channel())
            throw std::invalid_argument("the decoder of symbols always learns its channel, so "
                                        "channel must be auto");
    }

    void set_list_size(int size) override
    {
        d_list_size = in_range("list_size", size, UPOLAR_MAX_LIST);
    }

    std::string channel() const override { return "auto"; }
    int list_size() const override { return static_cast<int>(d_list_size); }

    counter_map counters() const override
    {
        return {{"frames", d_frames},
                {"frames_failed", d_failed},
                {"frames_limited", d_limited},
                {"frames_inverted", d_swapped},
                {"work", d_work},
                {"locks", d_locks},
                {"locked", d_locked},
                {"samples_dropped", d_dropped}};
    }

private:
    upolar_symbol_decoder *create_decoder(const std::vector<gr_complex> &points,
                                          const decoder_options &options)
    {
        upolar_decoder_options decoding = core_options(options);
        decoding.list_size = d_list_size;
        upolar_symbol_options own{};
        own.size = sizeof own;
        own.threads = options.threads;
        own.run = [](void *self) { static_cast<decoder_cb_impl *>(self)->d_threads.run(); };
        own.context = this;
        return checked(upolar_symbol_decoder_create, d_code.get(),
                       reinterpret_cast<const float *>(points.data()), points.size(), &decoding,
                       &own);
    }

    size_t take(const void *items, size_t count) override
    {
        count =
            upolar_symbol_decoder_push(d_decoder.get(), static_cast<const float *>(items), count);
        keep_tags(d_taken, count);
        d_taken += static_cast<int64_t>(count);
        drain();
        drop_before(upolar_symbol_decoder_horizon(d_decoder.get()));
        if (d_stats.is_due(*this))
            d_stats.publish(*this, counters());
        return count;
    }

    void finish() override
    {
        upolar_symbol_decoder_finish(d_decoder.get());
        drain();
        finish_frames();
        if (d_taken > 0 && d_frames == 0)
            d_logger->warn("no frame was found in {:d} samples: check that both ends have the same "
                           "code and constellation, and that there is one sample a symbol",
                           d_taken);
        drop_before(d_taken);
        d_stats.publish(*this, counters(), true);
    }

    void forget() override
    {
        drop_before(d_taken);
        upolar_symbol_decoder_reset(d_decoder.get());
        forget_frames();
        d_taken = d_accounted = 0;
        d_locked = 0;
    }

    /* The samples up to there that are in no frame yet will be in none. */
    void drop_before(int64_t end)
    {
        if (end <= d_accounted)
            return;
        d_dropped += end - d_accounted;
        d_accounted = end;
        skip_tags(end);
    }

    /* Lets the next frame have the list that the work budget allows. */
    void choose_list()
    {
        const unsigned wanted = d_list_size, list = d_budget.allow(wanted);
        upolar_error error{};
        if (upolar_symbol_decoder_set_list(d_decoder.get(), list, &error) != UPOLAR_OK) {
            d_bad_command(*d_logger, std::string("list_size ignored: ") + error.message);
            d_list_size = d_list;
            return;
        }
        d_list = list;
        d_is_limited = list < wanted;
    }

    void drain()
    {
        upolar_symbol_frame frame{};
        frame.size = sizeof frame;
        for (;;) {
            /* A frame earns its share of the budget once, however long it is waited for. */
            if (!std::exchange(d_has_list, true) || (!d_is_limited && d_list != d_list_size))
                choose_list();
            if (!upolar_symbol_decoder_next(d_decoder.get(), &frame))
                break;
            d_has_list = false;
            d_budget.spend(frame.result.work);
            count(frame);
            send(frame);
            show(frame);
        }
        d_locked = upolar_symbol_decoder_is_locked(d_decoder.get());
    }

    void count(const upolar_symbol_frame &frame)
    {
        const bool ok = frame.result.ok;
        d_frames += 1 + frame.missed;
        d_failed += !ok + frame.missed;
        d_limited += d_is_limited && !(ok && d_adaptive);
        d_swapped += frame.swapped;
        d_work += frame.result.work;
        d_locks += frame.new_lock;
        if (ok)
            d_stats.set_snr(frame.esn0_db);
        if (!ok || frame.missed > 0)
            d_lost(*d_logger, "frames were found, but failed to decode. If that goes on, check the "
                              "code and constellation at both ends, or choose a lower rate");
    }

    void send(const upolar_symbol_frame &frame)
    {
        drop_before(frame.start);
        d_accounted = frame.start + static_cast<int64_t>(frame.length);
        d_is_first = d_is_first || frame.new_lock;
        if (!frame.result.ok && !d_keep_failed) {
            skip_tags(d_accounted);
            return;
        }
        if (std::exchange(d_is_first, false))
            tag_next_frame(d_sync_key, pmt::from_uint64(std::max<int64_t>(frame.start, 0)));
        send_frame(frame.payload, frame.result.ok, frame.result.list_size, d_accounted);
    }

    bool is_heard(const pmt::pmt_t &port) { return !pmt::is_null(message_subscribers(port)); }

    void show(const upolar_symbol_frame &frame)
    {
        const auto now = std::chrono::steady_clock::now();
        const bool models = is_heard(d_model_port) && now >= d_next_model;
        if (!models && !is_heard(d_frames_port))
            return;
        pmt::pmt_t model = pmt::make_dict();
        for (const auto &[key, value] :
             {std::pair{"frame", pmt::from_uint64(d_frames - 1)},
              {"crc_ok", pmt::from_bool(frame.result.ok)},
              {"esn0_db", pmt::from_double(frame.esn0_db)},
              {"carrier_offset", pmt::from_double(frame.carrier_offset)},
              {"paths", pmt::from_long(static_cast<long>(frame.path_count))},
              {"swapped", pmt::from_bool(frame.swapped)}})
            model = pmt::dict_add(model, pmt::mp(key), value);
        if (models) {
            message_port_pub(d_model_port, model);
            d_next_model = now + REPORT_PERIOD;
        }
        const auto *symbols = reinterpret_cast<const gr_complex *>(frame.symbols);
        if (is_heard(d_frames_port))
            message_port_pub(d_frames_port,
                             pmt::cons(model, pmt::init_c32vector(frame.symbol_count, symbols)));
    }

    const code_handle d_code;
    const bool d_keep_failed, d_adaptive;
    std::atomic<unsigned> d_list_size;
    work_budget d_budget;
    const std::unique_ptr<upolar_symbol_decoder, destroyer<upolar_symbol_decoder_destroy>>
        d_decoder;

    unsigned d_list = 1; /* the next frame's */
    bool d_has_list = false, d_is_limited = false;
    bool d_is_first = false; /* no frame of this lock has come out */
    int64_t d_taken = 0;
    int64_t d_accounted = 0; /* samples that are in frames, or dropped */
    std::atomic<uint64_t> d_frames{0}, d_failed{0}, d_limited{0}, d_swapped{0}, d_work{0};
    std::atomic<uint64_t> d_locks{0}, d_locked{0}, d_dropped{0};

    const pmt::pmt_t d_model_port = pmt::mp("model"), d_frames_port = pmt::mp("frames");
    const pmt::pmt_t d_sync_key = pmt::mp("sync");
    stats_port d_stats;
    std::chrono::steady_clock::time_point d_next_model;
    warning d_bad_command, d_lost;
    worker_threads d_threads; /* last, so that its threads end first */
};

} // namespace

decoder_cb::sptr decoder_cb::make(const std::string &code, const std::vector<gr_complex> &points,
                                  int list_size, const decoder_options &options, bool packed,
                                  bool keep_failed)
{
    return gnuradio::make_block_sptr<decoder_cb_impl>(open_code(code), points, list_size, options,
                                                      packed, keep_failed);
}

} // namespace gr::upolar
