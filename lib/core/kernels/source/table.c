/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "kernels/source/set.h"

#define KERNEL_ENTRY(result, name, parameters) .name = KERNEL(name),

const kernel_table KERNEL(kernels) = {.name = KERNEL_SET_NAME, KERNEL_LIST(KERNEL_ENTRY)};
