/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The definitions for GNU Radio's FEC API. */

#include "blocks.h"

#include <gnuradio/upolar/fec_decoder.h>
#include <gnuradio/upolar/fec_encoder.h>

namespace upolar_python
{

namespace
{

/*
 * gr-fec does not tell a definition of its puncture pattern, and with one that takes floats it
 * fails with "itemsize mismatch". Only the wrapper's own frame, which is the caller's, shows the
 * cause.
 */
void refuse_puncturing()
{
    if (!PyGILState_Check() || !PyEval_GetFrame())
        return;
    const py::object frame = py::module_::import("sys").attr("_getframe")();
    const std::string module = py::str(frame.attr("f_globals").attr("get")("__name__"));
    const py::object pattern = frame.attr("f_locals").attr("get")("puncpat", "11");
    if (module.rfind("gnuradio.fec.", 0) == 0 && !pattern.equal(py::str("11")))
        throw std::invalid_argument(
            "the puncture pattern " + std::string(py::repr(pattern)) +
            " cannot work: gr-fec depunctures only bytes, and this decoder takes floats. Give both "
            "ends the pattern '11' and a code of the rate that you want, which also loses fewer "
            "frames: \"auto\" with rate=, or \"fitted:k=...,n=...\"");
}

} // namespace

UPOLAR_BINDING(module)
{
    using namespace gr::upolar;
    using rate = std::optional<double>;
    py::class_<fec_encoder, gr::fec::generic_encoder, fec_encoder::sptr>(
        module, "fec_encoder", "An encoder definition for GNU Radio's FEC API.")
        .def(from_code<fec_encoder, int, rate>(
                 py::overload_cast<const std::string &, int, rate>(fec_encoder::make)),
             "code"_a, "mtu"_a = 1500, py::kw_only(), "rate"_a = py::none());
    bind_decoder<rate>(py::class_<fec_decoder, gr::fec::generic_decoder, fec_decoder::sptr>(
                           module, "fec_decoder", "A decoder definition for GNU Radio's FEC API.",
                           py::multiple_inheritance()),
                       "rate"_a = py::none());
    fec_decoder::check_wrappers_with(refuse_puncturing);
}

} // namespace upolar_python
