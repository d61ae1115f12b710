/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_OCCUPANCY_H
#define UPOLAR_LINK_OCCUPANCY_H

/*
 * Carrier sense for signals of any mode. From short spectra it removes what the last one predicts,
 * so a steady carrier is no signal. A signal is then a part of the band that stands above the rest,
 * or the whole band above its usual level for longer than a crash of static lasts. What goes on for
 * minutes becomes the usual.
 */

#include "base/fft.h"
#include "link/settings.h"

#define SUBBANDS 16

/* One line of the spectrum. The last two are running means. */
typedef struct {
    iq last;
    iq correlation; /* with the spectrum before */
    float power;
} spectral_line;

typedef struct {
    fft *transform;
    float *window;
    size_t width, filled; /* floats in a sample; samples in the frame so far */
    spectral_line *lines;
    size_t line_count, first_line;
    bool by_shape; /* an FM receiver's audio has no usual shape */

    unsigned frames, clear_frames; /* that were measured, and since the last burst; both capped */
    double level, floor;           /* powers: the running mean, and the usual */
    double raised;                 /* the recent share of frames above the floor */
    double excess[SUBBANDS]; /* running means of the power over the median and the usual ... */
    double usual[SUBBANDS];  /* ... which is this */

    uint64_t clock, hold, level_limit, shape_limit;
    uint64_t since, until; /* of the present signal */
} occupancy;

/* It must start zeroed, and be released after a failure too. */
bool upolar_occupancy_init(occupancy *sense, const upolar_link_options *options,
                           const link_band *band);
void upolar_occupancy_release(occupancy *sense);

/* NULL stands for a time in which a link's burst, sent or heard, fills the band. */
void upolar_occupancy_push(occupancy *sense, const float *samples, size_t count);

static inline bool occupancy_is_busy(const occupancy *sense)
{
    return sense->clock < sense->until;
}

#endif
