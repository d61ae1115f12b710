/* SPDX-License-Identifier: GPL-3.0-or-later */
/* SymbolEncoder and SymbolDecoder. */

#include "core.h"

#include <upolar/symbols.h>

#include <complex>
#include <vector>

namespace upolar_python
{

namespace
{

using Symbols = py::array_t<std::complex<float>, py::array::c_style>;

Symbols as_points(py::handle constellation)
{
    return py::module_::import("gnuradio.upolar.constellations")
        .attr("constellation_points")(constellation);
}

Symbols as_symbols(py::handle value)
{
    const py::module_ numpy = py::module_::import("numpy");
    const py::array array = numpy.attr("asarray")(value);
    if (array.ndim() != 1 || std::string("cfi").find(array.dtype().kind()) == std::string::npos)
        throw py::type_error("samples must be a 1-D array of complex numbers, not of shape " +
                             std::string(py::str(array.attr("shape"))) + " and type " +
                             std::string(py::str(array.dtype())));
    return numpy.attr("require")(array, "complex64", "CA");
}

const float *floats(const Symbols &symbols)
{
    return reinterpret_cast<const float *>(symbols.data());
}

struct SymbolEncoder {
    SymbolEncoder(py::handle code_given, py::handle constellation) : code(as_code(code_given))
    {
        const Symbols points = as_points(constellation);
        upolar_error error;
        encoder =
            own(upolar_symbol_encoder_create(code.get(), floats(points), points.size(), &error),
                upolar_symbol_encoder_destroy, error);
    }

    Symbols encode(py::handle bits_given)
    {
        const Bits bits = as_bits(bits_given, "bits");
        const size_t k = upolar_code_k(code.get());
        const size_t frames = Batch(bits, k, "bits").frames;
        const Turn turn(mutex);
        Symbols symbols(
            static_cast<py::ssize_t>(upolar_symbol_encoder_length(encoder.get(), frames)));
        auto *out = reinterpret_cast<float *>(symbols.mutable_data());
        {
            Unlocked unlocked;
            for (size_t i = 0; i < frames; i++, unlocked.poll())
                out += 2 * upolar_symbol_encode(encoder.get(), bits.data() + i * k, out);
        }
        return symbols;
    }

    Code code;
    std::shared_ptr<upolar_symbol_encoder> encoder;
    std::mutex mutex;
};

/* Frames, with copies of what they pointed to. */
struct FrameList {
    void add(const upolar_symbol_frame &frame)
    {
        const auto *first = reinterpret_cast<const std::complex<float> *>(frame.symbols);
        frames.push_back(frame);
        bits.insert(bits.end(), frame.payload, frame.payload + k);
        symbols.emplace_back(first, first + frame.symbol_count);
    }

    template <typename Get> auto column(Get get) const
    {
        py::array_t<decltype(get(frames[0]))> values(static_cast<py::ssize_t>(frames.size()));
        std::transform(frames.begin(), frames.end(), values.mutable_data(), get);
        return values;
    }

    py::object result() const
    {
        py::list equalised;
        for (const auto &each : symbols)
            equalised.append(Symbols(static_cast<py::ssize_t>(each.size()), each.data()));
        return py::module_::import("gnuradio.upolar.result")
            .attr("SymbolResult")(Bits({frames.size(), k}, bits.data()),
                                  column([](auto &frame) { return frame.result.ok; }),
                                  column([](auto &frame) { return frame.result.list_size; }),
                                  column([](auto &frame) { return frame.result.work; }),
                                  column([](auto &frame) { return frame.result.metric; }),
                                  column([](auto &frame) { return frame.start; }),
                                  column([](auto &frame) { return frame.esn0_db; }),
                                  column([](auto &frame) { return frame.carrier_offset; }),
                                  equalised);
    }

    size_t k;
    std::vector<upolar_symbol_frame> frames{};
    std::vector<uint8_t> bits{};
    std::vector<std::vector<std::complex<float>>> symbols{};
};

struct SymbolDecoder {
    SymbolDecoder(py::handle code_given, py::handle constellation,
                  const upolar_decoder_options &decoding, bool aligned)
        : code(as_code(code_given))
    {
        const Symbols points = as_points(constellation);
        upolar_symbol_options options{};
        options.size = sizeof options;
        options.aligned = aligned;
        upolar_error error;
        decoder = own(upolar_symbol_decoder_create(code.get(), floats(points), points.size(),
                                                   &decoding, &options, &error),
                      upolar_symbol_decoder_destroy, error);
    }

    void drain(FrameList &found, Unlocked &unlocked) const
    {
        upolar_symbol_frame frame{};
        for (frame.size = sizeof frame; upolar_symbol_decoder_next(decoder.get(), &frame);
             unlocked.poll())
            found.add(frame);
    }

    void run(const float *samples, size_t count, bool finish, FrameList &found)
    {
        Unlocked unlocked(mutex);
        try {
            for (size_t done = 0; done < count; unlocked.poll()) {
                done += upolar_symbol_decoder_push(decoder.get(), samples + 2 * done, count - done);
                drain(found, unlocked);
            }
            if (!finish)
                return;
            upolar_symbol_decoder_finish(decoder.get());
            drain(found, unlocked);
        } catch (...) {
            upolar_symbol_decoder_reset(decoder.get());
            throw;
        }
        upolar_symbol_decoder_reset(decoder.get());
    }

    py::object decode(py::handle samples_given, py::handle finish)
    {
        const Symbols samples = as_symbols(samples_given);
        FrameList found{upolar_code_k(code.get())};
        run(floats(samples), samples.size(), as_flag(finish, "finish"), found);
        return found.result();
    }

    Code code;
    std::shared_ptr<upolar_symbol_decoder> decoder;
    std::mutex mutex;
};

} // namespace

UPOLAR_BINDING(module)
{
    using H = py::handle;
    py::class_<SymbolEncoder>(module, "SymbolEncoder", "Encodes onto any constellation.")
        .def(py::init<H, H>(), "code"_a, "constellation"_a)
        .def("encode", &SymbolEncoder::encode, "bits"_a,
             "Turns k payload bits, or a batch, into the stream's next symbols.")
        .def(
            "reset",
            [](SymbolEncoder &self) {
                const Turn turn(self.mutex);
                upolar_symbol_encoder_reset(self.encoder.get());
            },
            "Starts another stream.")
        .def_property_readonly(
            "frame_symbols",
            [](const SymbolEncoder &self) {
                return upolar_symbol_encoder_mean_length(self.encoder.get());
            },
            "The mean length of a frame, known symbols included.")
        .def_readonly("code", &SymbolEncoder::code);
    py::class_<SymbolDecoder>(module, "SymbolDecoder",
                              "Finds and decodes a SymbolEncoder's frames, at one sample a symbol.")
        .def(py::init([](H code, H constellation, H list, H adaptive, H precise, H method, H budget,
                         H aligned) {
                 return new SymbolDecoder(code, constellation,
                                          as_options(list, adaptive, precise, method, budget),
                                          as_flag(aligned, "aligned"));
             }),
             "code"_a, "constellation"_a, "list_size"_a = 32, "adaptive"_a = true,
             "precise"_a = false, "method"_a = "default", "memory_budget"_a = py::none(),
             "aligned"_a = false)
        .def("decode", &SymbolDecoder::decode, "samples"_a, "finish"_a = true,
             "The frames found, passed or failed. With finish=False, the stream goes on in the "
             "next call.")
        .def_readonly("code", &SymbolDecoder::code);
}

} // namespace upolar_python
