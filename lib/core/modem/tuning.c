/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <upolar/tuning.h>

#include <math.h>

#include "base/error.h"

#define OFF_TUNE 100.0 /* Hz */
#define WIDEST_SEARCH 4.0

double upolar_default_max_offset(double symbol_rate)
{
    return fmin(fmax(upolar_waveform_defaults().max_offset, OFF_TUNE / symbol_rate), WIDEST_SEARCH);
}

upolar_status upolar_waveform_set_audio_centre(upolar_waveform *waveform, double sample_rate,
                                               double hertz, upolar_error *error)
{
    upolar_sampling *sampling = &waveform->sampling;
    const double band = (1 + sampling->rolloff) * sample_rate / fmax(sampling->sps, 1);
    if (!(band > 0 && hertz >= band / 2 && hertz <= sample_rate / 2 - band / 2))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "a signal %g Hz wide around %g Hz does not fit in audio from 0 to %g Hz",
                           band, hertz, sample_rate / 2);
    sampling->audio_centre = hertz * sampling->sps / sample_rate;
    return UPOLAR_OK;
}
