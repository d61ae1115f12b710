/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The extension's entry point, and the stream, packet and FEC API classes. */

#include "blocks.h"

#include <gnuradio/upolar/channel_bf.h>
#include <gnuradio/upolar/decoder_fb.h>
#include <gnuradio/upolar/decoder_pdu.h>
#include <gnuradio/upolar/decoder_tagged_fb.h>
#include <gnuradio/upolar/encoder_bb.h>
#include <gnuradio/upolar/encoder_pdu.h>
#include <gnuradio/upolar/encoder_tagged_bb.h>
#include <gnuradio/upolar/fec_decoder.h>
#include <gnuradio/upolar/fec_encoder.h>

namespace upolar_python
{

std::string as_source(py::handle value, const char *name)
{
    if (py::hasattr(value, "to_json"))
        return value.attr("to_json")().cast<std::string>();
    if (!py::isinstance<py::str>(value) && !py::hasattr(value, "__fspath__"))
        throw py::type_error(
            std::string(name) + " must be a string, a path or an object with " + "to_json(), not " +
            std::string(py::str(py::module_::import("reprlib").attr("repr")(value))));
    return py::bytes(py::module_::import("os").attr("fsencode")(value));
}

py::object from_source(const std::string &source)
{
    return py::module_::import("os").attr("fsdecode")(py::bytes(source));
}

namespace
{

using namespace gr::upolar;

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
    const decoder_options usual;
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

void bind_streams(py::module_ &module)
{
    with_counters(block_class<encoder_bb>(module, "encoder_bb",
                                          "Encodes a stream: k payload bits in, n code bits out."))
        .def(from_code<encoder_bb>(encoder_bb::make), "code"_a, "packed"_a = false);
    with_channel(
        sync_block_class<channel_bf>(module, "channel_bf",
                                     "Simulates a finite-state channel: bits in, floats out."))
        .def(py::init([](const py::object &channel, uint64_t seed) {
                 return channel_bf::make(as_source(channel, "channel"), seed);
             }),
             "channel"_a, "seed"_a = 0);
    bind_decoder<bool>(
        block_class<decoder_fb>(module, "decoder_fb",
                                "Decodes a stream: n samples in, k payload bits out."),
        "packed"_a = false);
}

void bind_packets(py::module_ &module)
{
    with_counters(
        block_class<encoder_pdu>(module, "encoder_pdu",
                                 "Encodes PDUs of 0 to 65536 bytes into PDUs of code bits."))
        .def(from_code<encoder_pdu>(encoder_pdu::make), "code"_a, "packed"_a = true,
             "fragments"_a = false);
    bind_decoder<bool, bool>(
        block_class<decoder_pdu>(module, "decoder_pdu",
                                 "Decodes PDUs of samples into packets, on port 'out' or 'fail'."),
        "packed"_a = true, "fragments"_a = false);
    with_counters(block_class<encoder_tagged_bb>(module, "encoder_tagged_bb",
                                                 "Encodes the packets of a tagged stream."))
        .def(from_code<encoder_tagged_bb>(encoder_tagged_bb::make), "code"_a, "packed"_a = true,
             "length_tag"_a = "packet_len");
    bind_decoder<bool, const std::string &>(
        block_class<decoder_tagged_fb>(
            module, "decoder_tagged_fb",
            "Decodes the packets of a tagged stream. Failed ones leave by port 'fail'."),
        "packed"_a = true, "length_tag"_a = "packet_len");
}

void bind_fec_api(py::module_ &module)
{
    py::class_<fec_encoder, gr::fec::generic_encoder, fec_encoder::sptr>(
        module, "fec_encoder", "An encoder definition for GNU Radio's FEC API.")
        .def(from_code<fec_encoder>(fec_encoder::make), "code"_a, "mtu"_a = 1500);
    bind_decoder<>(py::class_<fec_decoder, gr::fec::generic_decoder, fec_decoder::sptr>(
        module, "fec_decoder", "A decoder definition for GNU Radio's FEC API.",
        py::multiple_inheritance()));
}

} // namespace

} // namespace upolar_python

PYBIND11_MODULE(_blocks, module)
{
    module.doc() = "The C++ blocks of gnuradio.upolar.";
    /* These register the base classes. */
    pybind11::module_::import("gnuradio.gr");
    pybind11::module_::import("gnuradio.fec");
    upolar_python::bind_streams(module);
    upolar_python::bind_packets(module);
    upolar_python::bind_fec_api(module);
    upolar_python::bind_registered(module);
}
