/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decoding/decoder_block.h"
#include "stream/payload_block.h"

#include <gnuradio/upolar/decoder_fb.h>
#include <upolar/frame_sync.h>

#include <array>
#include <cmath>
#include <utility>

namespace gr::upolar
{

namespace
{

/* What does not depend on where the frames' edges come from. */
class stream_decoder : public decoder_fb, public decoder_block, public payload_block
{
public:
    counter_map counters() const override
    {
        counter_map totals = decoder_pool::counters();
        totals["frames_inverted"] += d_negated_frames;
        totals["samples_dropped"] = d_dropped;
        return totals;
    }

protected:
    stream_decoder(const std::string &code, const std::string &channel, int list_size,
                   const decoder_options &options, bool packed)
        : decoder_block(code, channel, list_size, options), payload_block(k(), packed)
    {
        const size_t frames = frames_to_buffer();
        set_shape(n() * item_bits(), k(), frames * n(), 2 * frames * k() / item_bits());
    }

    void finish() override
    {
        finish_frames();
        forget();
        publish(true);
    }

    void warn_if_cut(size_t samples)
    {
        if (samples > 0)
            d_logger->warn("the input ended mid-frame: dropped the last {:d} samples, since a "
                           "frame has {:d}",
                           samples, n());
    }

    std::vector<const float *> d_starts;
    std::vector<uint8_t> d_payloads;
    std::atomic<uint64_t> d_dropped{0}, d_negated_frames{0};
    warning d_failed;
};

/* The first sample is an edge, and so is every nth after it. */
class counting_decoder : public stream_decoder
{
public:
    counting_decoder(const std::string &code, const std::string &channel, int list_size,
                     const decoder_options &options, bool packed)
        : gr::block("upolar_decoder_fb", io_signature::make(1, 1, sizeof(float)),
                    io_signature::make(1, 1, 1)),
          stream_decoder(code, channel, list_size, options, packed)
    {
    }

private:
    size_t items_wanted() const override { return n() - d_held.size(); }

    size_t take(const void *items, size_t count) override
    {
        const auto *in = static_cast<const float *>(items);
        if (d_held.empty() && count >= n())
            return n() * decode_frames(in, count / n(), true);
        count = std::min(count, items_wanted());
        keep_tags(d_frames * n() + d_held.size(), count);
        d_held.insert(d_held.end(), in, in + count);
        if (d_held.size() == n()) {
            decode_frames(d_held.data(), 1, false);
            d_held.clear();
        }
        return count;
    }

    void forget() override
    {
        warn_if_cut(d_held.size());
        d_dropped += d_held.size();
        d_held.clear();
        forget_frames();
    }

    /* Decodes at least one of `count` frames, and returns how many. */
    size_t decode_frames(const float *samples, size_t count, bool from_input)
    {
        d_starts.resize(count);
        for (size_t i = 0; i < count; i++)
            d_starts[i] = samples + i * n();
        d_payloads.resize(std::max(d_payloads.size(), count * k()));
        const auto &results = decode_and_report(d_starts.data(), count, d_payloads.data());
        if (from_input)
            keep_tags(d_frames * n(), results.size() * n());
        size_t failed = 0;
        for (size_t i = 0; i < results.size(); i++) {
            send_frame(&d_payloads[i * k()], results[i].ok, results[i].list_size, ++d_frames * n());
            failed += !results[i].ok;
        }
        warn_if_failed(failed, d_failed, *d_logger,
                       ". If the stream may start mid-frame or slip, set Frame Sync (sync=True)");
        return results.size();
    }

    std::vector<float> d_held; /* a frame that the input buffer could not show whole */
    uint64_t d_frames = 0;
};

/* The core's frame sync finds the edges, and decodes through this block's threads. */
class searching_decoder : public stream_decoder
{
public:
    searching_decoder(const std::string &code, const std::string &channel, int list_size,
                      const decoder_options &options, bool packed)
        : gr::block("upolar_decoder_fb", io_signature::make(1, 1, sizeof(float)),
                    io_signature::make(1, 1, 1)),
          stream_decoder(code, channel, list_size, options, packed)
    {
        upolar_frame_sync_options settings{};
        settings.size = sizeof settings;
        settings.work_budget = options.work_budget;
        settings.batch = frames_to_buffer();
        settings.decode = [](void *self, auto... arguments) {
            return static_cast<searching_decoder *>(self)->try_frames(arguments...);
        };
        const upolar_synced_handler handler = [](void *self, const upolar_synced_frame *frame) {
            static_cast<searching_decoder *>(self)->send(*frame);
        };
        d_sync.reset(checked(upolar_frame_sync_create, first_decoder(), &settings, handler, this));
    }

