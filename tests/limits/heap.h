/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_TESTS_HEAP_H
#define UPOLAR_TESTS_HEAP_H

/* Watches the allocations of the library, and those that Jansson makes for it. */

#include <stddef.h>

#define HEAP_NEVER ((size_t)-1)

/* Starts counting from 0. Allocation number `failing` will fail. */
void heap_watch(size_t failing);
/* Allocations asked for since then. */
size_t heap_requests(void);
/* Blocks allocated since then, less those freed. */
long heap_balance(void);

#endif
