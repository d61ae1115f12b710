/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The two-state channel, for arrays of complex samples. */

#include <complex>

#include "core.h"

namespace upolar_python
{

namespace
{

class Baseband
{
public:
    using Samples = py::array_t<std::complex<float>, py::array::c_style | py::array::forcecast>;
    using Pair = std::pair<double, double>;

    Baseband(Pair runs, Pair gains, py::handle seed)
        : model_{{runs.first, runs.second}, {gains.first, gains.second}, {0, 0}}
    {
        upolar_error error;
        channel_ = own(upolar_baseband_create(&model_, as_integer(seed, "seed"), &error),
                       upolar_baseband_destroy, error);
    }

    Samples run(const Samples &sent, Pair sigmas)
    {
        const Turn turn(mutex_);
        std::tie(model_.sigma[0], model_.sigma[1]) = sigmas;
        upolar_error error;
        check(upolar_baseband_set(channel_.get(), &model_, &error), error);
        Samples heard(sent.size());
        upolar_baseband_run(channel_.get(), reinterpret_cast<const float *>(sent.data()),
                            sent.size(), reinterpret_cast<float *>(heard.mutable_data()), nullptr);
        return heard;
    }

private:
    upolar_baseband_model model_;
    std::shared_ptr<upolar_baseband> channel_;
    std::mutex mutex_;
};

} // namespace

UPOLAR_BINDING(module)
{
    py::class_<Baseband>(module, "Baseband",
                         "A good and a bad state, each with its mean run in samples and its gain.")
        .def(py::init<Baseband::Pair, Baseband::Pair, py::handle>(), "runs"_a, "gains"_a, "seed"_a)
        .def("run", &Baseband::run, "sent"_a, "sigmas"_a,
             "What is heard of the next samples, with each state's noise in each of I and Q.");
}

} // namespace upolar_python
