/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How Python's threads share the core's objects. */

#include <thread>

#include "core.h"

namespace upolar_python
{

namespace
{

thread_local const Turn *latest_turn = nullptr;

/* At exit, Python ends a daemon thread that asks for the GIL by an unwinding that C++ aborts on. */
void take_gil(PyThreadState *state)
{
    try {
        PyEval_RestoreThread(state);
    } catch (...) {
        for (;;)
            std::this_thread::sleep_for(std::chrono::hours(1));
    }
}

} // namespace

Turn::Turn(std::mutex &mutex) : lock_(mutex, std::defer_lock), outer_(latest_turn)
{
    for (const Turn *turn = outer_; turn; turn = turn->outer_)
        if (turn->lock_.mutex() == &mutex)
            throw std::runtime_error("the object is in the middle of a call that this one "
                                     "interrupts, as a signal handler does");
    if (!lock_.try_lock()) {
        const Unlocked unlocked;
        lock_.lock();
    }
    latest_turn = this;
}

Turn::~Turn()
{
    latest_turn = outer_;
}

Unlocked::~Unlocked()
{
    if (state_)
        take_gil(state_);
}

void Unlocked::poll()
{
    const auto now = std::chrono::steady_clock::now();
    if (now - polled_ < std::chrono::milliseconds(100))
        return;
    polled_ = now;
    take_gil(std::exchange(state_, nullptr));
    if (PyErr_CheckSignals())
        throw py::error_already_set();
    state_ = PyEval_SaveThread();
}

} // namespace upolar_python
