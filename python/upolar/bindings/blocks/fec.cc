/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The definitions for GNU Radio's FEC API. */

#include "blocks.h"

#include <gnuradio/upolar/fec_decoder.h>
#include <gnuradio/upolar/fec_encoder.h>

namespace upolar_python
{

UPOLAR_BINDING(module)
{
    using namespace gr::upolar;
    py::class_<fec_encoder, gr::fec::generic_encoder, fec_encoder::sptr>(
        module, "fec_encoder", "An encoder definition for GNU Radio's FEC API.")
        .def(from_code<fec_encoder>(fec_encoder::make), "code"_a, "mtu"_a = 1500);
    bind_decoder<>(py::class_<fec_decoder, gr::fec::generic_decoder, fec_decoder::sptr>(
        module, "fec_decoder", "A decoder definition for GNU Radio's FEC API.",
        py::multiple_inheritance()));
}

} // namespace upolar_python
