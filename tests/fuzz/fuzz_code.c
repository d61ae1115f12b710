/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    upolar_error error = {UPOLAR_OK, ""};
    check_outcome(upolar_code_parse(data, size, &error), &error);
    return 0;
}
