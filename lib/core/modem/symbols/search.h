/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_SYMBOLS_SEARCH_H
#define UPOLAR_MODEM_SYMBOLS_SEARCH_H

/* Finds the alignment of a stretch of the stream, whatever its gain and carrier. */

#include "modem/symbols/pilots.h"

/* Noise passes this at under one search in 10^4, over all alignments and carriers. */
#define LOCK_SCORE 26.0

typedef struct {
    pilot_meter *meter;
    fft *forward;
    fft *backward;  /* I and Q as they came, and swapped */
    iq *references; /* for each lag, the spectrum of two cycles of the pilots' products */
    iq *levelled;
    float *scores; /* for each first pilot's sample, way round, and number in the cycle */
} pilot_search;

typedef struct {
    alignment at;
    double score;
} search_result;

/* The search must start zeroed, and be released after a failure too. */
bool upolar_pilot_search_init(pilot_search *search, arena *memory, pilot_meter *meter,
                              size_t longest);
void upolar_pilot_search_release(pilot_search *search);

/* The best score of the stretch, its halves and its quarters: the signal may be short. */
double upolar_pilot_search_score(pilot_search *search, stretch heard, alignment at);
/* The likeliest alignment, however unlikely. */
search_result upolar_pilot_search_run(pilot_search *search, stretch heard);

#endif
