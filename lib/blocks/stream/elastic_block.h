/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_STREAM_ELASTIC_BLOCK_H
#define UPOLAR_BLOCKS_STREAM_ELASTIC_BLOCK_H

#include "buffer_sizes.h"
#include "running/resumable.h"

namespace gr::upolar
{

/*
 * A block with one input and one output, which works whatever the sizes of its buffers.
 * Output goes straight to the buffer if it fits, and otherwise waits in a backlog. The subclass
 * places all tags, and is told when a finite input has ended.
 */
class elastic_block : public resumable<any_block>
{
public:
    bool check_topology(int inputs, int outputs) override;
    bool start() override;
    void forecast(int noutput_items, gr_vector_int &required) final;
    int general_work(int noutput_items, gr_vector_int &ninput_items,
                     gr_vector_const_void_star &input_items,
                     gr_vector_void_star &output_items) final;

protected:
    /* Sets the rate, and the sizes of the buffers to ask for, in items. */
    void set_shape(uint64_t items_in, uint64_t items_out, size_t input_buffer,
                   size_t output_buffer);

    /* The input worth waiting for. Less may come, if the buffer is small or the input ends. */
    virtual size_t items_wanted() const { return 1; }
    /* Takes at least one of `count` items, and returns how many. */
    virtual size_t take(const void *items, size_t count) = 0;
    /* The input has ended: what is held must come out or be reported. */
    virtual void finish() = 0;
    /* A stream starts from its first item: what an earlier one left must be reported. */
    virtual void forget() = 0;

    /* Space for `size` items of output, of which commit() then keeps the first. */
    uint8_t *reserve(size_t size);
    void commit(size_t size);
    /* The items that still fit the output buffer. */
    size_t room() const { return d_backlog.empty() ? d_room / d_item_size : 0; }
    /* The offset that the next item of output will have. */
    uint64_t position()
    {
        return nitems_written(0) + (d_produced + d_backlog.size() - d_sent) / d_item_size;
    }
    /* The tags on the first `count` items given to take(), in order, with offsets from the first.
     */
    std::vector<gr::tag_t> &input_tags(size_t count);

private:
    void begin_run() final;
    bool upstream_done(bool and_drained);
    void send_backlog();

    uint64_t d_items_in = 1, d_items_out = 1;
    size_t d_input_buffer = 0;
    bool d_ended = false;

    /* The output is counted in bytes. */
    size_t d_item_size = 1;
    uint8_t *d_output = nullptr;
    size_t d_room = 0, d_produced = 0;
    std::vector<uint8_t> d_backlog;
    size_t d_sent = 0;     /* of the backlog */
    size_t d_reserved = 0; /* at the end of the backlog */
    std::vector<gr::tag_t> d_tags;
};

} // namespace gr::upolar

#endif
