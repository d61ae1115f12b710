/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_MODEM_FRAME_FORMAT_H
#define UPOLAR_BLOCKS_MODEM_FRAME_FORMAT_H

#include "handles.h"

#include <stdexcept>

namespace gr::upolar
{

using modulator_handle = std::unique_ptr<upolar_modulator, destroyer<upolar_modulator_destroy>>;

inline unsigned not_negative(const std::string &name, int value)
{
    if (value < 0)
        throw std::invalid_argument(name + " cannot be negative: " + std::to_string(value));
    return value;
}

inline upolar_frame_format frame_format(const std::string &code, int bits_per_symbol, int preamble,
                                        int pilot_spacing)
{
    return {upolar_code_n(open_code(code).get()), not_negative("bits per symbol", bits_per_symbol),
            not_negative("the preamble", preamble),
            not_negative("the pilot spacing", pilot_spacing)};
}

} // namespace gr::upolar

#endif
