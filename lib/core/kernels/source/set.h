/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_KERNELS_SOURCE_SET_H
#define UPOLAR_KERNELS_SOURCE_SET_H

/* Names the kernels of the instruction set being compiled: KERNEL(flip) is upolar_avx2_flip. */

#include "kernels/native/functions.h"

#define JOIN_NAME(set, name) upolar_##set##_##name
#define EXPAND_NAME(set, name) JOIN_NAME(set, name)
#define KERNEL(name) EXPAND_NAME(KERNEL_SET, name)

/* NOLINTNEXTLINE(bugprone-macro-parentheses): these are parts of a declaration */
#define KERNEL_PROTOTYPE(result, name, parameters) result KERNEL(name) parameters;
KERNEL_LIST(KERNEL_PROTOTYPE)

#endif
