/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The fading simulator, for arrays. */

#include <upolar/fading.h>

#include <complex>

#include "core.h"

namespace upolar_python
{

namespace
{

using Complex = py::array_t<std::complex<float>, py::array::c_style | py::array::forcecast>;

struct Fading {
    Fading(const py::sequence &delays, double spread, double offset, double noise, py::handle seed,
           py::handle noise_seed)
        : model{sizeof model, 0, {}, spread, offset, noise}
    {
        model.echoes =
            as_integer(py::int_(delays.size()), "the number of paths", 1, UPOLAR_FADING_MAX_PATHS) -
            1;
        for (size_t path = 0; path <= model.echoes; path++)
            model.delays[path] = as_integer(delays[path], "a delay", 0, UPOLAR_FADING_MAX_DELAY);
        upolar_error error;
        channel = own(upolar_fading_create(&model, as_integer(seed, "seed"),
                                           as_integer(noise_seed, "noise_seed"), &error),
                      upolar_fading_destroy, error);
    }

    void set_noise(double noise)
    {
        const Turn turn(mutex);
        upolar_fading_model next = model;
        next.noise = noise;
        upolar_error error;
        check(upolar_fading_set(channel.get(), &next, &error), error);
        model = next;
    }

    Complex run(const Complex &sent)
    {
        const Turn turn(mutex);
        Complex heard(sent.size());
        const auto *from = reinterpret_cast<const float *>(sent.data());
        auto *to = reinterpret_cast<float *>(heard.mutable_data());
        double mean = 0;
        {
            const Unlocked unlocked;
            mean = upolar_fading_run(channel.get(), from, sent.size(), to);
        }
        power = mean;
        return heard;
    }

    upolar_fading_model model;
    std::shared_ptr<upolar_fading> channel;
    double power = 1;
    std::mutex mutex;
};

} // namespace

UPOLAR_BINDING(module)
{
    py::class_<Fading>(module, "Fading",
                       "Equal Rayleigh paths that are `delays` samples late, and noise of this "
                       "rms. `spread` (two sigma) and `offset` are in cycles a sample.")
        .def(py::init<const py::sequence &, double, double, double, py::handle, py::handle>(),
             "delays"_a = py::make_tuple(0), "spread"_a = 0, "offset"_a = 0, "noise"_a = 0,
             "seed"_a = 0, "noise_seed"_a = 0)
        .def("set_noise", &Fading::set_noise, "noise"_a)
        .def("run", &Fading::run, "sent"_a, "What is heard of the next samples.")
        .def_readonly("power", &Fading::power, "Of the paths, over the last run.");
}

} // namespace upolar_python
