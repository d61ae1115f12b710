/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_BURST_RECEIVER_H
#define UPOLAR_MODEM_BURST_RECEIVER_H

/* The burst receiver for a caller that reads the bodies itself, in steps or in other threads. */

#include "modem/burst/burst_reader.h"
#include "modem/burst/search_budget.h"

/* A pull that stops before the body. The view is valid until the next call on the receiver. */
bool upolar_burst_receiver_find(burst_receiver *receiver, found_burst *found, sample_view *view);

/* Allows the search so much work for each symbol of input. 0, as at first, is no limit. */
void upolar_burst_receiver_limit(burst_receiver *receiver, double work);
const search_budget *upolar_burst_receiver_budget(const burst_receiver *receiver);
/* Fails if a burst was passed over for want of memory since the last call. */
upolar_status upolar_burst_receiver_check(burst_receiver *receiver, upolar_error *error);

#endif
