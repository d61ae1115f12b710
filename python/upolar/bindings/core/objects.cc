/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The immutable classes: Transform, Code and Channel. */

#include "core.h"

namespace upolar_python
{

namespace
{

/* What a description of itself gives a class: equality, a hash, pickling and copying. */
template <typename T, typename Describe> void add_value_methods(py::class_<T> &type, Describe text)
{
    type.def("__eq__",
             [text](const T &self, py::handle other) -> py::object {
                 if (!py::isinstance<T>(other))
                     return py::reinterpret_borrow<py::object>(Py_NotImplemented);
                 return py::bool_(text(self).equal(text(other.cast<T>())));
             })
        .def("__hash__", [text](const T &self) { return py::hash(text(self)); })
        .def("__reduce__", [text](const T &self) {
            return py::make_tuple(py::type::of<T>(), py::make_tuple(text(self)));
        });
}

void save(py::handle self, py::handle path)
{
    as_text(path, "path");
    py::module_::import("gnuradio.upolar.files").attr("write_text")(path, self.attr("to_json")());
}

py::str stages_of(const Transform &transform)
{
    return upolar_transform_stages(transform.get());
}

template <bool forward> Bits apply(const Transform &transform, py::handle value)
{
    const char *name = forward ? "x" : "u";
    const size_t n = upolar_transform_length(transform.get());
    const Bits in = as_bits(value, name);
    const Batch batch(in, n, name);
    Bits out(batch.shape(n));
    uint8_t *to = out.mutable_data();
    upolar_error error;
    upolar_status status = UPOLAR_OK;
    {
        Unlocked unlocked;
        for (size_t i = 0; i < batch.frames && status == UPOLAR_OK; i++, unlocked.poll())
            status = (forward ? upolar_transform_forward : upolar_transform_inverse)(
                transform.get(), in.data() + i * n, to + i * n, &error);
    }
    check(status, error);
    return out;
}

void bind_transform(py::module_ &module)
{
    py::class_<Transform> type(module, "Transform", "The joint transform, such as 'fast:10'.");
    type.def(py::init(&as_transform), "stages"_a)
        .def_property_readonly(
            "n", [](const Transform &self) { return upolar_transform_length(self.get()); })
        .def_property_readonly(
            "copies", [](const Transform &self) { return upolar_transform_copies(self.get()); })
        .def_property_readonly("stages", &stages_of)
        .def("forward", &apply<true>, "x"_a, "The phases u of the channel inputs x.")
        .def("inverse", &apply<false>, "u"_a, "The channel inputs x of the phases u.")
        .def("__repr__",
             [](const Transform &self) { return "Transform({!r})"_s.format(stages_of(self)); });
    add_value_methods(type, &stages_of);
}

const upolar_code_spec &spec_of(const Code &code)
{
    return *upolar_code_describe(code.get());
}

py::str code_json(const Code &code)
{
    upolar_error error;
    return own_text(upolar_code_to_json(code.get(), &error), error);
}

Code from_frozen(py::handle stages, py::handle positions, py::handle crc, py::handle systematic)
{
    const Transform transform = as_transform(stages);
    const size_t last = upolar_transform_length(transform.get()) - 1;
    std::vector<size_t> frozen;
    for (const py::handle position : py::iter(positions))
        frozen.push_back(as_integer(position, "a frozen position", 0, last));
    upolar_error error;
    Code plain(upolar_code_from_frozen(upolar_transform_stages(transform.get()), frozen.data(),
                                       frozen.size(), as_integer(crc, "crc", 0, 32), &error),
               error);
    if (!as_flag(systematic, "systematic"))
        return plain;
    return {upolar_code_create_systematic(&spec_of(plain), &error), error};
}

Code from_roles(py::handle stages, py::handle roles, py::handle length, py::handle crc,
                py::handle spread, py::handle seed, py::handle law, py::handle note,
                py::handle parity_aware, py::handle systematic)
{
    const Transform transform = as_transform(stages);
    std::vector<uint8_t> listed;
    for (const py::handle role : py::iter(roles))
        listed.push_back(as_integer(role, "a role", 0, UPOLAR_SHAPING));
    const std::optional<upolar_input_law> input_law = as_law(law);
    const std::string text = note.is_none() ? "" : as_text(note, "note");
    upolar_code_spec spec{};
    spec.stages = upolar_transform_stages(transform.get());
    spec.roles = listed.data();
    spec.phases = listed.size();
    spec.length = length.is_none() ? 0 : as_integer(length, "length", 1, UPOLAR_MAX_LENGTH);
    spec.crc_bits = as_integer(crc, "crc", 0, 32);
    spec.spread = as_flag(spread, "spread");
    spec.seed = as_integer(seed, "seed", 0, UINT32_MAX);
    spec.law = input_law ? &*input_law : nullptr;
    spec.note = text.empty() ? nullptr : text.c_str();
    upolar_error error;
    const bool feeds_back = as_flag(parity_aware, "parity_aware");
    const bool is_systematic = as_flag(systematic, "systematic");
    if (feeds_back && is_systematic)
        throw py::value_error("a systematic code cannot be parity-aware");
    const auto create = is_systematic ? upolar_code_create_systematic
                        : feeds_back  ? upolar_code_create_parity_aware
                                      : upolar_code_create;
    return {create(&spec, &error), error};
}

py::object law_of(const Code &code)
{
    const upolar_input_law *law = spec_of(code).law;
    if (!law)
        return py::none();
    py::list p_one;
    for (size_t history = 0; history < size_t{1} << law->order; history++)
        p_one.append(law->p_one[history]);
    return py::tuple(p_one);
}

void bind_code(py::module_ &module)
{
    py::class_<Code> type(module, "Code", "All that both ends of a link must agree on.");
    type.def(py::init(&as_code), "source"_a)
        .def_static("load", &as_code, "source"_a,
                    "Opens a code's name, a code file's path, or a code file's text.")
        .def_static("from_frozen", &from_frozen, "stages"_a, "frozen_positions"_a, "crc"_a = 0,
                    py::kw_only(), "systematic"_a = false,
                    "The listed phases are frozen to 0, and all others carry data.")
        .def_static("from_roles", &from_roles, "stages"_a, "roles"_a, py::kw_only(),
                    "length"_a = py::none(), "crc"_a = UPOLAR_DEFAULT_CRC, "spread"_a = false,
                    "seed"_a = 0, "law"_a = py::none(), "note"_a = py::none(),
                    "parity_aware"_a = false, "systematic"_a = false,
                    "Any code, from the role of each phase: Code.DATA, Code.CHECK and so on.")
        .def("to_json", &code_json, "The text of the code's file.")
        .def("save", &save, "path"_a)
        .def("__repr__", [](py::handle self) {
            const py::object standard = self.attr("standard");
            return "<Code {1} n={0.n} k={0.k} crc={0.crc}>"_s.format(
                self, standard.is_none() ? py::object(self.attr("stages")) : standard);
        });
    const auto field = [&type](const char *name, py::object (*get)(const Code &)) {
        type.def_property_readonly(name, get);
    };
    field("n", [](const Code &c) { return py::cast(upolar_code_n(c.get())); });
    field("k", [](const Code &c) { return py::cast(upolar_code_k(c.get())); });
    field("rate", [](const Code &c) {
        return py::cast(double(upolar_code_k(c.get())) / double(upolar_code_n(c.get())));
    });
    field("stages", [](const Code &c) { return py::cast(spec_of(c).stages); });
    field("transform",
          [](const Code &c) { return py::cast(as_transform(py::str(spec_of(c).stages))); });
    field("crc", [](const Code &c) { return py::cast(spec_of(c).crc_bits); });
    field("spread", [](const Code &c) { return py::cast(spec_of(c).spread); });
    field("parity_aware",
          [](const Code &c) { return py::cast(upolar_code_is_parity_aware(c.get())); });
    field("systematic", [](const Code &c) { return py::cast(upolar_code_is_systematic(c.get())); });
    field("standard", [](const Code &c) { return py::cast(upolar_code_standard(c.get())); });
    field("seed", [](const Code &c) { return py::cast(spec_of(c).seed); });
    field("law", &law_of);
    field("note", [](const Code &c) -> py::object {
        return to_text(spec_of(c).note ? spec_of(c).note : "");
    });
    field("roles", [](const Code &c) -> py::object {
        return Bits(py::ssize_t(spec_of(c).phases), spec_of(c).roles);
    });
    add_value_methods(type, &code_json);
    type.attr("FROZEN_ZERO") = int{UPOLAR_FROZEN_ZERO};
    type.attr("FROZEN_ONE") = int{UPOLAR_FROZEN_ONE};
    type.attr("DATA") = int{UPOLAR_DATA};
    type.attr("CHECK") = int{UPOLAR_CHECK};
    type.attr("SHAPING") = int{UPOLAR_SHAPING};

    module.def("ready_made_codes", [] {
        py::list names;
        while (const char *name = upolar_ready_made_name(names.size()))
            names.append(name);
        return names;
    });
}

Channel open_channel(py::handle source, py::handle start)
{
    Channel channel = as_channel(source);
    if (start.is_none())
        return channel;
    const std::vector<double> law = as_state_law(start, upolar_channel_states(channel.get()));
    upolar_error error;
    return {upolar_channel_with_start(channel.get(), law.data(), &error), error};
}

py::str channel_json(const Channel &channel)
{
    upolar_error error;
    return own_text(upolar_channel_to_json(channel.get(), &error), error);
}

py::str channel_name(const Channel &channel)
{
    return to_text(upolar_channel_name(channel.get()));
}

Samples likelihoods(const Channel &channel, py::handle value)
{
    const Samples y = as_samples(value, "y");
    const py::ssize_t states = upolar_channel_states(channel.get());
    std::vector<py::ssize_t> shape(y.shape(), y.shape() + y.ndim());
    shape.insert(shape.end(), {2, states, states});
    Samples out(shape);
    float *to = out.mutable_data();
    {
        const Unlocked unlocked;
        upolar_channel_likelihoods(channel.get(), y.data(), y.size(), to);
    }
    return out;
}

upolar_information information(const Channel &channel, py::handle value)
{
    const std::optional<upolar_input_law> law = as_law(value);
    upolar_information found;
    upolar_error error;
    upolar_status status;
    {
        const Unlocked unlocked;
        status = upolar_channel_information(channel.get(), law ? &*law : nullptr, &found, &error);
    }
    check(status, error);
    return found;
}

void bind_channel(py::module_ &module)
{
    py::class_<Channel> type(module, "Channel",
                             "A finite-state channel: a name, a channel string, or a file.");
    type.def(py::init(&open_channel), "source"_a, "start"_a = py::none())
        .def_property_readonly("name", &channel_name)
        .def_property_readonly(
            "states", [](const Channel &self) { return upolar_channel_states(self.get()); })
        .def(
            "simulate",
            [](py::handle self, py::handle bits, py::handle seed, py::handle return_states) {
                return py::module_::import("gnuradio.upolar._core")
                    .attr("Simulator")(self, seed)
                    .attr("run")(bits, return_states);
            },
            "bits"_a, "seed"_a = 0, "return_states"_a = false,
            "Sends bits; the rows of a batch go one after another.")
        .def("likelihoods", &likelihoods, "y"_a,
             "[..., t, x, s, s'] is P(y[t], s' | s, x), times a factor that depends on t alone.")
        .def(
            "information_rate",
            [](const Channel &self, py::handle law) { return information(self, law).rate; },
            "law"_a = py::none(), "In bits per symbol, for uniform input or the given law.")
        .def(
            "dispersion",
            [](const Channel &self, py::handle law) { return information(self, law).dispersion; },
            "law"_a = py::none(), "The variance of the information density, in bits squared.")
        .def("to_json", &channel_json, "The text of the channel's file.")
        .def("save", &save, "path"_a)
        .def("__repr__",
             [](const Channel &self) { return "<Channel {!r}>"_s.format(channel_name(self)); });
    add_value_methods(type, &channel_json);
}

} // namespace

UPOLAR_BINDING(module)
{
    bind_transform(module);
    bind_code(module);
    bind_channel(module);
}

} // namespace upolar_python
