/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_COMPOSE_H
#define UPOLAR_LINK_COMPOSE_H

/* What a station sends when its turn has come. */

#include "link/state.h"

/* Fills station->sending and station->bits, and tells whose turn follows. */
upolar_status upolar_compose(protocol *station, access_turn turn, bool broadcasts, burst_role *role,
                             upolar_error *error);

/* A burst of this station was lost or ruined, perhaps because the radio clipped its start. */
void upolar_compose_suspect_clipping(protocol *station);
/* The most samples of tone that a burst may have before it. */
uint64_t upolar_compose_longest_leader(const protocol *station);

#endif
