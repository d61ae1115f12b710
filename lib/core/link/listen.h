/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_LISTEN_H
#define UPOLAR_LINK_LISTEN_H

/* What a station does with a burst that it has heard. */

#include "link/state.h"

/* Takes a burst that has ended, in any band. Its report's times are that band's symbols. */
upolar_status upolar_protocol_hear(protocol *station, const heard_burst *burst,
                                   const link_band *band, upolar_error *error);

#endif
