/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CODE_ROLES_H
#define UPOLAR_CODE_ROLES_H

/* Roles as a code file spells them: a letter for each phase, or a count and a letter for a run. */

#include <jansson.h>

#include <upolar/code.h>

/* A list of lines, or NULL if memory ran out. */
json_t *upolar_roles_to_json(const uint8_t *roles, size_t phases);

/* Reads a string or a list of strings that must spell exactly `phases` roles. */
bool upolar_roles_from_json(const json_t *value, uint8_t *roles, size_t phases,
                            upolar_error *error);

#endif
