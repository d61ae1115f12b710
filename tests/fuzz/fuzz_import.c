/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    upolar_error error = {UPOLAR_OK, ""};
    check_outcome(upolar_import_frozen(data, size, "fast:4", 0, &error), &error);
    check_outcome(upolar_import_aff3ct(data, size, 0, 3, 0, &error), &error);
    check_outcome(upolar_import_aff3ct(data, size, 4, 2, 0, &error), &error);
    return 0;
}
