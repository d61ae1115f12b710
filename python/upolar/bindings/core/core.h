/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BINDINGS_CORE_H
#define UPOLAR_BINDINGS_CORE_H

/* What the source files of the extension _core share. Each ends with an UPOLAR_BINDING. */

#include <pybind11/numpy.h>
#include <upolar/upolar.h>

#include <chrono>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "registry.h"

namespace upolar_python
{

namespace py = pybind11;
using namespace pybind11::literals;

/* Throws the Python exception that stands for `error`. Needs the GIL, as does all below. */
[[noreturn]] void raise(const upolar_error &error);

inline void check(upolar_status status, const upolar_error &error)
{
    if (status != UPOLAR_OK)
        raise(error);
}

/* Takes over what a create function returned, or raises its error. */
template <typename T>
std::shared_ptr<T> own(T *object, void (*destroy)(T *), const upolar_error &error)
{
    if (!object)
        raise(error);
    return std::shared_ptr<T>(object, destroy);
}

/* The same for a string that the library allocated. */
py::str own_text(char *text, const upolar_error &error);
/* Bytes that are not UTF-8 come out as escapes. */
py::str to_text(const char *text);

/* The Python classes of the same names. Return one to hand a new C object to Python. */
template <typename T, void (*destroy)(T *)> class Immutable
{
public:
    Immutable(T *object, const upolar_error &error)
        : object_(own<T>(
              object, [](T *dead) { destroy(dead); }, error))
    {
    }
    const T *get() const { return object_.get(); }

private:
    std::shared_ptr<T> object_;
};
using Transform = Immutable<upolar_transform, upolar_transform_destroy>;
using Code = Immutable<upolar_code, upolar_code_destroy>;
using Channel = Immutable<upolar_channel, upolar_channel_destroy>;

/* Arguments. Each raises TypeError or ValueError, naming the argument and its value. */

using Bits = py::array_t<uint8_t, py::array::c_style>;
using Samples = py::array_t<float, py::array::c_style>;

/* The object itself, or a string or path that opens one. */
Transform as_transform(py::handle value);
Code as_code(py::handle value);
Channel as_channel(py::handle value);
/* Nothing for "auto". */
std::optional<Channel> as_channel_or_auto(py::handle value);
/* None, the chance of a 1, or that chance after each history of bits. */
std::optional<upolar_input_law> as_law(py::handle value);
upolar_method as_method(py::handle value); /* by its name in lower case */
upolar_decoder_options as_options(py::handle list_size, py::handle adaptive, py::handle precise,
                                  py::handle method, py::handle memory_budget);

std::string as_text(py::handle value, const char *name); /* a string or a path */
uint64_t as_integer(py::handle value, const char *name, uint64_t low = 0,
                    uint64_t high = UINT64_MAX);
bool as_flag(py::handle value, const char *name);
/* A probability for each of `states` states. */
std::vector<double> as_state_law(py::handle value, unsigned states);
/* Of any shape; copied only if the type or layout differs. */
Bits as_bits(py::handle value, const char *name);
Samples as_samples(py::handle value, const char *name);

/* One frame of `size` items, or a batch with one in each row. */
struct Batch {
    Batch(const py::array &array, size_t size, const char *name);
    /* The shape of an output with `size` items for each frame. */
    std::vector<py::ssize_t> shape(size_t size) const;

    bool single;
    size_t frames;
};

/*
 * Every object that changes has a mutex, so that threads take turns with it. Each method that
 * touches the C object holds a Turn, or an Unlocked that was given the mutex. A Turn keeps the GIL,
 * except while it waits. It raises RuntimeError if this thread already has the mutex.
 */
class Turn
{
public:
    explicit Turn(std::mutex &mutex);
    Turn(const Turn &) = delete;
    Turn &operator=(const Turn &) = delete;
    ~Turn();

private:
    std::unique_lock<std::mutex> lock_;
    const Turn *outer_;
};

/* Releases the GIL for its lifetime. With a mutex, it takes a Turn first. */
class Unlocked
{
public:
    Unlocked() = default;
    explicit Unlocked(std::mutex &mutex) : turn_(std::in_place, mutex) {}
    Unlocked(const Unlocked &) = delete;
    Unlocked &operator=(const Unlocked &) = delete;
    ~Unlocked();
    /* Call between frames: throws if Ctrl-C was pressed. */
    void poll();

private:
    std::optional<Turn> turn_;
    PyThreadState *state_ = PyEval_SaveThread();
    std::chrono::steady_clock::time_point polled_ = std::chrono::steady_clock::now();
};

} // namespace upolar_python

#endif
