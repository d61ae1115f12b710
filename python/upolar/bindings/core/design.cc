/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Phase error estimates, and the two steps that the code search is made of. */

#include "core.h"

namespace upolar_python
{

namespace
{

using Reals = py::array_t<double, py::array::c_style | py::array::forcecast>;

struct Shape {
    Shape(py::handle stages, py::handle length, py::handle spread, py::handle seed)
        : transform(as_transform(stages)), phases(upolar_transform_length(transform.get())),
          fields{upolar_transform_stages(transform.get()),
                 as_integer(length, "length", 1, UPOLAR_MAX_LENGTH), as_flag(spread, "spread"),
                 uint32_t(as_integer(seed, "seed", 0, UINT32_MAX))}
    {
    }

    Transform transform;
    size_t phases;
    upolar_shape fields;
};

/* An array of one value for each phase, which `fill` writes without the GIL. */
template <typename Fill> Reals per_phase(size_t phases, Fill fill)
{
    Reals values(phases);
    double *out = values.mutable_data();
    upolar_error error;
    upolar_status status;
    {
        const Unlocked unlocked;
        status = fill(out, &error);
    }
    check(status, error);
    return values;
}

Reals phase_errors(py::handle code_like, py::handle channel_like, py::handle seed_like,
                   py::handle method_like)
{
    const Code code = as_code(code_like);
    const Channel channel = as_channel(channel_like);
    const uint64_t seed = as_integer(seed_like, "seed");
    const upolar_method method = as_method(method_like);
    return per_phase(
        upolar_code_describe(code.get())->phases, [&](double *out, upolar_error *error) {
            return upolar_phase_errors(code.get(), channel.get(), method, seed, out, error);
        });
}

Reals profile(const Shape &shape, const Channel &channel, double noise, py::handle robust_like,
              uint64_t seed)
{
    const bool robust = as_flag(robust_like, "robust");
    return per_phase(shape.phases, [&](double *out, upolar_error *error) {
        return upolar_design_profile(&shape.fields, channel.get(), noise, robust, seed, out, error);
    });
}

py::tuple code(const Shape &shape, const Reals &profile, size_t payload, unsigned crc,
               unsigned list_size)
{
    if (size_t(profile.size()) != shape.phases)
        throw py::value_error("the profile must hold " + std::to_string(shape.phases) +
                              " values, not " + std::to_string(profile.size()));
    const upolar_design_goal goal{payload, crc, list_size};
    const double *values = profile.data();
    double strain = 0;
    upolar_error error;
    upolar_code *made;
    {
        const Unlocked unlocked;
        made = upolar_design_code(&shape.fields, values, &goal, &strain, &error);
    }
    return py::make_tuple(Code(made, error), strain);
}

} // namespace

UPOLAR_BINDING(module)
{
    module.def("phase_errors", phase_errors, "code"_a, "channel"_a, "seed"_a = 0,
               "method"_a = "default",
               "For each phase, the chance that SC decides it wrongly when all earlier phases are "
               "right.");
    py::class_<Shape>(module, "Shape", "A code before its phases have roles.")
        .def(py::init<py::handle, py::handle, py::handle, py::handle>(), "stages"_a, "length"_a,
             "spread"_a, "seed"_a)
        .def_property_readonly("length", [](const Shape &shape) { return shape.fields.length; })
        .def("profile", profile, "channel"_a, "noise"_a, "robust"_a, "seed"_a)
        .def("code", code, "profile"_a, "payload"_a, "crc"_a, "list_size"_a);
}

} // namespace upolar_python
