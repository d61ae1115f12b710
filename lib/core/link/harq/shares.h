/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_SHARES_H
#define UPOLAR_LINK_SHARES_H

/*
 * How a block's bits are shared among its codes. Both ends work this out, so it can never change,
 * and uses only arithmetic that IEEE 754 makes the same everywhere.
 */

#include "link/harq/information.h"

#define MAX_ATTEMPTS 8 /* bursts for one block */
#define EXTENSION_CRC 16

typedef struct {
    size_t n;
    size_t kept;      /* data bits of its code that have no copy */
    unsigned quality; /* with which it arrived */
    bool repeats;     /* it has no code of its own */
} burst_record;

typedef struct {
    unsigned bursts;
    burst_record burst[MAX_ATTEMPTS];
} burst_history;

/* The data bits that a fitted code of `n` bits can have, with `information` in each. */
double upolar_shares_capacity(size_t n, double information);

/* The place among the partners at which burst `j`, 1 or more, starts. It goes round the end. */
size_t upolar_shares_start(const burst_history *history, unsigned j);
/* Lists the bursts but the first in the order of decoding: repeats, and then the newest first. */
void upolar_shares_order(const burst_history *history, unsigned *order);

/* The load of the code that bears most: its bits over its capacity. */
double upolar_shares_load(const burst_history *history);

/*
 * Writes how many data bits each code should keep if one more burst follows. Returns the load that
 * the codes then bear.
 */
double upolar_shares_divide(const burst_history *history, size_t n, unsigned quality, size_t *keep);

#endif
