/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CODE_NAMES_H
#define UPOLAR_CODE_NAMES_H

/* Codes that a rule makes from a name and sizes, such as "fitted:k=100,n=300". */

#include <upolar/code.h>

/* Whether the text starts as such a name does. */
bool upolar_code_is_named(const char *text);
upolar_code *upolar_code_from_name(const char *text, upolar_error *error);

#endif
