/* SPDX-License-Identifier: GPL-3.0-or-later */
/*
 * Decodes on several threads while others change the channel and the list size, and checks every
 * frame. It needs no GNU Radio, so that all of it can be built with ThreadSanitizer.
 */

#include "decoding/decoder_pool.h"
#include "frame_encoder.h"

#include <algorithm>
#include <cstdio>
#include <random>

using namespace gr::upolar;

namespace
{

constexpr size_t FRAMES = 24, ROUNDS = 150;

/* The Reed-Muller code of length 256 and order 3. */
std::string code_text()
{
    std::vector<size_t> frozen;
    for (size_t phase = 0; phase < 256; phase++)
        if (__builtin_popcount(phase) < 5)
            frozen.push_back(phase);
    const code_handle code(
        checked(upolar_code_from_frozen, "fast:8", frozen.data(), frozen.size(), 16U));
    return string_handle(checked(upolar_code_to_json, code.get())).get();
}

/* Decodes batches of 1 to FRAMES frames, and returns how many came out wrong. */
size_t decode_rounds(decoder_pool &pool, frame_encoder &encoder, const std::atomic<size_t> &changes,
                     uint64_t &frames)
{
    std::mt19937 random(1);
    std::normal_distribution<float> noise(0, 0.3F);
    std::vector<uint8_t> sent(FRAMES * pool.k()), received(sent.size()), bits(FRAMES * pool.n());
    std::generate(sent.begin(), sent.end(), [&] { return random() & 1; });
    encoder.encode(sent.data(), FRAMES, bits.data());
    std::vector<float> y(bits.size());
    std::transform(bits.begin(), bits.end(), y.begin(),
                   [&](uint8_t bit) { return 2.0F * bit - 1 + noise(random); });
    std::vector<const float *> starts(FRAMES);
    for (size_t i = 0; i < FRAMES; i++)
        starts[i] = &y[i * pool.n()];

    size_t wrong = 0;
    for (size_t round = 0; round < ROUNDS || changes < ROUNDS; round++) {
        std::fill(received.begin(), received.end(), 2);
        const auto &results = pool.decode(starts.data(), 1 + round % FRAMES, received.data());
        const auto end = received.begin() + results.size() * pool.k();
        wrong += results.empty() || !std::equal(received.begin(), end, sent.begin());
        frames += results.size();
        pool.take_model();
    }
    return wrong;
}

bool survives_changes(const std::string &code, int threads)
{
    decoder_options options;
    options.threads = threads;
    options.work_budget = 8;
    frame_encoder encoder(code);
    decoder_pool pool(code, "awgn", 8, options);

    std::atomic<bool> done{false};
    std::atomic<size_t> changes{0};
    const auto keep_calling = [&](auto change) {
        return std::thread([&, change] {
            for (int i = 0; !done; i++, changes++) {
                change(i);
                std::this_thread::sleep_for(std::chrono::microseconds(500));
            }
        });
    };
    const char *const channels[] = {"awgn:sigma=0.5", "auto", "fade", "llr"};
    std::thread callers[] = {
        keep_calling([&](int i) { pool.set_channel(channels[i % 4]); }),
        keep_calling([&](int i) { pool.set_list_size(1 + i * 5 % 16); }),
        keep_calling([&](int) { pool.counters(), pool.channel(), pool.list_size(); })};
    uint64_t frames = 0;
    const size_t wrong = decode_rounds(pool, encoder, changes, frames);
    done = true;
    for (auto &caller : callers)
        caller.join();

    const counter_map counters = pool.counters();
    std::printf("%d threads: %zu wrong batches, %zu changes\n", threads, wrong, changes.load());
    return wrong == 0 && counters.at("frames") == frames && counters.at("frames_failed") == 0;
}

} // namespace

int main()
{
    try {
        const std::string code = code_text();
        return survives_changes(code, 1) && survives_changes(code, 3) ? 0 : 1;
    } catch (const std::exception &error) {
        std::puts(error.what());
        return 1;
    }
}
