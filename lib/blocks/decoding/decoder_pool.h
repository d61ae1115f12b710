/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_DECODING_DECODER_POOL_H
#define UPOLAR_BLOCKS_DECODING_DECODER_POOL_H

#include "decoding/work_budget.h"
#include "decoding/worker_threads.h"
#include "handles.h"

#include <gnuradio/upolar/decoder_control.h>

#include <atomic>
#include <chrono>

namespace gr::upolar
{

struct frame_result {
    bool ok;
    bool limited;  /* the work budget kept it from a list that it would have used */
    bool inverted; /* it failed, was tried negated, and passed */
    unsigned list_size;
    unsigned work;
};

/*
 * One core decoder per thread, behind every form of the decoder. One thread at a time decodes;
 * any may call the decoder_control methods. Nothing here uses GNU Radio's runtime.
 */
class decoder_pool : virtual public decoder_control
{
public:
    decoder_pool(const std::string &code, const std::string &channel, int list_size,
                 const decoder_options &options);

    void set_channel(const std::string &channel) override;
    void set_list_size(int list_size) override;
    std::string channel() const override;
    int list_size() const override;
    counter_map counters() const override;

    const upolar_code *code() const { return d_code.get(); }
    size_t n() const { return upolar_code_n(code()); }
    size_t k() const { return upolar_code_k(code()); }
    unsigned threads() const { return static_cast<unsigned>(d_workers.size()); }
    /* How many frames should be able to wait before the decoder. */
    size_t frames_to_buffer() const;

    /*
     * Decodes the first of `frames`, and as many more as it can without keeping output or a change
     * of settings waiting. Writes k bits of `payload` for each, and returns their results.
     * Frames `on_trial` may be no frames at all: only their work is counted.
     */
    const std::vector<frame_result> &decode(const float *const *frames, size_t count,
                                            uint8_t *payload, bool on_trial = false);
    /* Counts frames that stood their trial. */
    void count_frames(uint64_t frames, uint64_t failed);
    /* The one that takes a lone frame. For the decoding thread, and until its next decode(). */
    upolar_decoder *first_decoder();

    /* What an "auto" decoder has learnt since the last call, or NULL. For the decoding thread. */
    const upolar_channel *take_model();

private:
    using clock = std::chrono::steady_clock;

    /* Aligned so that no two threads write to one cache line. */
    struct alignas(64) worker {
        decoder_handle decoder;
        work_budget budget;
        uint64_t failures = 0;
        uint64_t revision_taken = 0;
        size_t easy_run = 0; /* the latest frames, of which few or none needed a list */
    };

    std::vector<decoder_handle> create_decoders(const upolar_channel *channel,
                                                unsigned list_size) const;
    void offer(std::vector<decoder_handle> decoders, const std::string &channel,
               unsigned list_size);
    /* Whether upolar_decode_batch can gain anything under these settings. */
    bool suits_batches(const upolar_channel *channel, unsigned list_size) const;
    void adopt_changes();
    void claim_frames(unsigned member);
    void decode_together(worker &self, size_t first, size_t count);
    frame_result decode_frame(worker &self, const float *y, uint8_t *payload) const;
    bool probe_polarity(worker &self, const float *y, unsigned list) const;
    void count_results();
    unsigned crc_bits() const { return upolar_code_describe(code())->crc_bits; }

    const code_handle d_code;
    const upolar_decoder_options d_options;
    bool d_began_side_by_side = false;

    /* Held by a setter while it builds decoders, which can be slow. */
    std::mutex d_setter_mutex;
    channel_handle d_channel; /* NULL for "auto" */
    unsigned d_capacity = 0;  /* the list that the newest decoders were made for */

    /* Held briefly, to pass settings and totals between threads. */
    mutable std::mutex d_mutex;
    std::string d_channel_source;
    unsigned d_list_size = 0;
    std::vector<decoder_handle> d_offered;
    std::atomic<bool> d_changed{false};
    struct {
        uint64_t frames, failed, limited, inverted, work;
    } d_totals{};

    /* The decoding thread's, which the workers read during a batch. */
    std::vector<worker> d_workers;
    unsigned d_active_list = 0;
    bool d_learning = false;
    bool d_side_by_side = false;
    bool d_on_trial = false;
    const float *const *d_frames = nullptr;
    uint8_t *d_payload = nullptr;
    std::vector<frame_result> d_results;
    clock::time_point d_deadline;
    alignas(64) std::atomic<size_t> d_next_frame{0};

    worker_threads d_threads; /* last, so that its threads end first */
};

} // namespace gr::upolar

#endif
