/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

upolar_status upolar_fail(upolar_error *error, upolar_status status, const char *format, ...)
{
    if (error) {
        va_list arguments;
        va_start(arguments, format);
        (void)vsnprintf(error->message, sizeof error->message, format, arguments);
        va_end(arguments);
        error->status = status;
    }
    return status;
}

upolar_status upolar_fail_memory(upolar_error *error)
{
    return upolar_fail(error, UPOLAR_ERROR_MEMORY, "out of memory");
}
