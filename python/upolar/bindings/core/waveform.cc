/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The burst waveform without GNU Radio. */

#include <upolar/waveform.h>

#include <complex>

#include "core.h"

namespace upolar_python
{

namespace
{

using Waveform = upolar_waveform;

py::dtype sample_type(const Waveform &waveform)
{
    return py::dtype(waveform.sampling.audio_centre != 0 ? "float32" : "complex64");
}

struct Transmitter {
    explicit Transmitter(const Waveform &waveform) : type(sample_type(waveform))
    {
        upolar_error error;
        transmitter =
            own(upolar_transmitter_create(&waveform, &error), upolar_transmitter_destroy, error);
    }

    /* Returns the burst's length. */
    size_t start(const py::bytes &bytes)
    {
        const std::string_view data = bytes;
        upolar_error error;
        bursts++;
        check(upolar_transmitter_start(transmitter.get(),
                                       reinterpret_cast<const uint8_t *>(data.data()), data.size(),
                                       &error),
              error);
        return upolar_transmitter_length(transmitter.get(), data.size());
    }

    py::array read(size_t length) const
    {
        py::array samples(type, std::vector<size_t>{length});
        for (size_t done = 0; done < length;)
            done += upolar_transmitter_read(
                transmitter.get(), static_cast<float *>(samples.mutable_data(done)), length - done);
        return samples;
    }

    py::array burst(const py::bytes &bytes)
    {
        const Turn turn(mutex);
        return read(start(bytes));
    }

    py::dtype type;
    std::shared_ptr<upolar_transmitter> transmitter;
    uint64_t bursts = 0;
    mutable std::mutex mutex;
};

struct Pieces {
    py::array next()
    {
        const Turn turn(source->mutex);
        if (!left)
            throw py::stop_iteration();
        if (burst != source->bursts)
            throw std::runtime_error("the transmitter has begun another burst since this one");
        py::array samples = source->read(std::min(left, most));
        left -= samples.size();
        return samples;
    }

    std::shared_ptr<Transmitter> source;
    uint64_t burst;
    size_t left, most;
};

struct Receiver {
    explicit Receiver(const Waveform &waveform) : type(sample_type(waveform))
    {
        upolar_error error;
        receiver = own(upolar_receiver_create(&waveform, &error), upolar_receiver_destroy, error);
    }

    py::list push(py::handle value) const
    {
        const py::module_ numpy = py::module_::import("numpy");
        const py::array samples = numpy.attr("ravel")(value).attr("astype")(
            type, "casting"_a = "same_kind", "copy"_a = false);
        const Turn turn(mutex);
        py::list heard;
        for (size_t done = 0, count = samples.size(); done < count; pull(heard))
            done += upolar_receiver_push(
                receiver.get(), static_cast<const float *>(samples.data(done)), count - done);
        return heard;
    }

    py::list flush() const
    {
        const Turn turn(mutex);
        py::list heard;
        upolar_receiver_flush(receiver.get());
        pull(heard);
        return heard;
    }

    bool pull_one(upolar_reception &reception) const
    {
        if (PyErr_CheckSignals())
            throw py::error_already_set();
        const Unlocked unlocked;
        return upolar_receiver_pull(receiver.get(), &reception);
    }

    void pull(py::list &heard) const
    {
        for (upolar_reception got; pull_one(got);) {
            py::object data = py::none();
            if (got.ok)
                data = py::bytes(reinterpret_cast<const char *>(got.bytes), got.size);
            heard.append(py::dict("data"_a = data, "sender"_a = got.sender,
                                  "sequence"_a = got.sequence, "missing"_a = got.missed,
                                  "start"_a = got.burst.start, "esn0_db"_a = got.burst.esn0_db,
                                  "carrier_offset"_a = got.burst.carrier_offset));
        }
        upolar_error error;
        check(upolar_receiver_check(receiver.get(), &error), error);
    }

    py::dtype type;
    std::shared_ptr<upolar_receiver> receiver;
    mutable std::mutex mutex;
};

void bind_settings(py::module_ &module)
{
    py::class_<Waveform> settings(module, "Waveform", "The fields of upolar_waveform.");
    settings.def(py::init(&upolar_waveform_defaults))
        .def(py::init([](const std::string &preset, double sample_rate) {
                 Waveform waveform;
                 upolar_error error;
                 check(upolar_waveform_preset(preset.c_str(), sample_rate, &waveform, &error),
                       error);
                 return waveform;
             }),
             "preset"_a, "sample_rate"_a)
        .def_static("presets",
                    [] {
                        py::list names;
                        while (const char *name = upolar_waveform_preset_name(names.size()))
                            names.append(name);
                        return names;
                    })
        .def_readwrite("bits_per_symbol", &Waveform::bits_per_symbol)
        .def_readwrite("rate", &Waveform::rate)
        .def_readwrite("pilot_spacing", &Waveform::pilot_spacing)
        .def_readwrite("repeats", &Waveform::repeats)
        .def_readwrite("sender", &Waveform::sender)
        .def_readwrite("amplitude", &Waveform::amplitude)
        .def_readwrite("peak", &Waveform::peak)
        .def_readwrite("max_offset", &Waveform::max_offset)
        .def_readwrite("list_size", &Waveform::list_size);
    for (const auto &[name, field] : {std::pair{"sps", &upolar_sampling::sps},
                                      {"rolloff", &upolar_sampling::rolloff},
                                      {"audio_centre", &upolar_sampling::audio_centre}})
        settings.def_property(
            name, [field = field](const Waveform &self) { return self.sampling.*field; },
            [field = field](Waveform &self, double value) { self.sampling.*field = value; });
}

} // namespace

UPOLAR_BINDING(module)
{
    bind_settings(module);
    py::class_<Pieces>(module, "Pieces", "The samples of a burst, a piece at a time.")
        .def("__iter__", [](const py::object &self) { return self; })
        .def("__next__", &Pieces::next);
    py::class_<Transmitter, std::shared_ptr<Transmitter>>(module, "Transmitter",
                                                          "Turns packets into bursts of samples.")
        .def(py::init<const Waveform &>(), "waveform"_a)
        .def("burst", &Transmitter::burst, "data"_a, "The samples for one packet.")
        .def(
            "pieces",
            [](const std::shared_ptr<Transmitter> &self, const py::bytes &data, py::handle size) {
                const size_t most = as_integer(size, "size", 1, SIZE_MAX);
                const Turn turn(self->mutex);
                const size_t length = self->start(data);
                return Pieces{self, self->bursts, length, most};
            },
            "data"_a, "size"_a = 1 << 16, "The same as arrays of at most `size` samples.")
        .def_property_readonly("max_size", [](const Transmitter &self) {
            const Turn turn(self.mutex);
            return upolar_transmitter_max_size(self.transmitter.get());
        });
    py::class_<Receiver>(module, "Receiver", "Finds and decodes bursts.")
        .def(py::init<const Waveform &>(), "waveform"_a)
        .def("push", &Receiver::push, "samples"_a,
             "A dictionary for each burst that these complete; its data is None if it failed.")
        .def("flush", &Receiver::flush, "The same for what is left at the input's end.");
}

} // namespace upolar_python
