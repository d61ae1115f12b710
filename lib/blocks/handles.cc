/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "handles.h"

#include <stdexcept>

namespace gr::upolar
{

namespace
{

/* The core would stop reading at a NUL, and so open something that the caller did not name. */
const char *whole_text(const std::string &source, const std::string &what)
{
    if (source.find('\0') != std::string::npos)
        throw std::invalid_argument("the " + what + " holds a NUL character");
    return source.c_str();
}

} // namespace

void throw_error(const upolar_error &error)
{
    if (error.status == UPOLAR_ERROR_MEMORY)
        throw std::bad_alloc();
    throw std::invalid_argument(error.message);
}

code_handle open_code(const std::string &source)
{
    return code_handle(checked(upolar_code_open, whole_text(source, "code")));
}

channel_handle open_channel(const std::string &source)
{
    return channel_handle(checked(upolar_channel_open, whole_text(source, "channel")));
}

} // namespace gr::upolar