    counter_map counters() const override
    {
        counter_map totals = stream_decoder::counters();
        totals.insert({{"locked", d_locked}, {"locks", d_locks}, {"searches", d_searches}});
        return totals;
    }

private:
    /* While locked, the rest of the frame. A search may need less, but can wait that long. */
    size_t items_wanted() const override { return d_locked ? n() - (d_taken - d_edge) % n() : 1; }

    size_t take(const void *items, size_t count) override
    {
        /* Searching is slow, and commands must not wait for it. */
        count =
            std::min(count, d_locked ? frames_to_buffer() * n() : std::max(n(), SEARCHED_AT_ONCE));
        keep_tags(d_taken, count);
        d_taken += count;
        upolar_frame_sync_set_decoder(d_sync.get(), first_decoder());
        upolar_frame_sync_push(d_sync.get(), static_cast<const float *>(items), count);
        skip_tags(update_counters().position);
        publish(false);
        return count;
    }

    void finish() override
    {
        const uint64_t locks = d_locks;
        const bool locked = d_locked;
        upolar_frame_sync_set_decoder(d_sync.get(), first_decoder());
        upolar_frame_sync_flush(d_sync.get());
        warn_if_cut(update_counters().samples_cut);
        d_locked = locked || d_locks > locks; /* as it stood when the input ended */
        if (d_locks == 0 && d_taken > 0)
            d_logger->warn("no frame was found in {:d} samples: check the code at both ends, and "
                           "that there is one sample for each bit",
                           d_taken);
        finish_frames();
        forget_frames();
        d_taken = 0;
        publish(true);
    }

    void forget() override
    {
        upolar_frame_sync_reset(d_sync.get());
        warn_if_cut(update_counters().samples_cut);
        forget_frames();
        d_taken = 0;
    }

    size_t try_frames(const float *const *frames, size_t count, uint8_t *payloads,
                      upolar_result *results)
    {
        const auto &tried = decode(frames, count, payloads, true);
        for (const frame_result &result : tried)
            *results++ = {result.ok, result.list_size, result.work, NAN};
        upolar_frame_sync_set_decoder(d_sync.get(), first_decoder());
        return tried.size();
    }

    void send(const upolar_synced_frame &frame)
    {
        skip_tags(frame.position);
        if (frame.starts_lock)
            tag_next_frame(d_sync_key, pmt::from_uint64(frame.position));
        send_frame(frame.payload, frame.result.ok, frame.result.list_size, frame.position + n());
        if (frame.result.ok)
            measure(frame.samples, frame.payload);
        d_edge = frame.position;
        d_sent++;
        d_sent_failed += !frame.result.ok;
    }

    upolar_frame_sync_status update_counters()
    {
        upolar_frame_sync_status status{};
        status.size = sizeof status;
        upolar_frame_sync_get_status(d_sync.get(), &status);
        count_frames(std::exchange(d_sent, 0), d_sent_failed);
        warn_if_failed(std::exchange(d_sent_failed, 0), d_failed, *d_logger);
        d_locked = status.locked;
        d_locks = status.locks;
        d_searches = status.searches;
        d_negated_frames = status.frames_inverted;
        d_dropped = status.samples_dropped;
        return status;
    }

    static constexpr size_t SEARCHED_AT_ONCE = 16384;

    std::unique_ptr<upolar_frame_sync, destroyer<upolar_frame_sync_destroy>> d_sync;
    const pmt::pmt_t d_sync_key = pmt::mp("sync");
    uint64_t d_taken = 0, d_edge = 0;
    size_t d_sent = 0, d_sent_failed = 0; /* since the counters were last brought up to date */
    std::atomic<uint64_t> d_locked{0}, d_locks{0}, d_searches{0};
};

/* A frame starts at each tag. Frames may overlap, so that a false tag costs no true frame. */
class tag_decoder : public stream_decoder
{
public:
    tag_decoder(const std::string &code, const std::string &channel, int list_size,
                const decoder_options &options, bool packed, bool finds_polarity,
                const std::string &key)
        : gr::block("upolar_decoder_fb", io_signature::make(1, 1, sizeof(float)),
                    io_signature::make(1, 1, 1)),
          stream_decoder(code, channel, list_size, options, packed), d_key(pmt::mp(key)),
          d_finds_polarity(finds_polarity)
    {
    }

private:
    uint64_t end() const { return d_first + d_held.size(); }

    size_t items_wanted() const override { return d_edges.empty() ? 1 : d_edges[0] + n() - end(); }

