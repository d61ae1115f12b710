/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Shaped codes, and codes from a capacity alone. */

#include "core.h"

namespace upolar_python
{

namespace
{

double as_share(py::handle value, const char *name)
{
    const double share = PyFloat_AsDouble(value.ptr());
    if (PyErr_Occurred() || py::isinstance<py::bool_>(value)) {
        PyErr_Clear();
        throw py::type_error("{} must be a number, not {!r}"_s.format(name, value));
    }
    if (!(share > 0 && share < 1))
        throw py::value_error("{} must be above 0 and below 1, not {!r}"_s.format(name, value));
    return share;
}

Code design_guaranteed(py::handle stages, py::handle capacity, py::handle fer, py::handle crc)
{
    const Transform transform = as_transform(stages);
    const double least = as_share(capacity, "capacity"), most = as_share(fer, "fer");
    const unsigned crc_bits = as_integer(crc, "crc", 0, 32);
    upolar_error error;
    upolar_code *code = nullptr;
    {
        const Unlocked unlocked;
        code = upolar_design_guaranteed(upolar_transform_stages(transform.get()), least, most,
                                        crc_bits, nullptr, &error);
    }
    return {code, error};
}

py::array_t<double> guaranteed_errors(py::handle stages, py::handle capacity)
{
    const Transform transform = as_transform(stages);
    const double least = as_share(capacity, "capacity");
    py::array_t<double> errors(py::ssize_t(upolar_transform_length(transform.get())));
    double *out = errors.mutable_data();
    upolar_error error;
    upolar_status status = UPOLAR_OK;
    {
        const Unlocked unlocked;
        status = upolar_guarantee_errors(transform.get(), least, out, &error);
    }
    check(status, error);
    return errors;
}

std::vector<Channel> as_channels(py::handle value)
{
    if (py::isinstance<py::str>(value) || !py::isinstance<py::iterable>(value))
        return {as_channel(value)};
    std::vector<Channel> channels;
    for (const py::handle channel : py::iter(value))
        channels.push_back(as_channel(channel));
    return channels;
}

upolar_shaping_rule as_rule(py::handle value)
{
    const std::string name = as_text(value, "rule");
    if (name != "likeliest" && name != "drawn")
        throw py::value_error("rule must be 'likeliest' or 'drawn', not {!r}"_s.format(value));
    return name == "drawn" ? UPOLAR_SHAPING_DRAWN : UPOLAR_SHAPING_LIKELIEST;
}

Code design_shaped(py::handle stages, py::handle k, py::handle law, py::handle family,
                   py::handle crc, py::handle list_size, py::handle rule, py::handle spread,
                   py::handle seed)
{
    const Transform transform = as_transform(stages);
    const std::optional<upolar_input_law> input_law = as_law(law);
    const std::vector<Channel> channels = as_channels(family);
    std::vector<const upolar_channel *> pointers;
    pointers.reserve(channels.size());
    for (const Channel &channel : channels)
        pointers.push_back(channel.get());
    upolar_shaped_goal goal{};
    goal.stages = upolar_transform_stages(transform.get());
    goal.spread = as_flag(spread, "spread");
    goal.seed = as_integer(seed, "seed", 0, UINT32_MAX);
    goal.law = input_law ? &*input_law : nullptr;
    goal.shaping = as_rule(rule);
    goal.list_size = as_integer(list_size, "list_size", 1, UPOLAR_MAX_LIST);
    goal.payload = as_integer(k, "k", 1, UPOLAR_MAX_LENGTH);
    goal.crc_bits = as_integer(crc, "crc", 0, 32);
    upolar_error error;
    upolar_code *code = nullptr;
    {
        const Unlocked unlocked;
        code = upolar_design_shaped(&goal, pointers.data(), pointers.size(), &error);
    }
    return {code, error};
}

} // namespace

UPOLAR_BINDING(module)
{
    module.def("design_guaranteed", &design_guaranteed, "stages"_a, "capacity"_a, "fer"_a,
               "crc"_a = UPOLAR_DEFAULT_CRC,
               "A code whose frame error rate under exact SC decoding is proven to be at most fer\n"
               "on every memoryless symmetric channel of at least this capacity.");
    module.def("guaranteed_errors", &guaranteed_errors, "stages"_a, "capacity"_a,
               "The bound on each phase's chance of error that design_guaranteed adds up.");
    module.def("design_shaped", &design_shaped, "stages"_a, "k"_a, "law"_a, "channels"_a,
               py::kw_only(), "crc"_a = UPOLAR_DEFAULT_CRC, "list_size"_a = 32,
               "rule"_a = "likeliest", "spread"_a = false, "seed"_a = 0,
               "A code whose codewords follow law: the chance of a 1, or that chance after each\n"
               "history of bits, the newest in bit 0. channels is one channel or several.");
}

} // namespace upolar_python
