/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The extension's entry point, and the conversion of arguments, errors and text. */

#include <cstring>

#include "core.h"

namespace upolar_python
{

namespace
{

std::string shown(py::handle value)
{
    return py::str(py::module_::import("reprlib").attr("repr")(value));
}

[[noreturn]] void wrong_type(const char *name, const char *wanted, py::handle value)
{
    throw py::type_error(std::string(name) + " must be " + wanted + ", not " + shown(value));
}

bool is_text(py::handle value)
{
    return py::isinstance<py::str>(value) || py::hasattr(value, "__fspath__");
}

py::object numpy(const char *name)
{
    return py::module_::import("numpy").attr(name);
}

bool is_bool(py::handle value)
{
    return PyBool_Check(value.ptr()) ||
           !std::strncmp(Py_TYPE(value.ptr())->tp_name, "numpy.bool", 10);
}

/* An array whose dtype is of one of NumPy's `kinds`. */
py::array as_array(py::handle value, const char *name, const char *kinds, const char *wanted)
{
    const bool is_array = py::isinstance<py::array>(value);
    py::array array =
        is_array ? py::reinterpret_borrow<py::object>(value) : numpy("asarray")(value);
    if (!is_array && (array.ndim() == 0 || !std::strchr(kinds, array.dtype().kind())))
        wrong_type(name, wanted, value);
    if (!std::strchr(kinds, array.dtype().kind()))
        throw py::type_error(std::string(name) + " must be " + wanted + ", not an array of " +
                             std::string(py::str(array.dtype())));
    return array;
}

std::vector<double> as_probabilities(py::handle value, const char *name)
{
    const py::array_t<double, py::array::c_style | py::array::forcecast> array =
        as_array(value, name, "fiu", "a list of probabilities");
    std::vector<double> numbers(array.data(), array.data() + array.size());
    for (const double number : numbers)
        if (!(number >= 0 && number <= 1) || array.ndim() != 1)
            throw py::value_error(std::string(name) +
                                  " must be a list of numbers from 0 to 1, not " + shown(value));
    return numbers;
}

/* Eight at a time, since this runs over every payload. */
bool are_bits(const uint8_t *bytes, size_t count)
{
    uint64_t seen = 0;
    size_t i = 0;
    for (uint64_t word = 0; i + sizeof word <= count; i += sizeof word) {
        std::memcpy(&word, bytes + i, sizeof word);
        seen |= word;
    }
    for (; i < count; i++)
        seen |= bytes[i];
    return !(seen & UINT64_C(0xFEFEFEFEFEFEFEFE));
}

} // namespace

void raise(const upolar_error &error)
{
    py::object kind = py::reinterpret_borrow<py::object>(PyExc_ValueError);
    if (error.status == UPOLAR_ERROR_MEMORY)
        kind = py::reinterpret_borrow<py::object>(PyExc_MemoryError);
    else if (error.status == UPOLAR_ERROR_CANCELLED)
        kind = py::reinterpret_borrow<py::object>(PyExc_KeyboardInterrupt);
    else if (error.status == UPOLAR_ERROR_IO)
        kind = py::module_::import("gnuradio.upolar.errors").attr("FileError");
    PyErr_SetObject(kind.ptr(), to_text(error.message).ptr());
    throw py::error_already_set();
}

py::str to_text(const char *text)
{
    return py::bytes(text).attr("decode")("utf-8", "backslashreplace");
}

py::str own_text(char *text, const upolar_error &error)
{
    return to_text(own(text, upolar_string_free, error).get());
}

std::string as_text(py::handle value, const char *name)
{
    if (!is_text(value))
        wrong_type(name, "a string or a path", value);
    std::string text = py::bytes(py::module_::import("os").attr("fsencode")(value));
    if (text.find('\0') != std::string::npos)
        throw py::value_error(std::string(name) + " holds a NUL character: " + shown(value));
    return text;
}

uint64_t as_integer(py::handle value, const char *name, uint64_t low, uint64_t high)
{
    const auto number =
        py::reinterpret_steal<py::object>(is_bool(value) ? nullptr : PyNumber_Index(value.ptr()));
    if (!number) {
        PyErr_Clear();
        wrong_type(name, "an integer", value);
    }
    if (number < py::int_(low) || number > py::int_(high))
        throw py::value_error(std::string(name) + " must be from " + std::to_string(low) + " to " +
                              std::to_string(high) + ", not " + shown(number));
    return number.cast<uint64_t>();
}

bool as_flag(py::handle value, const char *name)
{
    if (is_bool(value))
        return value.cast<bool>();
    if (!PyLong_Check(value.ptr()))
        wrong_type(name, "True or False", value);
    return as_integer(value, name, 0, 1);
}

Transform as_transform(py::handle value)
{
    if (py::isinstance<Transform>(value))
        return value.cast<Transform>();
    if (!py::isinstance<py::str>(value))
        wrong_type("stages", "a Transform or a string such as 'fast:10'", value);
    upolar_error error;
    return {upolar_transform_create(as_text(value, "stages").c_str(), &error), error};
}

Code as_code(py::handle value)
{
    if (py::isinstance<Code>(value))
        return value.cast<Code>();
    if (!is_text(value))
        wrong_type("code", "a Code, a ready-made code's name or a path", value);
    upolar_error error;
    return {upolar_code_open(as_text(value, "code").c_str(), &error), error};
}

Channel as_channel(py::handle value)
{
    if (py::isinstance<Channel>(value))
        return value.cast<Channel>();
    if (!is_text(value))
        wrong_type("channel", "a Channel, a channel string or a path", value);
    upolar_error error;
    return {upolar_channel_open(as_text(value, "channel").c_str(), &error), error};
}

std::optional<Channel> as_channel_or_auto(py::handle value)
{
    if (py::isinstance<py::str>(value) &&
        value.attr("strip")().attr("lower")().equal(py::str("auto")))
        return std::nullopt;
    return as_channel(value);
}

std::optional<upolar_input_law> as_law(py::handle value)
{
    if (value.is_none())
        return std::nullopt;
    const std::vector<double> p_one = as_probabilities(numpy("atleast_1d")(value), "law");
    upolar_input_law law{};
    while (law.order < UPOLAR_MAX_LAW_ORDER && (size_t{1} << law.order) < p_one.size())
        law.order++;
    if ((size_t{1} << law.order) != p_one.size())
        throw py::value_error("law must hold 1, 2, 4, 8 or 16 probabilities, not " +
                              std::to_string(p_one.size()));
    std::copy(p_one.begin(), p_one.end(), law.p_one);
    return law;
}

std::vector<double> as_state_law(py::handle value, unsigned states)
{
    std::vector<double> law = as_probabilities(value, "start");
    if (law.size() != states)
        throw py::value_error("start must hold one probability for each of " +
                              std::to_string(states) + " states, not " +
                              std::to_string(law.size()));
    return law;
}

upolar_method as_method(py::handle value)
{
    static const char *const names[] = {"default", "exact", "multistage", "blind", "parity"};
    if (value.is_none())
        return UPOLAR_METHOD_DEFAULT;
    const std::string name = as_text(value, "method");
    for (size_t method = 0; method < std::size(names); method++)
        if (name == names[method])
            return static_cast<upolar_method>(method);
    throw py::value_error(
        "method must be 'default', 'exact', 'multistage', 'blind' or 'parity', not " +
        shown(value));
}

upolar_decoder_options as_options(py::handle list_size, py::handle adaptive, py::handle precise,
                                  py::handle method, py::handle memory_budget)
{
    upolar_decoder_options options = upolar_decoder_defaults();
    options.list_size = as_integer(list_size, "list_size", 1, UPOLAR_MAX_LIST);
    options.adaptive = as_flag(adaptive, "adaptive");
    options.precise = as_flag(precise, "precise");
    options.method = as_method(method);
    if (!memory_budget.is_none())
        options.memory_budget = as_integer(memory_budget, "memory_budget", 1, SIZE_MAX);
    return options;
}

Bits as_bits(py::handle value, const char *name)
{
    if (Bits::check_(value)) {
        auto bits = py::reinterpret_borrow<Bits>(value);
        if (are_bits(bits.data(), bits.size()))
            return bits;
    }
    const py::array array = as_array(value, name, "buif", "an array of 0 and 1");
    const py::array wrong = numpy("flatnonzero")(array.attr("__ne__")(0) & array.attr("__ne__")(1));
    if (wrong.size()) {
        const py::object index = wrong.attr("item")(0);
        throw py::value_error(std::string(name) + " must hold only 0 and 1, but item " +
                              shown(index) + " is " + shown(array.attr("item")(index)));
    }
    return numpy("require")(array, "uint8", "C");
}

Samples as_samples(py::handle value, const char *name)
{
    if (Samples::check_(value)) {
        auto samples = py::reinterpret_borrow<Samples>(value);
        if (samples.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_)
            return samples;
    }
    /* Unsigned numbers are refused: they are most likely bits, whose zeros would be erasures. */
    const py::array array =
        as_array(value, name, "fi", "an array of signed real samples (-1 for bit 0, +1 for bit 1)");
    return numpy("require")(array, "float32", "CA");
}

Batch::Batch(const py::array &array, size_t size, const char *name)
    : single(array.ndim() == 1), frames(array.ndim() == 2 ? array.shape(0) : 1)
{
    if (array.ndim() < 1 || array.ndim() > 2 || size_t(array.shape(array.ndim() - 1)) != size)
        throw py::value_error(std::string(name) + " must have shape (" + std::to_string(size) +
                              ",) or (frames, " + std::to_string(size) + "), not " +
                              shown(array.attr("shape")));
}

std::vector<py::ssize_t> Batch::shape(size_t size) const
{
    if (single)
        return {py::ssize_t(size)};
    return {py::ssize_t(frames), py::ssize_t(size)};
}

} // namespace upolar_python

PYBIND11_MODULE(_core, module)
{
    module.doc() = "The C core of gnuradio.upolar.";
    module.def("version", [] { return upolar_version(); });
    upolar_python::bind_registered(module);
}
