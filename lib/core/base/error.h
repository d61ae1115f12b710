/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BASE_ERROR_H
#define UPOLAR_BASE_ERROR_H

#include <upolar/common.h>

/* Fills `error`, if there is one, and returns `status`. */
upolar_status upolar_fail(upolar_error *error, upolar_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The same for a failed allocation. */
upolar_status upolar_fail_memory(upolar_error *error);

#endif
