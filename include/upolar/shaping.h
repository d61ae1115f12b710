/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_SHAPING_H
#define UPOLAR_SHAPING_H

/* Designing a code whose codewords follow an input law. */

#include <upolar/channel.h>

/* Fields that upolar_code_spec also has mean the same here. */
typedef struct {
    const char *stages;
    bool spread;
    uint32_t seed;
    const upolar_input_law *law;
    upolar_shaping_rule shaping;
    size_t payload; /* k */
    unsigned crc_bits;
    unsigned list_size; /* the list to rank the phases for */
} upolar_shaped_goal;

/*
 * Of the phases that are reliable on all `channels`, shapes those that the law makes most
 * predictable: as few as make encoded frames follow it. Frozen phases get
 * pseudo-random values, which keeps constant payloads in shape too. The code's note gives the law
 * that was measured. The result depends on the arguments alone.
 */
UPOLAR_API upolar_code *upolar_design_shaped(const upolar_shaped_goal *goal,
                                             const upolar_channel *const *channels,
                                             size_t channel_count, upolar_error *error);

#endif
