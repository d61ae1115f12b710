/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_RUNNING_RESUMABLE_H
#define UPOLAR_BLOCKS_RUNNING_RESUMABLE_H

#include "running/message_ends.h"
#include "running/stream_positions.h"

#include <utility>

namespace gr::upolar
{

/* For a base class that leaves the choice of interface to its subclasses. */
struct any_block : virtual gr::block {
};

/*
 * The base of every block. lock() and unlock() call stop() and start() just as a second run does.
 * This tells them apart, and makes the first change nothing: items, counts and tags go on as they
 * were. So stop() must keep all state, and begin_run() is the place to drop it.
 */
template <typename Block> class resumable : public Block
{
public:
    /* The scheduler calls this before each start(), while no thread runs and the buffers stand. */
    bool check_topology(int, int) override
    {
        d_positions = save_positions(*this);
        return true;
    }

    bool start() override
    {
        if (const auto positions = std::exchange(d_positions, nullptr))
            restore_positions(*positions, *this);
        else if (d_run.lock() == this->detail() && !std::exchange(d_has_warned, true))
            warn_of_emptied_buffers(*this->d_logger);
        if (d_run.lock() != this->detail()) {
            if (std::exchange(d_has_run, true))
                withdraw_done(*this);
            d_run = this->detail();
            begin_run();
        }
        announce_sender(*this);
        return true;
    }

protected:
    /* The streams start from their first items: what is held from an earlier run is stale. */
    virtual void begin_run() {}

private:
    std::shared_ptr<stream_positions> d_positions;
    std::weak_ptr<gr::block_detail> d_run; /* each run has new buffers, and so a new detail */
    bool d_has_run = false;
    bool d_has_warned = false;
};

} // namespace gr::upolar

#endif
