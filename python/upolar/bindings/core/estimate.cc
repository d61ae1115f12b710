/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Fitting and smoothing; fitting.py is their public face. */

#include "core.h"

namespace upolar_python
{

namespace
{

/* Samples, and perhaps their bits, in which UPOLAR_UNKNOWN_BIT may occur. */
struct Recording {
    Recording(py::handle samples, py::handle sent) : y(as_samples(samples, "y")), count(y.size())
    {
        if (sent.is_none())
            return;
        known = sent.cast<Bits>();
        if (static_cast<size_t>(known.size()) != count)
            throw py::value_error("there are " + std::to_string(known.size()) + " bits for " +
                                  std::to_string(count) + " samples");
        bits = known.data();
    }

    Samples y;
    size_t count;
    Bits known;
    const uint8_t *bits = nullptr;
};

py::dict describe(const upolar_regime &regime, unsigned tap_count)
{
    py::list taps;
    for (unsigned i = 0; i < tap_count; i++)
        taps.append(regime.taps[i]);
    return py::dict("share"_a = regime.share, "run"_a = regime.run, "taps"_a = py::tuple(taps),
                    "sigma"_a = regime.sigma,
                    "flip"_a = py::make_tuple(regime.flip[0], regime.flip[1]),
                    "erase"_a = regime.erase);
}

py::dict fit(py::handle samples, py::handle sent, py::handle states_value)
{
    const Recording recording(samples, sent);
    const auto states =
        states_value.is_none() ? 0 : as_integer(states_value, "states", 1, UPOLAR_MAX_FIT_STATES);
    upolar_fit_report report;
    upolar_error error;
    upolar_channel *fitted = nullptr;
    {
        const Unlocked unlocked;
        fitted = upolar_fit(recording.y.data(), recording.bits, recording.count,
                            static_cast<unsigned>(states), &report, &error);
    }
    const Channel channel(fitted, error);
    py::list regimes;
    for (unsigned r = 0; r < report.regime_count; r++)
        regimes.append(describe(report.regimes[r], report.taps));
    return py::dict("channel"_a = channel, "regimes"_a = regimes, "hard"_a = report.hard,
                    "offset"_a = report.offset, "samples_used"_a = report.samples_used);
}

Samples smooth(py::handle source, py::handle samples, py::handle sent)
{
    const Channel channel = as_channel(source);
    const Recording recording(samples, sent);
    Samples posteriors({recording.count, size_t{upolar_channel_states(channel.get())}});
    float *out = posteriors.mutable_data();
    {
        const Unlocked unlocked;
        upolar_channel_smooth(channel.get(), recording.y.data(), recording.bits, recording.count,
                              out);
    }
    return posteriors;
}

} // namespace

} // namespace upolar_python

UPOLAR_BINDING(module)
{
    using namespace upolar_python;
    module.attr("MAX_FIT_STATES") = UPOLAR_MAX_FIT_STATES;
    module.attr("UNKNOWN_BIT") = UPOLAR_UNKNOWN_BIT;
    module.def("fit", &fit, "y"_a, "bits"_a, "states"_a);
    module.def("smooth", &smooth, "channel"_a, "y"_a, "bits"_a);
}
