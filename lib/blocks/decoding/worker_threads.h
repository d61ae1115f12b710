/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_DECODING_WORKER_THREADS_H
#define UPOLAR_BLOCKS_DECODING_WORKER_THREADS_H

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::upolar
{

/* Threads that help the caller with a job that it could also finish alone. */
class worker_threads
{
public:
    /* Takes the member's number, 0 for the caller, and returns when nothing is left to claim. */
    using job = std::function<void(unsigned)>;

    worker_threads(unsigned members, job work);
    ~worker_threads();
    worker_threads(const worker_threads &) = delete;
    worker_threads &operator=(const worker_threads &) = delete;

    /* Does the job, and returns when all who joined in are done. It waits for none to wake. */
    void run();
    /* Sets the helpers to the job, and returns at once. */
    void wake();

private:
    void serve(unsigned member);
    void dismiss();

    const job d_work;
    std::mutex d_mutex;
    std::condition_variable d_called, d_idle;
    uint64_t d_round = 0;
    bool d_open = false; /* helpers may still join this round */
    bool d_dismissed = false;
    unsigned d_busy = 0;
    std::vector<std::thread> d_helpers;
};

} // namespace gr::upolar

#endif
