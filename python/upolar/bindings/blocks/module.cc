/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The extension's entry point, and the stream and packet classes. */

#include "blocks.h"

#include <gnuradio/upolar/channel_bf.h>
#include <gnuradio/upolar/decoder_fb.h>
#include <gnuradio/upolar/decoder_pdu.h>
#include <gnuradio/upolar/decoder_tagged_fb.h>
#include <gnuradio/upolar/encoder_bb.h>
#include <gnuradio/upolar/encoder_pdu.h>
#include <gnuradio/upolar/encoder_tagged_bb.h>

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
    bind_decoder<bool, bool, const std::string &>(
        block_class<decoder_fb>(module, "decoder_fb",
                                "Decodes a stream: n samples in, k payload bits out."),
        "packed"_a = false, "sync"_a = false, "sync_tag"_a = "");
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
    upolar_python::bind_registered(module);
}
