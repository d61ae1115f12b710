/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The classes that work on frames: Encoder, Simulator and Decoder. */

#include "core.h"
#include "polarity.h"

namespace upolar_python
{

namespace
{

/*
 * The first touch of a small page can cost as much as decoding the frames that it holds. NumPy asks
 * for huge pages from 4 MiB up but does not align to them, so a large output is an aligned view.
 */
template <typename Array> Array new_output(const std::vector<py::ssize_t> &shape)
{
    using Item = typename Array::value_type;
    const size_t huge_page = size_t{2} << 20;
    size_t size = sizeof(Item);
    for (const py::ssize_t length : shape)
        size *= length;
    if (size < huge_page / 4)
        return Array(shape);
    Bits room(py::ssize_t((size + 2 * huge_page - 1) / huge_page * huge_page));
    const uint8_t *start = room.data() + -reinterpret_cast<uintptr_t>(room.data()) % huge_page;
    return Array(shape, reinterpret_cast<const Item *>(start), room);
}

struct Encoder {
    explicit Encoder(py::handle source) : code(as_code(source))
    {
        upolar_error error;
        encoder = own(upolar_encoder_create(code.get(), &error), upolar_encoder_destroy, error);
    }

    Bits encode(py::handle value)
    {
        const size_t n = upolar_code_n(code.get());
        const size_t k = upolar_code_k(code.get());
        const Bits bits = as_bits(value, "bits");
        const Batch batch(bits, k, "bits");
        auto codewords = new_output<Bits>(batch.shape(n));
        uint8_t *to = codewords.mutable_data();
        {
            Unlocked unlocked(mutex);
            for (size_t i = 0; i < batch.frames; i++, unlocked.poll())
                upolar_encode(encoder.get(), bits.data() + i * k, to + i * n);
        }
        return codewords;
    }

    Code code;
    std::shared_ptr<upolar_encoder> encoder;
    std::mutex mutex;
};

struct Simulator {
    Simulator(py::handle channel, py::handle seed)
    {
        upolar_error error;
        simulator = own(
            upolar_simulator_create(as_channel(channel).get(), as_integer(seed, "seed"), &error),
            upolar_simulator_destroy, error);
    }

    py::object run(py::handle value, py::handle return_states)
    {
        const Bits bits = as_bits(value, "bits");
        const bool with_states = as_flag(return_states, "return_states");
        const std::vector<py::ssize_t> shape(bits.shape(), bits.shape() + bits.ndim());
        auto y = new_output<Samples>(shape);
        Bits states(with_states ? shape : std::vector<py::ssize_t>{0});
        float *y_to = y.mutable_data();
        uint8_t *states_to = with_states ? states.mutable_data() : nullptr;
        {
            const Unlocked unlocked(mutex);
            upolar_simulator_run(simulator.get(), bits.data(), bits.size(), y_to, states_to);
        }
        return with_states ? py::object(py::make_tuple(y, states)) : py::object(y);
    }

    std::shared_ptr<upolar_simulator> simulator;
    std::mutex mutex;
};

/* The arrays of a Result, filled without the GIL. */
class Results
{
public:
    Results(const Batch &batch, size_t k)
        : single_(batch.single), k_(k), bits_(new_output<Bits>(batch.shape(k))),
          payloads_(bits_.mutable_data()), frames_(batch.frames)
    {
    }

    uint8_t *payload(size_t frame) { return payloads_ + frame * k_; }
    upolar_result &operator[](size_t frame) { return frames_[frame]; }

    py::object to_python(py::handle type) const
    {
        return type(bits_, column<bool>(&upolar_result::ok),
                    column<int32_t>(&upolar_result::list_size),
                    column<int32_t>(&upolar_result::work), column<float>(&upolar_result::metric));
    }

private:
    template <typename T, typename Field> py::object column(Field upolar_result::*field) const
    {
        if (single_)
            return py::cast(frames_[0].*field);
        py::array_t<T> values(py::ssize_t(frames_.size()));
        T *to = values.mutable_data();
        for (const upolar_result &frame : frames_)
            *to++ = frame.*field;
        return std::move(values);
    }

