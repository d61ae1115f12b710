/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <upolar/decoder.h>

#include "base/error.h"
#include "decode/engine.h"

#include <math.h>
#include <stdlib.h>

upolar_status upolar_posteriors(const upolar_transform *transform, const upolar_channel *channel,
                                const float *y, const uint8_t *u, double *p_one,
                                upolar_error *error)
{
    upolar_error unwanted;
    error = error ? error : &unwanted;
    const size_t length = upolar_transform_length(transform);
    const upolar_decoder_options options = {1, false, true, UPOLAR_METHOD_EXACT,
                                            UPOLAR_DEFAULT_MEMORY_BUDGET};
    upolar_code *code =
        upolar_code_from_frozen(upolar_transform_stages(transform), NULL, 0, 0, error);
    upolar_engine *engine =
        code ? upolar_engine_create(code, upolar_channel_room(channel), &options, error) : NULL;
    float *llrs = engine ? malloc(length * sizeof *llrs) : NULL;
    upolar_status status = UPOLAR_OK;
    if (llrs) {
        upolar_engine_set_channel(engine, channel);
        upolar_engine_probe(engine, y, u, 1, llrs);
        for (size_t i = 0; i < length; i++)
            p_one[i] = 1 / (1 + exp(u[i] & 1U ? -(double)llrs[i] : (double)llrs[i]));
    } else {
        status = engine ? upolar_fail_memory(error) : error->status;
    }
    free(llrs);
    upolar_engine_destroy(engine);
    upolar_code_destroy(code);
    return status;
}
