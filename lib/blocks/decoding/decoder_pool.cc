/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decoding/decoder_pool.h"

#include "buffer_sizes.h"
#include "decoding/options.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace gr::upolar
{

namespace
{

/* A batch ends after this long, once it is large enough to have kept every thread busy. */
constexpr std::chrono::milliseconds BATCH_TIME(20);
constexpr size_t BATCH_FRAMES_PER_HELPER = 16;
/* upolar_decode_batch takes longer frames one by one. */
constexpr size_t LONGEST_IN_BATCHES = 32768;
/* If hard frames are more common than this, they take nearly all the time, batches or not. */
constexpr size_t FRAMES_PER_HARD_ONE = 8;
/* Failed frames 1, 2, 4 ... are tried negated, and from this one on, one in so many. */
constexpr uint64_t POLARITY_PERIOD = 64;

} // namespace

decoder_pool::decoder_pool(const std::string &code, const std::string &channel, int list_size,
                           const decoder_options &options)
    : d_code(open_code(code)), d_options(core_options(options)),
      d_list_size(in_range("list_size", list_size, UPOLAR_MAX_LIST)),
      d_threads(options.threads, [this](unsigned member) { claim_frames(member); })
{
    /* Without a CRC there is nothing to adapt to, and the whole list always runs. */
    const bool adaptive = options.adaptive && crc_bits() > 0;
    for (int i = 0; i < options.threads; i++)
        d_workers.push_back({nullptr, work_budget(checked_budget(options.work_budget), adaptive)});
    decoder_pool::set_channel(channel);
    d_began_side_by_side = suits_batches(d_channel.get(), d_list_size);
}

std::vector<decoder_handle> decoder_pool::create_decoders(const upolar_channel *channel,
                                                          unsigned list_size) const
{
    upolar_decoder_options options = d_options;
    options.list_size = list_size;
    std::vector<decoder_handle> decoders(threads());
    for (auto &decoder : decoders)
        decoder.reset(checked(upolar_decoder_create, code(), channel, &options));
    return decoders;
}

/* Leaves new settings for the decoding thread. Without decoders, the present ones stay. */
void decoder_pool::offer(std::vector<decoder_handle> decoders, const std::string &channel,
                         unsigned list_size)
{
    const std::lock_guard lock(d_mutex);
    if (!decoders.empty()) {
        d_offered.swap(decoders);
        d_capacity = list_size;
    }
    d_channel_source = channel;
    d_list_size = list_size;
    d_changed = true;
}

void decoder_pool::set_channel(const std::string &channel)
{
    const std::lock_guard lock(d_setter_mutex);
    const bool learn = keyword(channel) == "auto";
    if (learn && d_channel_source == "auto")
        return;
    channel_handle model = learn ? nullptr : open_channel(channel);
    offer(create_decoders(model.get(), d_list_size), learn ? "auto" : channel, d_list_size);
    d_channel = std::move(model);
}

void decoder_pool::set_list_size(int list_size)
{
    const unsigned size = in_range("list_size", list_size, UPOLAR_MAX_LIST);
    const std::lock_guard lock(d_setter_mutex);
    /* Decoders that have room for the list stay, and so keep what they have learnt. */
    offer(size <= d_capacity ? std::vector<decoder_handle>()
                             : create_decoders(d_channel.get(), size),
          d_channel_source, size);
}

std::string decoder_pool::channel() const
{
    const std::lock_guard lock(d_mutex);
    return d_channel_source;
}

int decoder_pool::list_size() const
{
    const std::lock_guard lock(d_mutex);
    return static_cast<int>(d_list_size);
}

counter_map decoder_pool::counters() const
{
    const std::lock_guard lock(d_mutex);
    return {{"frames", d_totals.frames},
            {"frames_failed", d_totals.failed},
            {"frames_limited", d_totals.limited},
            {"frames_inverted", d_totals.inverted},
            {"work", d_totals.work}};
}

bool decoder_pool::suits_batches(const upolar_channel *channel, unsigned list_size) const
{
    const bool starts_with_one_path = list_size == 1 || (d_options.adaptive && crc_bits() > 0);
    return n() <= LONGEST_IN_BATCHES && channel && upolar_channel_states(channel) == 1 &&
           starts_with_one_path && !d_options.precise &&
           !std::strstr(upolar_code_describe(code())->stages, "slow");
}

size_t decoder_pool::frames_to_buffer() const
{
    const size_t n = decoder_pool::n(), helped = std::max<size_t>(2 * ROOMY_ITEMS / n, 16);
    /* Threads idle as a batch ends, so they need more. */
    size_t frames = threads() == 1 ? ROOMY_ITEMS / n : threads() * helped;
    /* The scheduler fills half of a buffer at a time. */
    if (d_began_side_by_side)
        frames = std::max<size_t>(frames, 4 * threads() * UPOLAR_BATCH);
    return std::max<size_t>(std::min(frames, MOST_BUFFERED_ITEMS / n), 2);
}

void decoder_pool::adopt_changes()
{
    const std::lock_guard lock(d_mutex);
    for (size_t i = 0; i < d_offered.size(); i++) {
        d_workers[i].decoder = std::move(d_offered[i]);
        d_workers[i].revision_taken = 0;
    }
    d_offered.clear();
    d_active_list = d_list_size;
    d_learning = d_channel_source == "auto";
    d_side_by_side =
        !d_learning &&
        suits_batches(upolar_decoder_channel(d_workers[0].decoder.get()), d_active_list);
    d_changed = false;
}

const std::vector<frame_result> &decoder_pool::decode(const float *const *frames, size_t count,
                                                      uint8_t *payload, bool on_trial)
{
    if (d_changed)
        adopt_changes();
    d_on_trial = on_trial;
    d_frames = frames;
    d_payload = payload;
    d_results.resize(count);
    d_deadline = clock::now() + BATCH_TIME;
    d_next_frame = 0;
    if (count > 1 && threads() > 1)
        d_threads.run();
    else
        claim_frames(0);
    d_results.resize(std::min(count, d_next_frame.load()));
    count_results();
    return d_results;
}

/* Frames are claimed in order and every claim is honoured, so those decoded have no gaps. */
void decoder_pool::claim_frames(unsigned member)
{
    worker &self = d_workers[member];
    const size_t least = BATCH_FRAMES_PER_HELPER * (threads() - 1), count = d_results.size();
    while (true) {
        const size_t waiting = count - std::min(count, d_next_frame.load());
        const bool together = d_side_by_side && self.easy_run >= UPOLAR_BATCH &&
                              waiting >= threads() * UPOLAR_BATCH / 2;
        /* With AVX-512, two batches go side by side. */
        const bool wide = waiting >= threads() * 2 * UPOLAR_BATCH;
        const size_t claimed = !together ? 1 : wide ? 2 * UPOLAR_BATCH : UPOLAR_BATCH;
        const size_t first = d_next_frame.fetch_add(claimed);
        if (first >= count)
            return;
        const size_t end = std::min(first + claimed, count);
        if (together)
            decode_together(self, first, end - first);
        else
            d_results[first] = decode_frame(self, d_frames[first], d_payload + first * k());
        const size_t hard =
            std::count_if(&d_results[first], d_results.data() + end,
                          [](auto &result) { return !result.ok || result.work > 1; });
        self.easy_run = hard * FRAMES_PER_HARD_ONE > end - first ? 0 : self.easy_run + end - first;
        if (d_changed || (end > least && clock::now() > d_deadline))
            return;
    }
}

/* Only the first try is shared, so that the work budget still rules each frame's list. */
void decoder_pool::decode_together(worker &self, size_t first, size_t count)
{
    std::array<upolar_result, 2 * UPOLAR_BATCH> tries;
    upolar_decoder_limit_list(self.decoder.get(), 1);
    upolar_decode_batch(self.decoder.get(), d_frames + first, count, d_payload + first * k(),
                        tries.data());
    for (size_t i = 0, frame = first; i < count; i++, frame++) {
        if (tries[i].ok) {
            self.budget.allow(d_active_list);
            self.budget.spend(tries[i].work);
            d_results[frame] = {true, false, false, tries[i].list_size, tries[i].work};
        } else {
            d_results[frame] = decode_frame(self, d_frames[frame], d_payload + frame * k());
        }
    }
}

frame_result decoder_pool::decode_frame(worker &self, const float *y, uint8_t *payload) const
{
    const unsigned list = self.budget.allow(d_active_list);
    upolar_decoder_limit_list(self.decoder.get(), list);
    const upolar_result result = upolar_decode(self.decoder.get(), y, payload);
    self.budget.spend(result.work);
    const bool stopped_early = result.ok && d_options.adaptive && crc_bits() > 0;
    return {result.ok, list < d_active_list && !stopped_early,
            !result.ok && !d_on_trial && probe_polarity(self, y, list), result.list_size,
            result.work};
}

bool decoder_pool::probe_polarity(worker &self, const float *y, unsigned list) const
{
    const uint64_t failure = ++self.failures;
    if (crc_bits() == 0 || ((failure & (failure - 1)) != 0 && failure % POLARITY_PERIOD != 0))
        return false;
    /* A long list would let noise through the CRC, and raise a false alarm. */
    upolar_decoder_limit_list(self.decoder.get(), std::min(list, 8U));
    return upolar_decoder_is_inverted(self.decoder.get(), y);
}

void decoder_pool::count_results()
{
    const std::lock_guard lock(d_mutex);
    for (const frame_result &result : d_results) {
        d_totals.frames += !d_on_trial;
        d_totals.failed += !d_on_trial && !result.ok;
        d_totals.limited += result.limited;
        d_totals.inverted += result.inverted;
        d_totals.work += result.work;
    }
}

void decoder_pool::count_frames(uint64_t frames, uint64_t failed)
{
    const std::lock_guard lock(d_mutex);
    d_totals.frames += frames;
    d_totals.failed += failed;
}

upolar_decoder *decoder_pool::first_decoder()
{
    if (d_changed)
        adopt_changes();
    return d_workers[0].decoder.get();
}

const upolar_channel *decoder_pool::take_model()
{
    if (!d_learning)
        return nullptr;
    /* Any thread may have had all the frames, the caller's none. */
    for (worker &each : d_workers) {
        const uint64_t revision = upolar_decoder_channel_revision(each.decoder.get());
        if (revision != each.revision_taken) {
            each.revision_taken = revision;
            return upolar_decoder_channel(each.decoder.get());
        }
    }
    return nullptr;
}

} // namespace gr::upolar