    size_t take(const void *items, size_t count) override
    {
        for (const gr::tag_t &tag : input_tags(count))
            if (tag.key == d_key && (d_edges.empty() || d_edges.back() != end() + tag.offset))
                d_edges.push_back(end() + tag.offset);
        d_saw_tag |= !d_edges.empty();
        keep_tags(end(), count);
        const auto *in = static_cast<const float *>(items);
        d_held.insert(d_held.end(), in, in + count);
        while (!d_edges.empty() && d_edges[0] + n() <= end())
            decode_frames();
        const uint64_t oldest = d_edges.empty() ? end() : d_edges[0];
        skip_to(oldest);
        d_held.erase(d_held.begin(), d_held.begin() + (oldest - d_first));
        d_first = oldest;
        publish(false);
        return count;
    }

    void forget() override
    {
        warn_if_cut(d_held.size());
        if (end() > 0 && !d_saw_tag)
            d_logger->warn("no sample had the tag \"{:s}\", so nothing was decoded",
                           pmt::symbol_to_string(d_key));
        skip_to(end());
        d_held.clear();
        d_edges.clear();
        d_first = d_accounted = 0;
        forget_frames();
    }

    void skip_to(uint64_t position)
    {
        skip_tags(position);
        d_dropped += position - std::min(position, d_accounted);
        d_accounted = std::max(position, d_accounted);
    }

    void decode_frames()
    {
        d_starts.clear();
        for (size_t i = 0;
             i < std::min(d_edges.size(), frames_to_buffer()) && d_edges[i] + n() <= end(); i++)
            d_starts.push_back(&d_held[d_edges[i] - d_first]);
        d_payloads.resize(std::max(d_payloads.size(), d_starts.size() * k()));
        const std::vector<frame_result> results =
            d_finds_polarity
                ? std::vector{decode_either_sign(d_starts[0])}
                : decode_and_report(d_starts.data(), d_starts.size(), d_payloads.data());
        for (size_t i = 0; i < results.size(); i++) {
            skip_to(d_edges[0]);
            d_accounted = d_edges[0] + n();
            d_edges.pop_front();
            send_frame(&d_payloads[i * k()], results[i].ok, results[i].list_size,
                       d_edges.empty() ? d_accounted : std::min(d_accounted, d_edges[0]));
        }
        warn_if_failed(results, d_failed, *d_logger);
    }

    /* The sign that last passed comes first, and gives the best guess. */
    frame_result decode_either_sign(const float *y)
    {
        d_negated.resize(n());
        d_second_try.resize(k());
        std::transform(y, y + n(), d_negated.begin(), std::negate<>());
        const std::array<const float *, 2> signs{y, d_negated.data()};
        frame_result result = decode(&signs[d_inverted], 1, d_payloads.data(), true)[0];
        if (!result.ok) {
            const frame_result other = decode(&signs[!d_inverted], 1, d_second_try.data(), true)[0];
            if (other.ok) {
                result = other;
                d_inverted = !d_inverted;
                std::copy(d_second_try.begin(), d_second_try.end(), d_payloads.begin());
            }
        }
        count_frames(1, !result.ok);
        d_negated_frames += result.ok && d_inverted;
        if (result.ok)
            measure(y, d_payloads.data());
        return result;
    }

    const pmt::pmt_t d_key;
    const bool d_finds_polarity;
    bool d_inverted = false, d_saw_tag = false;
    std::deque<uint64_t> d_edges; /* of the frames that are still to be decoded */
    std::vector<float> d_held, d_negated;
    std::vector<uint8_t> d_second_try;
    uint64_t d_first = 0;     /* the number of the first sample held */
    uint64_t d_accounted = 0; /* the samples before are in frames, or counted as dropped */
};

} // namespace

decoder_fb::sptr decoder_fb::make(const std::string &code, const std::string &channel,
                                  int list_size, const decoder_options &options, bool packed)
{
    return make(code, channel, list_size, options, packed, false);
}

decoder_fb::sptr decoder_fb::make(const std::string &code, const std::string &channel,
                                  int list_size, const decoder_options &options, bool packed,
                                  bool sync, const std::string &sync_tag)
{
    if (!sync_tag.empty())
        return gnuradio::make_block_sptr<tag_decoder>(code, channel, list_size, options, packed,
                                                      sync, sync_tag);
    if (sync)
        return gnuradio::make_block_sptr<searching_decoder>(code, channel, list_size, options,
                                                            packed);
    return gnuradio::make_block_sptr<counting_decoder>(code, channel, list_size, options, packed);
}

} // namespace gr::upolar
