/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DESIGN_PROFILE_H
#define UPOLAR_DESIGN_PROFILE_H

#include "design/margin.h"

/*
 * Writes the measure of each phase of the source's code. Only MEASURE_LOG_ODDS takes a margin.
 * `error` must not be NULL.
 */
upolar_status upolar_measure_phases(const sample_source *source, phase_measure measure,
                                    design_margin margin, double *out, upolar_error *error);

#endif
