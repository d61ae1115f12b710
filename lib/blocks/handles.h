/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_HANDLES_H
#define UPOLAR_BLOCKS_HANDLES_H

#include <upolar/upolar.h>

#include <memory>
#include <string>

/* Owning pointers to the core's objects, and its errors as exceptions. */
namespace gr::upolar
{

template <auto destroy> struct destroyer {
    template <typename T> void operator()(T *object) const { destroy(object); }
};

using code_handle = std::unique_ptr<upolar_code, destroyer<upolar_code_destroy>>;
using channel_handle = std::unique_ptr<upolar_channel, destroyer<upolar_channel_destroy>>;
using encoder_handle = std::unique_ptr<upolar_encoder, destroyer<upolar_encoder_destroy>>;
using decoder_handle = std::unique_ptr<upolar_decoder, destroyer<upolar_decoder_destroy>>;
using simulator_handle = std::unique_ptr<upolar_simulator, destroyer<upolar_simulator_destroy>>;
using deframer_handle = std::unique_ptr<upolar_deframer, destroyer<upolar_deframer_destroy>>;
using string_handle = std::unique_ptr<char, destroyer<upolar_string_free>>;

/* Throws std::bad_alloc or std::invalid_argument. */
[[noreturn]] void throw_error(const upolar_error &error);

/* Calls a core function that returns a pointer and takes an upolar_error last. */
template <typename Function, typename... Arguments>
auto checked(Function function, Arguments... arguments)
{
    upolar_error error{};
    auto *object = function(arguments..., &error);
    if (!object)
        throw_error(error);
    return object;
}

code_handle open_code(const std::string &source);
channel_handle open_channel(const std::string &source);

} // namespace gr::upolar

#endif
