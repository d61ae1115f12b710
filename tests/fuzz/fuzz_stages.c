/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "fuzz.h"

static void check_transform(const upolar_transform *transform)
{
    const size_t n = upolar_transform_length(transform);
    REQUIRE(n >= 1 && n <= UPOLAR_MAX_LENGTH);
    upolar_transform *again = upolar_transform_create(upolar_transform_stages(transform), NULL);
    REQUIRE(again && upolar_transform_length(again) == n);
    if (n <= LONGEST_RUN) {
        uint8_t x[LONGEST_RUN], u[LONGEST_RUN], back[LONGEST_RUN];
        fill(x, n, n, 1);
        REQUIRE(upolar_transform_forward(transform, x, u, NULL) == UPOLAR_OK);
        REQUIRE(upolar_transform_inverse(again, u, back, NULL) == UPOLAR_OK);
        REQUIRE(memcmp(x, back, n) == 0);
    }
    upolar_transform_destroy(again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    upolar_error error = {UPOLAR_OK, ""};
    char *stages = as_text(data, size);
    upolar_transform *transform = upolar_transform_create(stages, &error);
    if (transform)
        check_transform(transform);
    else
        check_refusal(&error);
    upolar_transform_destroy(transform);
    free(stages);
    return 0;
}
