/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BLOCKS_DECODING_OPTIONS_H
#define UPOLAR_BLOCKS_DECODING_OPTIONS_H

#include <gnuradio/upolar/decoder_control.h>
#include <upolar/decoding.h>

/* Checks of a decoder block's arguments. Each throws std::invalid_argument. */
namespace gr::upolar
{

constexpr int MAX_THREADS = 64;

/* From 1 to `most`. */
unsigned in_range(const std::string &name, int value, int most);
/* In lower case, without spaces. */
std::string keyword(const std::string &text);
/* For each thread's decoder. The list size is left at its default. */
upolar_decoder_options core_options(const decoder_options &options);
double checked_budget(double budget);

} // namespace gr::upolar

#endif
