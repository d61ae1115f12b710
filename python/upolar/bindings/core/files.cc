/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Files over frames and packets. */

#include <upolar/file_collector.h>
#include <upolar/file_decoder.h>

#include "frame_sync.h"
#include "polarity.h"

namespace upolar_python
{

namespace
{

const char *state_name(upolar_stream_state state)
{
    static const char *const names[] = {"open",    "complete", "gaps",
                                        "corrupt", "followed", "unsupported"};
    return names[state];
}

struct StreamWriter {
    explicit StreamWriter(size_t bits) : k(bits)
    {
        upolar_error error;
        writer = own(upolar_stream_writer_create(k, &error), upolar_stream_writer_destroy, error);
    }

    Bits write(const py::bytes &bytes, bool last)
    {
        const Turn turn(mutex);
        const std::string_view data = bytes;
        Bits bits({upolar_stream_frames_due(writer.get(), data.size(), last), k});
        upolar_stream_write(writer.get(), reinterpret_cast<const uint8_t *>(data.data()),
                            data.size(), last, bits.mutable_data());
        return bits;
    }

    size_t k;
    std::shared_ptr<upolar_stream_writer> writer;
    std::mutex mutex;
};

/* What a file decoder has settled, with segments that follow each other joined. */
struct Settled {
    struct Piece {
        uint64_t first, end, offset;
        std::string data;
    };

    static void take(void *context, bool ok, const upolar_segment *segment)
    {
        auto &self = *static_cast<Settled *>(context);
        self.ok.push_back(ok);
        if (!segment)
            return;
        if (self.pieces.empty() || self.pieces.back().end != segment->frame)
            self.pieces.push_back({segment->frame, 0, segment->offset, {}});
        self.pieces.back().end = segment->frame + self.segment_frames;
        self.pieces.back().data.append(reinterpret_cast<const char *>(segment->data),
                                       segment->size);
    }

    py::tuple hand_over()
    {
        py::list flags, list;
        for (const bool flag : std::exchange(ok, {}))
            flags.append(flag);
        for (const Piece &piece : std::exchange(pieces, {}))
            list.append(
                py::make_tuple(piece.first, piece.end, piece.offset, py::bytes(piece.data)));
        return py::make_tuple(flags, list);
    }

    size_t segment_frames;
    std::vector<bool> ok;
    std::vector<Piece> pieces;
};

struct FileDecoder {
    FileDecoder(py::handle source, py::handle channel, const upolar_decoder_options &options,
                bool finds_edges)
        : code(as_code(source)), settled{upolar_stream_segment_frames(upolar_code_k(code.get())),
                                         {},
                                         {}}
    {
        const std::optional<Channel> known = as_channel_or_auto(channel);
        upolar_error error;
        file = own(upolar_file_decoder_create(code.get(), known ? known->get() : nullptr, &options,
                                              Settled::take, &settled, &error),
                   upolar_file_decoder_destroy, error);
        sync = finds_edges ? upolar_file_decoder_sync(file.get(), &error) : nullptr;
        if (finds_edges && !sync)
            raise(error);
    }

    py::tuple push(py::handle value)
    {
        const size_t n = upolar_code_n(code.get());
        if (sync) {
            const Turn turn(mutex);
            push_stream(sync, value, n);
            return settled.hand_over();
        }
        const Samples y = as_samples(value, "y");
        const Batch batch(y, n, "y");
        const Turn turn(mutex);
        bool inverted = false;
        {
            Unlocked unlocked;
            for (size_t i = 0; i < batch.frames; i++, unlocked.poll()) {
                const float *frame = y.data() + i * n;
                const bool ok = upolar_file_decoder_push(file.get(), frame).ok;
                inverted |= polarity.finds_inversion(decoder(), frame, ok);
            }
        }
        if (inverted)
            warn_of_polarity();
        return settled.hand_over();
    }

    py::tuple flush()
    {
        const Turn turn(mutex);
        upolar_file_decoder_flush(file.get());
        return settled.hand_over();
    }

    py::object channel() const
    {
        const Turn turn(mutex);
        upolar_error error;
        const upolar_channel *current = upolar_decoder_channel(decoder());
        return current ? py::cast(Channel(upolar_channel_copy(current, &error), error))
                       : py::none();
    }

