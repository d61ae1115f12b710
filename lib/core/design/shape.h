/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DESIGN_SHAPE_H
#define UPOLAR_DESIGN_SHAPE_H

#include <upolar/design.h>

/* The code of this shape with no CRC, in which every phase that shortening allows carries data. */
upolar_code *upolar_shape_fill(const upolar_shape *shape, upolar_error *error);

#endif