    bool single_;
    size_t k_;
    Bits bits_;
    uint8_t *payloads_;
    std::vector<upolar_result> frames_;
};

/* Symbols times paths in a frame. A batch of larger ones would keep Ctrl-C waiting. */
constexpr size_t MOST_BATCHED_WORK = size_t{1} << 20;

struct Decoder {
    Decoder(py::handle source, py::handle channel, const upolar_decoder_options &given)
        : code(as_code(source)), options(given)
    {
        const std::optional<Channel> known = as_channel_or_auto(channel);
        learns = !known;
        upolar_error error;
        decoder =
            own(upolar_decoder_create(code.get(), known ? known->get() : nullptr, &options, &error),
                upolar_decoder_destroy, error);
    }

    Decoder(py::handle source, py::handle state_count, py::handle start,
            const upolar_decoder_options &given)
        : code(as_code(source)), options(given),
          states(as_integer(state_count, "states", 1, UPOLAR_MAX_STATES))
    {
        const auto law = start.is_none() ? std::vector<double>() : as_state_law(start, states);
        upolar_error error;
        decoder = own(upolar_decoder_create_for_likelihoods(
                          code.get(), states, law.empty() ? nullptr : law.data(), &options, &error),
                      upolar_decoder_destroy, error);
    }

    py::object decode(py::handle value)
    {
        if (states)
            throw py::value_error("this decoder takes likelihoods: call decode_likelihoods");
        const size_t n = upolar_code_n(code.get());
        const Samples y = as_samples(value, "y");
        const Batch batch(y, n, "y");
        Results results(batch, upolar_code_k(code.get()));
        bool inverted = false;
        {
            Unlocked unlocked(mutex);
            const size_t step =
                learns || n * options.list_size > MOST_BATCHED_WORK ? 1 : 2 * UPOLAR_BATCH;
            for (size_t first = 0; first < batch.frames; first += step, unlocked.poll()) {
                const size_t count = std::min(step, batch.frames - first);
                const float *frames[2 * UPOLAR_BATCH];
                for (size_t i = 0; i < count; i++)
                    frames[i] = y.data() + (first + i) * n;
                upolar_decode_batch(decoder.get(), frames, count, results.payload(first),
                                    &results[first]);
                for (size_t i = 0; i < count; i++)
                    inverted |=
                        polarity.finds_inversion(decoder.get(), frames[i], results[first + i].ok);
            }
        }
        if (inverted)
            warn_of_polarity();
        return results.to_python(result_type);
    }

    py::object decode_likelihoods(py::handle value)
    {
        if (!states)
            throw py::value_error(
                "this decoder takes samples: make one by Decoder.for_likelihoods");
        const size_t n = upolar_code_n(code.get());
        const size_t size = n * 2 * states * states;
        Samples given = as_samples(value, "likelihoods");
        const py::object shape = given.attr("shape");
        const py::tuple frame_shape = py::make_tuple(n, 2, states, states);
        const bool single = shape.equal(frame_shape);
        if (!single && !frame_shape.equal(shape[py::slice(1, 6, 1)]))
            throw py::value_error(
                "likelihoods must have shape {}, or be a batch of such, not {}"_s.format(
                    frame_shape, shape));
        const Batch batch(single ? given.reshape({size})
                                 : given.reshape({size_t(given.shape(0)), size}),
                          size, "likelihoods");
        Results results(batch, upolar_code_k(code.get()));
        upolar_error error;
        upolar_status status = UPOLAR_OK;
        {
            Unlocked unlocked(mutex);
            for (size_t i = 0; i < batch.frames && status == UPOLAR_OK; i++, unlocked.poll())
                status = upolar_decode_likelihoods(decoder.get(), given.data() + i * size,
                                                   results.payload(i), &results[i], &error);
        }
        check(status, error);
        return results.to_python(result_type);
    }

    py::object channel()
    {
        upolar_error error;
        upolar_channel *copy = nullptr;
        bool exists = false;
        {
            const Unlocked unlocked(mutex);
            const upolar_channel *current = upolar_decoder_channel(decoder.get());
            exists = current && !states;
            copy = exists ? upolar_channel_copy(current, &error) : nullptr;
        }
        return exists ? py::cast(Channel(copy, error)) : py::none();
    }

    void limit_list(py::handle value)
    {
        const unsigned limit = as_integer(value, "limit", 1, options.list_size);
        const Unlocked unlocked(mutex);
        upolar_decoder_limit_list(decoder.get(), limit);
    }

    size_t memory()
    {
        const Unlocked unlocked(mutex);
        return upolar_decoder_memory(decoder.get());
    }

