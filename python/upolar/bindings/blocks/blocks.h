/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BINDINGS_BLOCKS_H
#define UPOLAR_BINDINGS_BLOCKS_H

/* What the source files of the extension _blocks share. Each ends with an UPOLAR_BINDING. */

#include <gnuradio/block.h>
#include <gnuradio/sync_block.h>
#include <pybind11/stl.h>

#include "registry.h"

namespace upolar_python
{

namespace py = pybind11;
using namespace pybind11::literals;

/* A code or channel as the blocks take it, from a string, a path or an object with to_json(). */
std::string as_source(py::handle value, const char *name);
/* Bytes that are not UTF-8 come back as they went in. */
py::object from_source(const std::string &source);

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;
template <typename Block>
using sync_block_class =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

} // namespace upolar_python

#endif
