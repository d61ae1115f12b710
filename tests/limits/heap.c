/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "heap.h"

#include <errno.h>
#include <jansson.h>
#include <stdbool.h>
#include <stdlib.h>

static size_t requests, doomed = HEAP_NEVER;
static long balance;

static bool granted(void)
{
    if (requests++ != doomed)
        return true;
    errno = ENOMEM;
    return false;
}

static void *counted(void *block)
{
    balance += block != NULL;
    return block;
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap chooses these names. */
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *block, size_t size);
void *__real_aligned_alloc(size_t alignment, size_t size);
char *__real_strdup(const char *text);
void __real_free(void *block);

void *__wrap_malloc(size_t size)
{
    return granted() ? counted(__real_malloc(size)) : NULL;
}

void *__wrap_calloc(size_t count, size_t size)
{
    return granted() ? counted(__real_calloc(count, size)) : NULL;
}

void *__wrap_realloc(void *block, size_t size)
{
    if (!block)
        return __wrap_malloc(size);
    return granted() ? __real_realloc(block, size) : NULL;
}

void *__wrap_aligned_alloc(size_t alignment, size_t size)
{
    return granted() ? counted(__real_aligned_alloc(alignment, size)) : NULL;
}

char *__wrap_strdup(const char *text)
{
    return granted() ? counted(__real_strdup(text)) : NULL;
}

void __wrap_free(void *block)
{
    balance -= block != NULL;
    __real_free(block);
}
/* NOLINTEND(bugprone-reserved-identifier) */

/*
 * Jansson 2.14 drops characters or aborts if it cannot double its buffer for a token. Requests of
 * those sizes are spared; the library makes sure of the room before it parses.
 */
static void *jansson_malloc(size_t size)
{
    const bool doubling = size >= 32 && (size & (size - 1)) == 0;
    return doubling ? counted(__real_malloc(size)) : __wrap_malloc(size);
}

void heap_watch(size_t failing)
{
    json_set_alloc_funcs(jansson_malloc, __wrap_free);
    requests = 0;
    balance = 0;
    doomed = failing;
}

size_t heap_requests(void)
{
    return requests;
}

long heap_balance(void)
{
    return balance;
}
