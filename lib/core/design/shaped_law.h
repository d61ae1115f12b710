/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DESIGN_SHAPED_LAW_H
#define UPOLAR_DESIGN_SHAPED_LAW_H

#include <upolar/code.h>

typedef struct {
    upolar_input_law law; /* of the same order as the code's */
    /*
     * How far the chances lie from the code's law, on average, on the side of one half. It is
     * negative if the codewords are shaped more than the law asks.
     */
    double shortfall;
} measured_law;

/* Encodes random payloads with a code that has an input law, and counts what comes out. */
upolar_status upolar_measure_law(const upolar_code *code, measured_law *measured,
                                 upolar_error *error);

#endif
