/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The link's station; link.py is its public face. */

#include <upolar/link.h>

#include <tuple>
#include <vector>

#include "core.h"

namespace upolar_python
{

namespace
{

/* In the C options, 0 stands for None. */
double positive(const py::dict &settings, const char *name)
{
    const py::object value = settings[name];
    if (value.is_none())
        return 0;
    const std::string shown = py::repr(value);
    if (!py::isinstance(value, py::module_::import("numbers").attr("Real")))
        throw py::type_error(std::string(name) + " must be a number, not " + shown);
    if (!(value.cast<double>() > 0))
        throw py::value_error(std::string(name) + " must be above 0, not " + shown);
    return value.cast<double>();
}

uint64_t whole(const py::dict &settings, const char *name, uint64_t low, uint64_t high = UINT64_MAX)
{
    return settings[name].is_none() ? 0 : as_integer(settings[name], name, low, high);
}

unsigned address(const py::dict &settings, const char *name)
{
    return settings[name].is_none() ? UPOLAR_LINK_EVERYONE
                                    : whole(settings, name, 0, UPOLAR_LINK_EVERYONE - 1);
}

/* The C functions would stop at a NUL. */
std::string word(py::handle value, const char *name)
{
    std::string text = as_text(value, name);
    if (text.find('\0') != std::string::npos)
        throw py::value_error(std::string(name) +
                              " must not hold a NUL: " + std::string(py::repr(value)));
    return text;
}

template <typename T> T sized()
{
    T result{};
    result.size = sizeof result;
    return result;
}

py::object text_or_none(const char *text)
{
    return text && *text ? py::object(py::str(text)) : py::none();
}

py::list as_tuples(const std::vector<upolar_link_event> &events)
{
    py::list tuples;
    for (const upolar_link_event &e : events)
        tuples.append(py::make_tuple(int(e.kind), int(e.cause), e.clock, e.source, e.destination,
                                     text_or_none(e.preset), e.width, e.esn0_db));
    return tuples;
}

py::dict default_timing(const std::string &name)
{
    auto t = sized<upolar_link_timing>();
    if (!upolar_link_default_timing(name.c_str(), &t))
        throw py::key_error(name);
    return py::dict("turnaround"_a = t.turnaround, "key_delay"_a = t.key_delay,
                    "latency"_a = t.latency, "max_burst"_a = t.max_burst,
                    "patience"_a = t.patience);
}

std::shared_ptr<upolar_link> create(const py::dict &settings)
{
    const bool has_preset = !settings["preset"].is_none();
    const std::string preset = has_preset ? as_text(settings["preset"], "preset") : "";
    upolar_link_options options{};
    options.address = address(settings, "address");
    options.peer = address(settings, "peer");
    options.sps = positive(settings, "sps");
    options.preset = has_preset ? preset.c_str() : nullptr;
    options.sample_rate = positive(settings, "sample_rate");
    options.max_offset = positive(settings, "max_offset");
    options.audio_centre = positive(settings, "audio_centre");
    options.turnaround = whole(settings, "turnaround", 0);
    options.key_delay = whole(settings, "key_delay", 0);
    options.vox = as_flag(settings["vox"], "vox");
    options.latency = whole(settings, "latency", 1);
    options.max_burst = whole(settings, "max_burst", 1);
    options.patience = whole(settings, "patience", 1);
    options.queue_limit = whole(settings, "queue_limit", 1, SIZE_MAX);
    options.broadcast_rate = positive(settings, "broadcast_rate");
    options.list_size = whole(settings, "list_size", 1, UPOLAR_LINK_MAX_LIST);
    options.seed = whole(settings, "seed", 0);
    const bool has_call = !settings["call"].is_none();
    const std::string call = has_call ? word(settings["call"], "call") : "";
    auto extras = sized<upolar_link_extras>();
    extras.call = has_call ? call.c_str() : nullptr;
    extras.morse = as_flag(settings["morse"], "morse");
    extras.wait_for_key = as_flag(settings["wait_for_key"], "wait_for_key");
    extras.ignore_busy = as_flag(settings["ignore_busy"], "ignore_busy");
    extras.id_interval = whole(settings, "id_interval", 1);
    extras.call_patience = whole(settings, "call_patience", 1);
    extras.broadcast_lifetime = whole(settings, "broadcast_lifetime", 1);
    upolar_error error;
    return own(upolar_link_create_with(&options, &extras, &error), upolar_link_destroy, error);
}

class Station
{
public:
    explicit Station(const py::dict &settings)
        : link_(create(settings)), width_(settings["audio_centre"].is_none() ? 2 : 1)
    {
    }

    /* The message's number, or why the queue is full. */
    py::object send(const std::string &data, py::handle broadcast_value)
    {
        const bool broadcast = as_flag(broadcast_value, "broadcast");
        uint64_t number = 0;
        upolar_error error;
        upolar_status status = UPOLAR_OK;
        {
            const Unlocked unlocked(mutex_);
            status = upolar_link_send(link_.get(), reinterpret_cast<const uint8_t *>(data.data()),
                                      data.size(), broadcast, &number, &error);
        }
        if (status == UPOLAR_ERROR_LIMIT)
            return to_text(error.message);
        check(status, error);
        return py::int_(number);
    }

