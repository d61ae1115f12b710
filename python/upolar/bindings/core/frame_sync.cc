/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Decoding a stream whose frame edges are not known. */

#include "frame_sync.h"

#include <algorithm>
#include <vector>

namespace upolar_python
{

void push_stream(upolar_frame_sync *sync, py::handle y, size_t n)
{
    const Samples samples = as_samples(y, "y");
    if (samples.ndim() != 1)
        throw py::value_error("y must be a stream of one dimension, not " +
                              std::to_string(samples.ndim()));
    /* Whole batches where frames are short, and still an ear for Ctrl-C where they are long. */
    const size_t count = samples.size(), piece = std::max(n, size_t{1} << 18);
    Unlocked unlocked;
    for (size_t first = 0; first < count; first += piece, unlocked.poll())
        upolar_frame_sync_push(sync, samples.data() + first, std::min(piece, count - first));
}

py::dict sync_counters(const upolar_frame_sync *sync)
{
    upolar_frame_sync_status status{};
    status.size = sizeof status;
    upolar_frame_sync_get_status(sync, &status);
    return py::dict("locked"_a = int{status.locked}, "locks"_a = status.locks,
                    "searches"_a = status.searches, "frames_inverted"_a = status.frames_inverted,
                    "samples_dropped"_a = status.samples_dropped,
                    "samples_cut"_a = status.samples_cut);
}

namespace
{

class FrameSync
{
public:
    FrameSync(py::handle code, py::handle channel, const upolar_decoder_options &options,
              double work_budget)
        : code_(as_code(code))
    {
        const std::optional<Channel> known = as_channel_or_auto(channel);
        upolar_frame_sync_options settings{};
        settings.size = sizeof settings;
        settings.work_budget = work_budget;
        upolar_error error;
        decoder_ = own(
            upolar_decoder_create(code_.get(), known ? known->get() : nullptr, &options, &error),
            upolar_decoder_destroy, error);
        sync_ = own(upolar_frame_sync_create(decoder_.get(), &settings, take, this, &error),
                    upolar_frame_sync_destroy, error);
    }

    py::object push(py::handle y)
    {
        const Turn turn(mutex_);
        push_stream(sync_.get(), y, upolar_code_n(code_.get()));
        return hand_over();
    }

    py::object flush()
    {
        const Turn turn(mutex_);
        {
            const Unlocked unlocked;
            upolar_frame_sync_flush(sync_.get());
        }
        return hand_over();
    }

    py::dict counters()
    {
        const Turn turn(mutex_);
        return sync_counters(sync_.get());
    }

    const Code &code() const { return code_; }

private:
    static void take(void *context, const upolar_synced_frame *frame)
    {
        auto &self = *static_cast<FrameSync *>(context);
        self.frames_.push_back(*frame);
        self.bits_.insert(self.bits_.end(), frame->payload,
                          frame->payload + upolar_code_k(self.code_.get()));
    }

    template <typename Pick> py::object column(Pick pick) const
    {
        py::array_t<decltype(pick(frames_[0]))> values(frames_.size());
        std::transform(frames_.begin(), frames_.end(), values.mutable_data(), pick);
        return std::move(values);
    }

    py::object hand_over()
    {
        using Frame = const upolar_synced_frame &;
        py::object frames =
            py::module_::import("gnuradio.upolar.frame_sync")
                .attr("SyncedFrames")(
                    Bits({frames_.size(), upolar_code_k(code_.get())}, bits_.data()),
                    column([](Frame frame) { return frame.result.ok; }), column([](Frame frame) {
                        return static_cast<int32_t>(frame.result.list_size);
                    }),
                    column([](Frame frame) { return static_cast<int32_t>(frame.result.work); }),
                    column([](Frame frame) { return frame.result.metric; }),
                    column([](Frame frame) { return static_cast<int64_t>(frame.position); }),
                    column([](Frame frame) { return frame.inverted; }),
                    column([](Frame frame) { return frame.starts_lock; }));
        frames_.clear();
        bits_.clear();
        return frames;
    }

    Code code_;
    std::shared_ptr<upolar_decoder> decoder_;
    std::shared_ptr<upolar_frame_sync> sync_;
    std::vector<upolar_synced_frame> frames_; /* whose pointers are stale */
    std::vector<uint8_t> bits_;
    std::mutex mutex_;
};

} // namespace

UPOLAR_BINDING(module)
{
    using H = py::handle;
    py::class_<FrameSync>(module, "FrameSync",
                          "Decodes a stream that may start anywhere, slip and change its polarity.")
        .def(py::init([](H code, H channel, H list, H adaptive, H precise, H method, H memory,
                         double work_budget) {
                 return new FrameSync(code, channel,
                                      as_options(list, adaptive, precise, method, memory),
                                      work_budget);
             }),
             "code"_a, "channel"_a = "auto", "list_size"_a = 8, py::kw_only(), "adaptive"_a = true,
             "precise"_a = false, "method"_a = "default", "memory_budget"_a = py::none(),
             "work_budget"_a = 0)
        .def("push", &FrameSync::push, "y"_a,
             "Takes any number of samples, and returns the frames that they settle.")
        .def("flush", &FrameSync::flush, "Ends the stream, and returns the frames that were held.")
        .def("counters", &FrameSync::counters, "Running totals, by name.")
        .def_property_readonly("code", &FrameSync::code);
}

} // namespace upolar_python
