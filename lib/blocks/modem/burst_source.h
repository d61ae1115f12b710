/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_MODEM_BURST_SOURCE_H
#define UPOLAR_BLOCKS_MODEM_BURST_SOURCE_H

#include "modem/any_sync_block.h"
#include "warning.h"

#include <gnuradio/upolar/decoder_control.h>

#include <atomic>
#include <deque>

namespace gr::upolar
{

/* Queues the PDUs of port "in", and gives a tagged burst for each. It ends after its sender. */
class burst_source : public resumable<any_sync_block>
{
public:
    int work(int room, gr_vector_const_void_star &, gr_vector_void_star &outputs) override;
    void set_gain(double gain) { d_next_gain = float(gain); }
    void set_queue_limit(size_t limit) { d_queue_limit = limit; }

protected:
    using bytes = std::vector<uint8_t>;

    /* A burst that has none waiting behind it is longer by `idle_tail` zeros, unless it is last. */
    burst_source(bool continuous, size_t idle_tail);

    /* Throws std::invalid_argument to have the PDU dropped. */
    virtual size_t burst_length(const bytes &items) const = 0;
    /* The same when its turn has come, by when the settings may be others. */
    virtual size_t begin_burst(const bytes &items) { return burst_length(items); }
    /* Writes into zeros, from sample `first` on. Returns how many it covered: 1 to `room`. */
    virtual size_t write_burst(const bytes &items, size_t first, void *out, size_t room) = 0;

    counter_map burst_counters() const;

private:
    struct burst {
        pmt::pmt_t metadata;
        bytes items;
    };

    void begin_run() override;
    void receive(const pmt::pmt_t &message);
    void drop(warning &kind, const std::string &reason);
    bool begin(uint64_t offset);
    size_t send(void *out, size_t room, uint64_t offset);

    const bool d_continuous;
    const size_t d_idle_tail;
    const pmt::pmt_t d_port = pmt::mp("in"), d_length_key = pmt::mp("packet_len");
    const pmt::pmt_t d_start_key = pmt::mp("tx_sob"), d_end_key = pmt::mp("tx_eob");
    std::deque<burst> d_bursts;
    size_t d_queue_size = 0; /* in bytes, as its limit */
    std::atomic<size_t> d_queue_limit{size_t{1} << 30};
    /* Samples of the first burst: sent, in all, and with its tail. */
    size_t d_position = 0, d_length = 0, d_end = 0;
    float d_gain = 1;
    std::atomic<float> d_next_gain{1};
    bool d_is_ending = false; /* the scheduler's own flag would not outlast a lock() */
    std::atomic<uint64_t> d_sent{0}, d_queued{0}, d_dropped{0};
    warning d_bad_pdu, d_full_queue;
};

} // namespace gr::upolar

#endif