    upolar_decoder *decoder() const { return upolar_file_decoder_decoder(file.get()); }

    Code code;
    Settled settled;
    std::shared_ptr<upolar_file_decoder> file;
    upolar_frame_sync *sync; /* within `file`, or null */
    PolarityWatch polarity;
    mutable std::mutex mutex;
};

struct FileCollector {
    explicit FileCollector(size_t limit)
    {
        upolar_error error;
        collector =
            own(upolar_file_collector_create(limit, &error), upolar_file_collector_destroy, error);
    }

    void collect(const py::bytes &bytes, unsigned sender)
    {
        const Turn turn(mutex);
        const std::string_view packet = bytes;
        upolar_error error;
        check(upolar_file_collect_from(collector.get(), sender,
                                       reinterpret_cast<const uint8_t *>(packet.data()),
                                       packet.size(), &error),
              error);
    }

    py::object segment(uint64_t index) const
    {
        const Turn turn(mutex);
        upolar_segment found;
        if (!upolar_file_collector_segment(collector.get(), index, &found))
            return py::none();
        return py::make_tuple(found.offset,
                              py::bytes(reinterpret_cast<const char *>(found.data), found.size));
    }

    upolar_file_progress progress() const
    {
        const Turn turn(mutex);
        return upolar_file_collector_progress(collector.get());
    }

    std::shared_ptr<upolar_file_collector> collector;
    mutable std::mutex mutex;
};

void bind_collector(py::module_ &module)
{
    py::class_<FileCollector> collector(module, "FileCollector");
    collector.def(py::init<size_t>(), "limit"_a)
        .def("collect", &FileCollector::collect, "packet"_a, "sender"_a = 0)
        .def("segment", &FileCollector::segment, "index"_a, "(offset, bytes), or None.")
        .def_property_readonly(
            "state", [](const FileCollector &self) { return state_name(self.progress().state); })
        .attr("MIN_PACKET") = UPOLAR_MIN_FILE_PACKET;
    for (const auto &[name, field] : {std::pair{"received", &upolar_file_progress::received},
                                      {"expected", &upolar_file_progress::expected},
                                      {"ignored", &upolar_file_progress::ignored},
                                      {"abandoned", &upolar_file_progress::abandoned}})
        collector.def_property_readonly(
            name, [field = field](const FileCollector &self) { return self.progress().*field; });
}

} // namespace

UPOLAR_BINDING(module)
{
    using H = py::handle;
    py::class_<StreamWriter>(module, "StreamWriter")
        .def(py::init<size_t>(), "k"_a)
        .def("write", &StreamWriter::write, "data"_a, "last"_a);
    py::class_<FileDecoder>(module, "FileDecoder")
        .def(py::init([](H code, H channel, H list, H adaptive, H precise, H method, H budget,
                         bool sync) {
                 return new FileDecoder(code, channel,
                                        as_options(list, adaptive, precise, method, budget), sync);
             }),
             "code"_a, "channel"_a = "auto", "list_size"_a = 8, "adaptive"_a = true,
             "precise"_a = false, "method"_a = "default", "memory_budget"_a = py::none(),
             "sync"_a = false)
        .def("push", &FileDecoder::push, "y"_a,
             "Whether each settled frame is ok, and a list of (first frame, end, offset, bytes).")
        .def("flush", &FileDecoder::flush)
        .def(
            "counters",
            [](const FileDecoder &self) {
                const Turn turn(self.mutex);
                return self.sync ? sync_counters(self.sync) : py::dict();
            },
            "Those of a FrameSync, with `sync`, where `push` takes a stream of any length.")
        .def_readonly("code", &FileDecoder::code)
        .def_property_readonly("channel", &FileDecoder::channel)
        .def_property_readonly("state",
                               [](const FileDecoder &self) {
                                   const Turn turn(self.mutex);
                                   return state_name(upolar_file_decoder_state(self.file.get()));
                               })
        .def_property_readonly("segment_frames",
                               [](const FileDecoder &self) { return self.settled.segment_frames; });
    bind_collector(module);
}

} // namespace upolar_python