    Code code;
    upolar_decoder_options options;
    unsigned states = 0; /* of the caller's own likelihoods; 0 for a decoder of samples */
    bool learns = false;
    std::shared_ptr<upolar_decoder> decoder;
    std::mutex mutex;
    PolarityWatch polarity;
    py::object result_type = py::module_::import("gnuradio.upolar.result").attr("Result");
};

py::array_t<double> posteriors(py::handle stages, py::handle source, py::handle samples,
                               py::handle phases)
{
    const Transform transform = as_transform(stages);
    const Channel channel = as_channel(source);
    const size_t n = upolar_transform_length(transform.get());
    const Samples y = as_samples(samples, "y");
    const Bits u = as_bits(phases, "u");
    const Batch batch(y, n, "y");
    if (Batch(u, n, "u").shape(n) != batch.shape(n))
        throw py::value_error(
            "y has shape {}, but u has shape {}"_s.format(y.attr("shape"), u.attr("shape")));
    py::array_t<double> p_one(batch.shape(n));
    double *to = p_one.mutable_data();
    upolar_error error;
    upolar_status status = UPOLAR_OK;
    {
        Unlocked unlocked;
        for (size_t i = 0; i < batch.frames && status == UPOLAR_OK; i++, unlocked.poll())
            status = upolar_posteriors(transform.get(), channel.get(), y.data() + i * n,
                                       u.data() + i * n, to + i * n, &error);
    }
    check(status, error);
    return p_one;
}

void bind_decoder(py::module_ &module)
{
    using H = py::handle;
    py::class_<Decoder>(module, "Decoder",
                        "A list decoder. With channel 'auto' it learns from frame to frame.")
        .def(py::init([](H code, H channel, H list, H adaptive, H precise, H method, H budget) {
                 return new Decoder(code, channel,
                                    as_options(list, adaptive, precise, method, budget));
             }),
             "code"_a, "channel"_a = "auto", "list_size"_a = 8, "adaptive"_a = true,
             "precise"_a = false, "method"_a = "default", "memory_budget"_a = py::none())
        .def_static(
            "for_likelihoods",
            [](H code, H states, H start, H list, H adaptive, H precise, H method, H budget) {
                return new Decoder(code, states, start,
                                   as_options(list, adaptive, precise, method, budget));
            },
            "code"_a, "states"_a, "start"_a = py::none(), "list_size"_a = 8, "adaptive"_a = true,
            "precise"_a = false, "method"_a = "default", "memory_budget"_a = py::none(),
            "A decoder for decode_likelihoods.")
        .def("decode", &Decoder::decode, "y"_a, "Decodes n samples, or a batch, into a Result.")
        .def("decode_likelihoods", &Decoder::decode_likelihoods, "likelihoods"_a,
             "The same from an array laid out as by Channel.likelihoods.")
        .def("limit_list", &Decoder::limit_list, "limit"_a, "Caps the list for later frames.")
        .def_readonly("code", &Decoder::code)
        .def_property_readonly("channel", &Decoder::channel,
                               "The channel given or learnt; None if there is none yet.")
        .def_property_readonly("list_size",
                               [](const Decoder &self) { return self.options.list_size; })
        .def_property_readonly("memory", &Decoder::memory, "The bytes that the decoder holds.");
}

} // namespace

UPOLAR_BINDING(module)
{
    py::class_<Encoder>(module, "Encoder")
        .def(py::init<py::handle>(), "code"_a)
        .def("encode", &Encoder::encode, "bits"_a, "Turns k payload bits, or a batch, into n.")
        .def_readonly("code", &Encoder::code);
    py::class_<Simulator>(module, "Simulator", "A running channel, which keeps its state.")
        .def(py::init<py::handle, py::handle>(), "channel"_a, "seed"_a = 0)
        .def("run", &Simulator::run, "bits"_a, "return_states"_a = false,
             "Sends the next bits. The output does not depend on how calls split them.");
    bind_decoder(module);
    module.def("posteriors", &posteriors, "transform"_a, "channel"_a, "y"_a, "u"_a,
               "P(U_i = 1 | u_0 ... u_{i-1}, y) for each phase, by the exact decoder.");
    module.def(
        "kernels_name",
        [] {
            upolar_error error;
            const char *name = upolar_kernels_name(&error);
            if (!name)
                raise(error);
            return name;
        },
        "The kernels that a new decoder would use.");
}

} // namespace upolar_python
