/* SPDX-License-Identifier: GPL-3.0-or-later */
/* encoder_bc and decoder_cb. */

#include "blocks.h"

#include <gnuradio/upolar/decoder_cb.h>
#include <gnuradio/upolar/encoder_bc.h>
#include <pybind11/complex.h>

namespace upolar_python
{

namespace
{

std::vector<gr_complex> points_of(py::handle constellation)
{
    return py::module_::import("gnuradio.upolar.constellations")
        .attr("constellation_points")(constellation)
        .attr("tolist")()
        .cast<std::vector<gr_complex>>();
}

} // namespace

UPOLAR_BINDING(module)
{
    using gr::upolar::decoder_cb;
    using gr::upolar::encoder_bc;
    with_counters(block_class<encoder_bc>(module, "encoder_bc",
                                          "Encodes a stream of bits onto any constellation."))
        .def(py::init([](const py::object &code, const py::object &constellation, bool packed) {
                 return encoder_bc::make(as_source(code, "code"), points_of(constellation), packed);
             }),
             "code"_a, "constellation"_a, "packed"_a = false);
    const gr::upolar::decoder_options usual;
    with_counters(
        with_channel(block_class<decoder_cb>(
            module, "decoder_cb",
            "Decodes encoder_bc's symbols, at one sample each. Frames that pass come out.")))
        .def(py::init([](const py::object &code, const py::object &constellation, int list_size,
                         bool adaptive, bool precise, const std::optional<std::string> &method,
                         int threads, double work_budget, bool packed, bool keep_failed) {
                 return decoder_cb::make(
                     as_source(code, "code"), points_of(constellation), list_size,
                     {adaptive, precise, method.value_or("default"), threads, work_budget}, packed,
                     keep_failed);
             }),
             "code"_a, "constellation"_a, "list_size"_a = 32, py::kw_only(),
             "adaptive"_a = usual.adaptive, "precise"_a = usual.precise, "method"_a = usual.method,
             "threads"_a = usual.threads, "work_budget"_a = usual.work_budget, "packed"_a = false,
             "keep_failed"_a = false)
        .def(
            "set_list_size", [](decoder_cb &self, int size) { self.set_list_size(size); },
            "list_size"_a, "Changes the list size, from the next frame on.")
        .def("list_size", [](const decoder_cb &self) { return self.list_size(); });
}

} // namespace upolar_python
