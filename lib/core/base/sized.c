/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/sized.h"

#include <string.h>

#include "base/error.h"

/* No struct comes near this, so a larger size was never set. */
#define LARGEST_STRUCT 4096

static size_t size_of(const void *sized)
{
    size_t size;
    memcpy(&size, sized, sizeof size);
    return size;
}

static bool is_plausible(size_t size)
{
    return size >= sizeof size && size <= LARGEST_STRUCT;
}

upolar_status upolar_sized_read(void *ours, size_t size, const void *theirs, const char *name,
                                upolar_error *error)
{
    memset(ours, 0, size);
    if (theirs) {
        const size_t given = size_of(theirs);
        if (!is_plausible(given))
            return upolar_fail(error, UPOLAR_ERROR_INVALID,
                               "the size of a %s must be set to its sizeof, not %zu", name, given);
        for (size_t at = size; at < given; at++)
            if (((const uint8_t *)theirs)[at])
                return upolar_fail(error, UPOLAR_ERROR_LIMIT,
                                   "the %s sets an option that libupolar %s does not have", name,
                                   upolar_version());
        memcpy(ours, theirs, given < size ? given : size);
    }
    memcpy(ours, &size, sizeof size);
    return UPOLAR_OK;
}

void upolar_sized_write(void *theirs, const void *ours, size_t size)
{
    const size_t room = size_of(theirs);
    if (!is_plausible(room))
        return;
    memset(theirs, 0, room);
    memcpy(theirs, ours, room < size ? room : size);
    memcpy(theirs, &room, sizeof room);
}
