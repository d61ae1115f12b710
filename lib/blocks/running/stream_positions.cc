/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "running/stream_positions.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/constants.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <map>
#include <mutex>
#include <set>

namespace gr::upolar
{

/* Where one end of a buffer stands: in the stream, and in the buffer's memory. */
struct buffer_place {
    uint64_t count;
    unsigned index;
};

struct saved_buffer {
    buffer_place writer{};
    std::map<std::weak_ptr<gr::buffer_reader>, buffer_place, std::owner_less<>>
        readers; /* weak, since a reader holds its writer back while it lives */
    std::vector<gr::tag_t> tags;
};

namespace
{

/* GNU Radio lets only subclasses at these. */
struct writing_end : gr::buffer {
    static constexpr auto count = &writing_end::d_abs_write_offset;
    static constexpr auto index = &writing_end::d_write_index;
};

struct reading_end : gr::buffer_reader {
    static constexpr auto count = &reading_end::d_abs_read_offset;
    static constexpr auto index = &reading_end::d_read_index;
};

std::string release_of_gnuradio()
{
    return gr::major_version() + "." + gr::api_version() + "." + gr::minor_version();
}

/* Those fields are no public interface, so they are written only where the tests have run. */
bool may_keep_buffers()
{
    const char *choice = std::getenv("UPOLAR_KEEP_BUFFERS"); // NOLINT(concurrency-mt-unsafe)
    if (choice && *choice)
        return std::string(choice) != "0";
    const std::string release = release_of_gnuradio();
    return release == "3.10.5" || release == "3.10.12";
}

/* Blocks start side by side. */
std::mutex positions_mutex;

std::vector<gr::buffer_reader_sptr> inputs_of(gr::block_detail &detail)
{
    std::vector<gr::buffer_reader_sptr> inputs;
    for (int port = 0; port < detail.ninputs(); port++)
        if (detail.input(port))
            inputs.push_back(detail.input(port));
    return inputs;
}

std::vector<gr::buffer_sptr> outputs_of(gr::block_detail &detail)
{
    std::vector<gr::buffer_sptr> outputs(detail.noutputs());
    for (int port = 0; port < detail.noutputs(); port++)
        outputs[port] = detail.output(port);
    return outputs;
}

/* The block that has `end` among its `ends`, unless it is gone or runs with other buffers now. */
template <typename End, typename Ends> gr::block_detail_sptr owner_of(End &end, Ends ends)
{
    try {
        if (gr::block_detail_sptr detail = end.link()->detail())
            for (const auto &own : ends(*detail))
                if (own.get() == &end)
                    return detail;
        return nullptr;
    } catch (const std::bad_weak_ptr &) {
        return nullptr;
    }
}

std::vector<gr::block_detail_sptr> joined_to(gr::block &block)
{
    std::vector<gr::block_detail_sptr> found;
    const auto add = [&](const gr::block_detail_sptr &detail) {
        if (detail && std::find(found.begin(), found.end(), detail) == found.end())
            found.push_back(detail);
    };
    add(block.detail());
    for (size_t next = 0; next < found.size();) {
        gr::block_detail &detail = *found[next++];
        for (const auto &reader : inputs_of(detail))
            add(owner_of(*reader->buffer(), outputs_of));
        for (const auto &buffer : outputs_of(detail))
            for (size_t i = 0; i < buffer->nreaders(); i++)
                add(owner_of(*buffer->reader(i), inputs_of));
    }
    return found;
}

/* `count` is the number that the next item written is to have. A new reader starts there. */
void put_back(gr::buffer &buffer, const saved_buffer &saved, uint64_t count)
{
    buffer.*writing_end::count = count;
    buffer.*writing_end::index = saved.writer.index;
    for (size_t i = 0; i < buffer.nreaders(); i++) {
        gr::buffer_reader &reader = *buffer.reader(i);
        const unsigned history = owner_of(reader, inputs_of) ? reader.link()->history() - 1 : 0;
        buffer_place now{count,
                         (saved.writer.index + buffer.bufsize() - history) % buffer.bufsize()};
        for (const auto &[known, was] : saved.readers)
            if (known.lock().get() == &reader)
                now = {count - (saved.writer.count - was.count), was.index};
        reader.*reading_end::count = now.count;
        reader.*reading_end::index = now.index;
    }
    for (gr::tag_t tag : saved.tags)
        if (tag.offset + count >= saved.writer.count) {
            tag.offset = tag.offset + count - saved.writer.count;
            buffer.add_item_tag(tag);
        }
}

} // namespace

class stream_positions
{
public:
    void save(const std::vector<gr::block_detail_sptr> &blocks)
    {
        for (const auto &detail : blocks)
            for (const auto &buffer : outputs_of(*detail))
                save(buffer);
        for (const auto &detail : blocks)
            for (const auto &reader : inputs_of(*detail))
                if (const auto saved = d_buffers.find(reader->buffer()); saved != d_buffers.end())
                    saved->second.readers[reader] = {*reader.*reading_end::count,
                                                     *reader.*reading_end::index};
    }

