/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BINDINGS_BLOCKS_H
#define UPOLAR_BINDINGS_BLOCKS_H

/* What the source files of the extension _blocks share. Each ends with an UPOLAR_BINDING. */

#include <gnuradio/block.h>
#include <gnuradio/sync_block.h>
#include <gnuradio/upolar/decoder_control.h>
#include <pybind11/stl.h>

#include "registry.h"

namespace upolar_python
{

namespace py = pybind11;
using namespace pybind11::literals;

/* A code or channel as the blocks take it, from a string, a path or an object with to_json(). */
std::string as_source(py::handle value, const char *name);
/* Bytes that are not UTF-8 come back as they went in. */
py::object from_source(const std::string &source);

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;
template <typename Block>
using sync_block_class =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

/* Adds set_channel() and channel(). */
template <typename Class> Class with_channel(Class bound)
{
    using type = typename Class::type;
    bound.def(
        "set_channel",
        [](type &self, const py::object &channel) {
            const std::string source = as_source(channel, "channel");
            const py::gil_scoped_release released;
            self.set_channel(source);
        },
        "channel"_a, "Changes the channel while the flowgraph runs.");
    bound.def("channel", [](const type &self) { return from_source(self.channel()); });
    return bound;
}

template <typename Class> Class with_counters(Class bound)
{
    bound.def(
        "counters", [](const typename Class::type &self) { return self.counters(); },
        "Running totals, by name.");
    return bound;
}

/* Gives every form of the decoder the same arguments and methods, then its own arguments. */
template <typename... Own, typename Class, typename... Names>
void bind_decoder(Class bound, Names... own_names)
{
    using type = typename Class::type;
    const gr::upolar::decoder_options usual;
    with_counters(with_channel(bound))
        .def(py::init([](const py::object &code, const py::object &channel, int list_size,
                         bool adaptive, bool precise, const std::optional<std::string> &method,
                         int threads, double work_budget, Own... own) {
                 return type::make(
                     as_source(code, "code"), as_source(channel, "channel"), list_size,
                     {adaptive, precise, method.value_or("default"), threads, work_budget}, own...);
             }),
             "code"_a, "channel"_a = "auto", "list_size"_a = 8, py::kw_only(),
             "adaptive"_a = usual.adaptive, "precise"_a = usual.precise, "method"_a = usual.method,
             "threads"_a = usual.threads, "work_budget"_a = usual.work_budget, own_names...)
        .def(
            "set_list_size", [](type &self, int list_size) { self.set_list_size(list_size); },
            "list_size"_a, py::call_guard<py::gil_scoped_release>(),
            "Changes the list size, from the next frame on.")
        .def("list_size", [](const type &self) { return self.list_size(); });
}

/* The constructor of an encoder: a code, then its own arguments. */
template <typename Encoder, typename... Own>
auto from_code(typename Encoder::sptr (*make)(const std::string &, Own...))
{
    return py::init([make](const py::object &code, Own... own) {
        return make(as_source(code, "code"), own...);
    });
}

} // namespace upolar_python

#endif
