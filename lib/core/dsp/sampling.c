/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "dsp/sampling.h"

#include "base/error.h"

upolar_status upolar_sampling_check(const upolar_sampling *sampling, upolar_error *error)
{
    if (!(sampling->sps >= UPOLAR_MIN_SPS && sampling->sps <= UPOLAR_MAX_SPS))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "samples per symbol must be from %d to %d, not %g", UPOLAR_MIN_SPS,
                           UPOLAR_MAX_SPS, sampling->sps);
    if (!(sampling->rolloff >= 0.1 && sampling->rolloff <= 0.5))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the roll-off must be from 0.1 to 0.5, not %g", sampling->rolloff);
    const double centre = sampling->audio_centre;
    const double edge = sampling_half_band(sampling);
    if (centre != 0 && !(centre >= edge && centre + edge <= sampling->sps / 2))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the audio would reach from %.3g to %.3g of the sample rate, and must "
                           "lie between 0 and 0.5: move its centre, or take more samples a symbol",
                           (centre - edge) / sampling->sps, (centre + edge) / sampling->sps);
    return UPOLAR_OK;
}
