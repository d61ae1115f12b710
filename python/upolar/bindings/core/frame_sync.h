/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BINDINGS_FRAME_SYNC_H
#define UPOLAR_BINDINGS_FRAME_SYNC_H

#include <upolar/frame_sync.h>

#include "core.h"

namespace upolar_python
{

/* Pushes a one-dimensional array of any length. The caller holds the object's Turn. */
void push_stream(upolar_frame_sync *sync, py::handle y, size_t n);
py::dict sync_counters(const upolar_frame_sync *sync);

} // namespace upolar_python

#endif
