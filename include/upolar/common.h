/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_COMMON_H
#define UPOLAR_COMMON_H

/*
 * Conventions of the whole C API.
 *
 * Bits are bytes holding 0 or 1. Bit 1 is sent as +1, and a positive sample or LLR means 1.
 * The caller owns what a create, open or copy function returns, and frees it with the matching
 * destroy function, which accepts NULL. No object keeps a pointer to an argument unless its header
 * says so. A function that can fail returns NULL or a status, and fills `error` if that is not
 * NULL. The library has no global state: threads may share const objects, but no others.
 *
 * A struct whose first field is `size` can grow. Zero it and set `size` to its sizeof, as in
 * `{.size = sizeof options}`, whether it carries options or takes results. Fields are only ever
 * added at its end, and 0 is the default of each, so a program runs on later libraries unchanged.
 * Every other struct keeps its layout for ever.
 */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define UPOLAR_API extern "C" __attribute__((visibility("default")))
#else
#define UPOLAR_API __attribute__((visibility("default")))
#endif

#define UPOLAR_MAX_LENGTH ((size_t)1 << 24)
#define UPOLAR_MAX_STATES 64
#define UPOLAR_MAX_LIST 4096

typedef enum {
    UPOLAR_OK = 0,
    UPOLAR_ERROR_INVALID, /* a bad argument or file content */
    UPOLAR_ERROR_LIMIT,   /* valid, but past a documented limit */
    UPOLAR_ERROR_MEMORY,  /* an allocation failed */
    UPOLAR_ERROR_IO,      /* a file could not be read or written */
    UPOLAR_ERROR_CANCELLED
} upolar_status;

typedef struct {
    upolar_status status;
    char message[512]; /* names the cause and the offending value */
} upolar_error;

/* The library's version, as "MAJOR.MINOR.PATCH". */
UPOLAR_API const char *upolar_version(void);

/* Frees a string that the library returned as `char *`. */
UPOLAR_API void upolar_string_free(char *text);

/*
 * The kernels that a new decoder would use: "generic", "avx2", "avx512" or "neon". That is the
 * best set that the CPU has, unless the environment variable UPOLAR_KERNELS names another. NULL
 * if it names one that this CPU or build lacks.
 */
UPOLAR_API const char *upolar_kernels_name(upolar_error *error);

#endif
