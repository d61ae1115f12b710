/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <upolar/common.h>

#include <stdlib.h>

const char *upolar_version(void)
{
    return UPOLAR_VERSION;
}

void upolar_string_free(char *text)
{
    free(text);
}
