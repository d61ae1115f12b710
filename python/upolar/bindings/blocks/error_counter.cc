/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "blocks.h"

#include <gnuradio/upolar/error_counter.h>

namespace upolar_python
{

UPOLAR_BINDING(module)
{
    using gr::upolar::error_counter;
    block_class<error_counter>(module, "error_counter",
                               "Counts the errors between input 0, sent, and input 1, decoded.")
        .def(py::init(&error_counter::make), "frame_bits"_a, "packed"_a = false)
        .def("counters", &error_counter::counters)
        .def("fer", &error_counter::fer, "The share of frames that are missing or wrong.")
        .def("ber", &error_counter::ber, "The share of wrong bits in the frames that came out.")
        .def("summary", &error_counter::summary, "The counts and the rates, as a line of text.")
        .def("reset", &error_counter::reset, "Starts the counts from 0.");
    module.def("error_counter_pdu", &error_counter::make_pdu, "packed"_a = true,
               "An error_counter for the PDUs on port 'sent', and the decoded ones on port 'in'.");
}

} // namespace upolar_python
