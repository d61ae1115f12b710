/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_SYMBOLS_PILOTS_H
#define UPOLAR_MODEM_SYMBOLS_PILOTS_H

/* Whether a stretch of the stream has its pilots where an alignment says, and on what carrier. */

#include "base/fft.h"
#include "modem/symbols/layout.h"

#define COHERENCES 3
#define LEVEL_SPAN 8 /* samples */

/* Sample t of the stream is samples[t - origin]. There are some more past both ends. */
typedef struct {
    const iq *samples;
    int64_t origin;
    int64_t from;
    int64_t to;
} stretch;

typedef struct {
    int64_t cycle_start; /* of any cycle */
    bool swapped;        /* I and Q */
} alignment;

typedef struct {
    double score;  /* in nats: at any one carrier, noise passes x about once in exp(x) tries */
    double offset; /* of the carrier, in symbol rates, once I and Q are put right */
    size_t count;  /* of the pilots that were not silent */
} pilot_fit;

typedef struct {
    const symbol_layout *layout;
    fft *transforms[COHERENCES];
    iq *pilots; /* a cycle's, less their mean, which says nothing of the alignment */
    iq *products;
} pilot_meter;

/* The meter must start zeroed, and be released after a failure too. `longest` is in symbols. */
bool upolar_pilots_init(pilot_meter *meter, arena *memory, const symbol_layout *layout,
                        size_t longest);
void upolar_pilots_release(pilot_meter *meter);

pilot_fit upolar_pilots_fit(pilot_meter *meter, stretch heard, alignment at);

typedef enum { PILOTS_BEGIN, PILOTS_END } pilots_edge;

/* Where the pilots begin, if they last to the stretch's end; or end, if they were at its start. */
int64_t upolar_pilots_edge(pilot_meter *meter, stretch heard, alignment at, pilots_edge edge);

static inline bool stretch_holds(const stretch *heard, int64_t time)
{
    return time >= heard->from && time < heard->to;
}

/* A sample over the level around it, so that neither an impulse nor a loud stretch counts more. */
static inline iq levelled_at(const stretch *heard, int64_t time)
{
    const iq *sample = heard->samples + (time - heard->origin);
    double power = 1e-100;
    for (int i = -LEVEL_SPAN / 2; i < LEVEL_SPAN / 2; i++)
        power += iq_wide_power(sample[i]);
    const double factor = sqrt(LEVEL_SPAN / power);
    return (iq){(float)(sample->re * factor), (float)(sample->im * factor)};
}

#endif
