/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "decoding/worker_threads.h"

namespace gr::upolar
{

worker_threads::worker_threads(unsigned members, job work) : d_work(std::move(work))
{
    try {
        for (unsigned member = 1; member < members; member++)
            d_helpers.emplace_back(&worker_threads::serve, this, member);
    } catch (...) {
        dismiss();
        throw;
    }
}

worker_threads::~worker_threads()
{
    dismiss();
}

void worker_threads::dismiss()
{
    {
        const std::lock_guard lock(d_mutex);
        d_dismissed = true;
    }
    d_called.notify_all();
    for (auto &helper : d_helpers)
        helper.join();
}

void worker_threads::wake()
{
    {
        const std::lock_guard lock(d_mutex);
        d_round++;
        d_open = true;
    }
    d_called.notify_all();
}

void worker_threads::run()
{
    wake();
    d_work(0);
    std::unique_lock lock(d_mutex);
    d_open = false;
    d_idle.wait(lock, [this] { return d_busy == 0; });
}

void worker_threads::serve(unsigned member)
{
    std::unique_lock lock(d_mutex);
    for (uint64_t served = 0;;) {
        d_called.wait(lock, [&] { return d_dismissed || (d_open && d_round != served); });
        if (d_dismissed)
            return;
        served = d_round;
        d_busy++;
        lock.unlock();
        d_work(member);
        lock.lock();
        if (--d_busy == 0)
            d_idle.notify_one();
    }
}

} // namespace gr::upolar
