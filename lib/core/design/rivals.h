/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DESIGN_RIVALS_H
#define UPOLAR_DESIGN_RIVALS_H

/*
 * A model of list decoding, for ranking phases.
 *
 * Let A be the expected number of wrong paths that rival the true one. By the Bhattacharyya bound,
 * a data phase makes it A + Z (1 + A), and a check phase makes it A (1 + Z) / 2. SC fails at the
 * first rival, so it pays for every rise of A. A list fails when rivals pile up, so it pays for
 * the rises of A squared. Their sum is the code's strain. It lets a weak phase carry data where
 * frozen phases follow, and forbids a stronger one in a long run of data.
 */

#include <upolar/code.h>

typedef struct {
    size_t phases;
    const double *z;
    const uint8_t *roles; /* all but UPOLAR_DATA count as checks */
    double *rivals;       /* A before each phase */
} rival_model;

/* Fills `rivals`, and returns the strain. */
double upolar_rivals_strain(const rival_model *model);

/* After that, replaces each entry of `rivals` by the strain with data there, less that without. */
void upolar_rivals_to_costs(const rival_model *model);

#endif
