/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The modem's parts, and the blocks that make and watch channels at baseband. */

#include "blocks.h"

#include <gnuradio/upolar/baseband.h>
#include <gnuradio/upolar/modem_blocks.h>
#include <gnuradio/upolar/state_estimator_ff.h>
#include <gnuradio/upolar/watterson_channel_cc.h>

namespace upolar_python
{

namespace
{

using namespace gr::upolar;

void bind_modem(py::module_ &module)
{
    module.def("_frame_pulse", &frame_pulse);
    sync_block_class<frame_modulator>(module, "frame_modulator",
                                      "Turns PDUs of code bits into bursts of PSK symbols.")
        .def(py::init([](const py::object &code, int bits_per_symbol, int sps, int preamble,
                         int pilot_spacing, bool continuous) {
                 return frame_modulator::make(as_source(code, "code"), bits_per_symbol, sps,
                                              preamble, pilot_spacing, continuous);
             }),
             "code"_a, "bits_per_symbol"_a = 1, "sps"_a = 1, "preamble"_a = 0,
             "pilot_spacing"_a = 32, "continuous"_a = false)
        .def("set_amplitude", &frame_modulator::set_amplitude, "amplitude"_a)
        .def("set_queue_limit", &frame_modulator::set_queue_limit, "queue_limit"_a)
        .def("frame_symbols", &frame_modulator::frame_symbols)
        .def("counters", &frame_modulator::counters, "Running totals, by name.");
    sync_block_class<frame_demodulator>(
        module, "frame_demodulator",
        "Finds frames in a matched filter's output, and gives PDUs of soft symbols.")
        .def(py::init([](const py::object &code, int bits_per_symbol, double max_offset,
                         int preamble, int pilot_spacing, double sps, double rolloff) {
                 const std::string source = as_source(code, "code");
                 if (sps == 0)
                     return frame_demodulator::make(source, bits_per_symbol, max_offset, preamble,
                                                    pilot_spacing);
                 return frame_demodulator::make(source, bits_per_symbol, max_offset, preamble,
                                                pilot_spacing, {sps, rolloff, 0});
             }),
             "code"_a, "bits_per_symbol"_a = 1, "max_offset"_a = 0.05, "preamble"_a = 0,
             "pilot_spacing"_a = 32, "sps"_a = 0, "rolloff"_a = 0.35,
             "With sps, it takes a radio's samples and filters them itself.");
    sync_block_class<waveform_transmitter>(module, "waveform_transmitter",
                                           "Turns PDUs into bursts.")
        .def(py::init(&waveform_transmitter::make), "waveform"_a, "continuous"_a = false,
             "packed"_a = true)
        .def("set_bits_per_symbol", &waveform_transmitter::set_bits_per_symbol, "bits"_a)
        .def("set_rate", &waveform_transmitter::set_rate, "rate"_a)
        .def("set_amplitude", &waveform_transmitter::set_amplitude, "amplitude"_a)
        .def("set_queue_limit", &waveform_transmitter::set_queue_limit, "queue_limit"_a)
        .def("counters", &waveform_transmitter::counters, "Running totals, by name.");
    sync_block_class<waveform_receiver>(module, "waveform_receiver", "Finds and decodes bursts.")
        .def(py::init(py::overload_cast<const upolar_waveform &, bool, int, double>(
                 &waveform_receiver::make)),
             "waveform"_a, "packed"_a = true, "threads"_a = 1, "work_budget"_a = 0)
        .def("set_list_size", &waveform_receiver::set_list_size, "list_size"_a)
        .def("counters", &waveform_receiver::counters, "Running totals, by name.")
        .def("senders", &waveform_receiver::senders, "The packet counts of each sender heard.");
}

void bind_channels(py::module_ &module)
{
    sync_block_class<fading_channel_cc>(module, "fading_channel_cc",
                                        "Markov fading and noise. Output 1, if used, is the state.")
        .def(py::init(&fading_channel_cc::make), "good_run"_a = 60, "bad_run"_a = 20,
             "sigma"_a = 0.62, "gain_bad"_a = 0.2, "seed"_a = 0)
        .def("set_good_run", &fading_channel_cc::set_good_run, "samples"_a)
        .def("set_bad_run", &fading_channel_cc::set_bad_run, "samples"_a)
        .def("set_sigma", &fading_channel_cc::set_sigma, "sigma"_a)
        .def("set_gain_bad", &fading_channel_cc::set_gain_bad, "gain"_a);
    sync_block_class<impulsive_channel_cc>(
        module, "impulsive_channel_cc", "Markov impulsive noise. Output 1, if used, is the state.")
        .def(py::init(&impulsive_channel_cc::make), "good_run"_a = 40, "bad_run"_a = 10,
             "sigma_good"_a = 0.655, "sigma_bad"_a = 5, "seed"_a = 0)
        .def("set_good_run", &impulsive_channel_cc::set_good_run, "samples"_a)
        .def("set_bad_run", &impulsive_channel_cc::set_bad_run, "samples"_a)
        .def("set_sigma_good", &impulsive_channel_cc::set_sigma_good, "sigma"_a)
        .def("set_sigma_bad", &impulsive_channel_cc::set_sigma_bad, "sigma"_a);
    sync_block_class<watterson_channel_cc>(
        module, "watterson_channel_cc", "What hf_channel is made of, in samples and their cycles.")
        .def(py::init(&watterson_channel_cc::make), "seed"_a = 0)
        .def("set_paths", &watterson_channel_cc::set_paths, "delays"_a, "spread"_a)
        .def("set_offset", &watterson_channel_cc::set_offset, "offset"_a)
        .def("set_noise", &watterson_channel_cc::set_noise, "noise"_a);
    sync_block_class<state_estimator_ff>(module, "state_estimator_ff",
                                         "Soft symbols in, the probability of a bad state out.")
        .def(py::init([](const py::object &channel, int window) {
                 return state_estimator_ff::make(as_source(channel, "channel"), window);
             }),
             "channel"_a = "auto", "window"_a = 8192);
}

} // namespace

UPOLAR_BINDING(module)
{
    bind_modem(module);
    bind_channels(module);
}

} // namespace upolar_python