    Samples exchange(py::handle floats)
    {
        const Samples heard = as_samples(floats, "heard");
        Samples sent(heard.size());
        float *out = sent.mutable_data();
        upolar_error error;
        upolar_status status = UPOLAR_OK;
        {
            const Unlocked unlocked(mutex_);
            status =
                upolar_link_exchange(link_.get(), heard.data(), out, heard.size() / width_, &error);
        }
        check(status, error);
        return sent;
    }

    py::list received()
    {
        py::list messages;
        for (const auto &[view, data, call] : take(upolar_link_receive))
            messages.append(py::make_tuple(py::bytes(data),
                                           call.empty() ? py::cast(view.from) : py::cast(call),
                                           view.to == UPOLAR_LINK_EVERYONE));
        return messages;
    }

    py::list undelivered()
    {
        py::list messages;
        for (const auto &[view, data, call] : take(upolar_link_undelivered))
            messages.append(
                py::make_tuple(view.number, py::bytes(data), view.fate == UPOLAR_LINK_UNCONFIRMED));
        return messages;
    }

    /* Calls a C function of the link, in this thread's turn. */
    template <typename Function, typename... Arguments>
    auto run(Function function, Arguments... arguments)
    {
        const Unlocked unlocked(mutex_);
        return function(link_.get(), arguments...);
    }

    /* The same for one that can fail. */
    template <typename Function, typename... Arguments>
    void attempt(Function function, Arguments... arguments)
    {
        upolar_error error;
        check(run(function, arguments..., &error), error);
    }

    py::list events()
    {
        std::vector<upolar_link_event> events;
        for (auto event = sized<upolar_link_event>(); run(upolar_link_next_event, &event);)
            events.push_back(event);
        return as_tuples(events);
    }

    py::list heard()
    {
        std::vector<upolar_link_event> events;
        run([&events](const upolar_link *link) {
            for (auto event = sized<upolar_link_event>();
                 upolar_link_heard(link, events.size(), &event);)
                events.push_back(event);
        });
        return as_tuples(events);
    }

    py::tuple details()
    {
        auto d = sized<upolar_link_details>();
        run(upolar_link_describe_more, &d);
        return py::make_tuple(int(d.state), text_or_none(d.call), text_or_none(d.peer_call),
                              text_or_none(d.preset), d.width, d.version, d.occupied,
                              d.awaiting_key, d.owes_id, d.queued_bytes, d.duplicates, d.repeats,
                              d.stale_broadcasts, d.key_failures, d.events_lost);
    }

    py::tuple status()
    {
        const upolar_link_status s = run(upolar_link_describe);
        return py::make_tuple(s.clock, s.keyed, s.keyed_for, s.busy, s.connected, s.esn0_db,
                              s.information_rate, s.rate, s.bits_per_symbol, s.queued, s.room,
                              s.largest_broadcast, s.bursts, s.retries, s.timeouts, s.acknowledged,
                              s.undelivered, s.received, s.overheard, s.broadcasts_lost);
    }

private:
    using Taken = std::vector<std::tuple<upolar_link_message, std::string, std::string>>;

    Taken take(bool (*next)(upolar_link *, upolar_link_message *))
    {
        const Unlocked unlocked(mutex_);
        Taken taken;
        for (upolar_link_message view; next(link_.get(), &view);)
            taken.emplace_back(view, std::string(view.data, view.data + view.size),
                               upolar_link_sender_call(link_.get()));
        return taken;
    }

    std::shared_ptr<upolar_link> link_;
    size_t width_;
    std::mutex mutex_;
};

} // namespace

UPOLAR_BINDING(module)
{
    py::class_<Station>(module, "Station")
        .def(py::init<const py::dict &>())
        .def("send", &Station::send)
        .def("exchange", &Station::exchange)
        .def("received", &Station::received)
        .def("undelivered", &Station::undelivered)
        .def("status", &Station::status)
        .def("details", &Station::details)
        .def("events", &Station::events)
        .def("heard", &Station::heard)
        .def("give_up", [](Station &s) { s.run(upolar_link_give_up); })
        .def("disconnect", [](Station &s) { s.run(upolar_link_disconnect); })
        .def("abort", [](Station &s) { s.run(upolar_link_abort); })
        .def("key_ready", [](Station &s) { s.run(upolar_link_key_ready); })
        .def("key_failed", [](Station &s) { s.run(upolar_link_key_failed); })
        .def("listen",
             [](Station &s, py::handle on) { s.run(upolar_link_listen, as_flag(on, "on")); })
        .def("is_queued",
             [](Station &s, py::handle number) {
                 return s.run(upolar_link_is_queued, as_integer(number, "number"));
             })
        .def("set_morse",
             [](Station &s, py::handle on) { s.attempt(upolar_link_set_morse, as_flag(on, "on")); })
        .def("set_call",
             [](Station &s, py::handle call) {
                 s.attempt(upolar_link_set_call, word(call, "call").c_str());
             })
        .def("connect",
             [](Station &s, py::handle call) {
                 s.attempt(upolar_link_connect, word(call, "call").c_str());
             })
        .def("set_preset",
             [](Station &s, py::handle preset) {
                 s.attempt(upolar_link_set_preset, word(preset, "preset").c_str());
             })
        .def("set_device_delay", [](Station &s, py::handle latency, py::handle turnaround) {
            s.attempt(upolar_link_set_device_delay, as_integer(latency, "latency"),
                      as_integer(turnaround, "turnaround"));
        });
    module.def("link_timing", &default_timing);
}

} // namespace upolar_python
