/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/vector.h"

#include <stdlib.h>

vector_level upolar_vector_level(void)
{
#ifdef __x86_64__
    const char *forced = getenv("UPOLAR_KERNELS");
    if (!__builtin_cpu_supports("avx2") || (forced && strcmp(forced, "generic") == 0))
        return VECTOR_GENERIC;
    if (!__builtin_cpu_supports("avx512bw") || !__builtin_cpu_supports("avx512dq") ||
        !__builtin_cpu_supports("avx512vl") || (forced && strcmp(forced, "avx2") == 0))
        return VECTOR_AVX2;
    return VECTOR_AVX512;
#else
    return VECTOR_GENERIC;
#endif
}
