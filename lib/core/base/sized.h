/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BASE_SIZED_H
#define UPOLAR_BASE_SIZED_H

/* Public structs that can grow: see <upolar/common.h>. Each begins with `size_t size`. */

#include <upolar/common.h>

/*
 * Copies a caller's options into `ours`, which has `size` bytes. Fields that the caller's version
 * lacks become 0, as all do if `theirs` is NULL. Fields that only the caller's has must be 0.
 */
upolar_status upolar_sized_read(void *ours, size_t size, const void *theirs, const char *name,
                                upolar_error *error);

/* Copies results to a caller, as far as its struct goes. Fields that only it has become 0. */
void upolar_sized_write(void *theirs, const void *ours, size_t size);

#endif
