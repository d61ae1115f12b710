/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CODE_READY_MADE_H
#define UPOLAR_CODE_READY_MADE_H

/* The files in codes/, which ready_made.cmake compiles in. Both lists end with NULL. */
extern const char *const upolar_ready_made_names[];
extern const char *const upolar_ready_made_texts[];

#endif
