/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_RATES_H
#define UPOLAR_LINK_RATES_H

/* The sender's choice of modulation, rate and length, from what the receiver has measured. */

#include "link/control.h"
#include "modem/burst/burst.h"

#define MAX_CODE_BITS ((size_t)1 << 19) /* in a burst */

typedef struct {
    size_t max_symbols;     /* of a burst */
    size_t idle_symbols;    /* that pass between two, beside the answer */
    unsigned max_repeats;   /* of a header */
    unsigned pilot_spacing; /* a preset's, made for paths that fade; or 0 to suit the channel */
    bool steady;            /* the peer finds that the path does not fade */

    /* Of the reports, as the Es/N0 of plain noise with the same information rate, in dB. */
    double last; /* NaN before the first */
    double last_weight;
    double first; /* what is taken until then */
    double mean;
    double weight;        /* of the mean, in longest bursts */
    double variance;      /* of a report about the forecast for it ... */
    double long_variance; /* ... and of those on long bursts */

    double load_limit; /* the load that nine blocks in ten are found to survive */
    double rate_limit; /* of a code */
} rate_control;

/* The fewest symbols that hold a header and a useful body. */
size_t upolar_rates_least_burst(void);
/* False if a burst of `max_symbols` is shorter than that. */
bool upolar_rates_init(rate_control *rates, size_t max_symbols, unsigned pilot_spacing);
/* Takes what the peer measured on a burst with so many `symbols` in its body. */
void upolar_rates_report(rate_control *rates, double esn0_db, size_t symbols);
/* Learns from the fate of a first burst. */
void upolar_rates_outcome(rate_control *rates, const burst_record *burst, bool decoded);

/* A burst with no body, after so many went unanswered. */
burst_header upolar_rates_bare(const rate_control *rates, double misses);
/* These three give that burst a body. This one has `size` bytes, and is as strong as the header. */
void upolar_rates_as_header(const rate_control *rates, size_t size, burst_header *header);
/* Returns how many of `size` bytes it carries: `least` or more. */
size_t upolar_rates_first(const rate_control *rates, size_t least, size_t size,
                          burst_header *header);
/* False if the block is too large for what the channel has become. */
bool upolar_rates_extension(const rate_control *rates, const burst_history *history,
                            burst_header *header, unsigned *quality);

/* A burst for `size` bytes at `rate` bits a symbol, or for as many as fit, which it returns. */
size_t upolar_rates_fixed(const rate_control *rates, double rate, size_t size,
                          burst_header *header);

#endif