    void restore(const std::vector<gr::block_detail_sptr> &blocks)
    {
        std::vector<gr::buffer_sptr> buffers;
        for (const auto &detail : blocks)
            for (const auto &buffer : outputs_of(*detail))
                buffers.push_back(buffer);
        if (std::none_of(buffers.begin(), buffers.end(),
                         [this](const auto &buffer) { return d_buffers.count(buffer) > 0; }))
            return;
        std::set<gr::buffer_sptr> waiting(buffers.begin(), buffers.end());
        for (const auto &buffer : buffers)
            restore(buffer, waiting);
        for (const auto &buffer : buffers)
            d_buffers.erase(buffer);
    }

private:
    void save(const gr::buffer_sptr &buffer)
    {
        saved_buffer &saved = d_buffers[buffer] = {};
        saved.writer = {*buffer.*writing_end::count, *buffer.*writing_end::index};
        for (auto tag = buffer->get_tags_begin(); tag != buffer->get_tags_end(); ++tag)
            saved.tags.push_back(tag->second);
    }

    bool is_unchanged(const gr::buffer_reader_sptr &reader)
    {
        const auto &readers = d_buffers[reader->buffer()].readers;
        return readers.count(reader) && readers.at(reader).count == reader->nitems_read();
    }

    /* A block that is new or rewired gets the count that its tags' offsets will have. */
    void restore(const gr::buffer_sptr &buffer, std::set<gr::buffer_sptr> &waiting)
    {
        if (waiting.erase(buffer) == 0)
            return;
        const gr::block_sptr writer = buffer->link();
        const auto inputs = inputs_of(*writer->detail());
        bool goes_on = true;
        for (const auto &reader : inputs) {
            restore(reader->buffer(), waiting);
            goes_on = goes_on && is_unchanged(reader);
        }
        const saved_buffer &saved = d_buffers[buffer];
        uint64_t count = saved.writer.count;
        if (!goes_on)
            count = std::llround(writer->relative_rate() * double(inputs[0]->nitems_read()));
        /* No reader may count from below 0. One with history can be ahead of the writer. */
        for (const auto &[reader, was] : saved.readers)
            if (!reader.expired() && was.count < saved.writer.count)
                count = std::max(count, saved.writer.count - was.count);
        put_back(*buffer, saved, count);
    }

    std::map<gr::buffer_sptr, saved_buffer> d_buffers;
};

std::shared_ptr<stream_positions> save_positions(gr::block &block)
{
    if (!may_keep_buffers())
        return nullptr;
    static std::weak_ptr<stream_positions> in_use;
    const std::lock_guard lock(positions_mutex);
    auto positions = in_use.lock();
    if (!positions)
        in_use = positions = std::make_shared<stream_positions>();
    positions->save(joined_to(block));
    return positions;
}

void restore_positions(stream_positions &saved, gr::block &block)
{
    const std::lock_guard lock(positions_mutex);
    saved.restore(joined_to(block));
}

void warn_of_emptied_buffers(gr::logger &logger)
{
    logger.warn(
        "unlock() has emptied the buffers: items and tags that waited in them are lost, and "
        "the frames that follow may be shifted. They are kept on GNU Radio 3.10.5 and "
        "3.10.12, and this is {}; UPOLAR_KEEP_BUFFERS=1 keeps them on any version",
        release_of_gnuradio());
}

} // namespace gr::upolar
