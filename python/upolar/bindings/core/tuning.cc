/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What waveform.py needs for settings in hertz. */

#include <upolar/tuning.h>

#include "core.h"

UPOLAR_BINDING(module)
{
    using namespace upolar_python;
    module.def("default_max_offset", &upolar_default_max_offset, "symbol_rate"_a);
    module.def(
        "set_audio_centre",
        [](upolar_waveform &waveform, double sample_rate, double hertz) {
            upolar_error error;
            check(upolar_waveform_set_audio_centre(&waveform, sample_rate, hertz, &error), error);
        },
        "waveform"_a, "sample_rate"_a, "hertz"_a);
}
