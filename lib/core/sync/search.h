/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_SYNC_SEARCH_H
#define UPOLAR_SYNC_SEARCH_H

/*
 * Scores a word of known symbols at every half symbol and every carrier offset, and finds where the
 * scores of its repeats add up to most. On noise of any level or colour, a score is exponential
 * with mean 1. Impulses are turned down first, and so are loud parts of the band.
 *
 * A block is transformed once. An offset is then a shift of its spectrum, and costs one product and
 * one inverse transform, which spans only the signal's band. Times are in symbols.
 */

#include "base/arena.h"
#include "base/fft.h"
#include "dsp/impulses.h"

#define SEARCH_LEAD 8  /* symbols that a step reads before its first word, and after its last */
#define SEARCH_CELL 16 /* lengths are multiples of this */
#define SEARCH_MAX_REPEATS 24

typedef struct {
    const iq *word;
    size_t length;
    size_t block;        /* of a transform: a multiple of 256, and what a step reads or more */
    size_t hop;          /* the starts that a step scores */
    size_t offset_lines; /* of the block's spectrum, from one offset to the next */
    size_t repeats;      /* the most that are summed */
    size_t span;         /* the longest from the first of them to the last */
    double rolloff;      /* of the pulse to match, or 0 if the samples have been matched */
    double max_offset;
    unsigned oversampling;
} search_shape;

typedef struct {
    search_shape shape;
    const kernel_table *kernels;
    arena memory;
    impulse_filter impulses;
    fft *forward;
    fft *backward;
    iq *spectrum;    /* twice over, so that any band is in one piece */
    float *energies; /* of its groups, likewise */
    iq *pattern;     /* the word's conjugate spectrum, from the lowest line up */
    float *shares;   /* of the pattern's energy, by group */
    float *levels;   /* of the block's cells */
    size_t offsets;
    size_t history;  /* half symbols in a ring of scores: whole hops */
    int16_t *scores; /* a ring for each offset, with its first hop again at its end */
    size_t place;    /* of `next` in the rings */
    int64_t next;    /* the first start not yet scored; the caller may move it if `span` is 0 */
} word_search;

typedef struct {
    float score; /* 0 if there is no peak */
    float best_term;
    double start; /* of the last repeat */
    double offset;
} search_peak;

/* The sums that are sought: those of repeats[i] words, `period` apart, that reach least[i]. */
typedef struct {
    size_t count;
    const unsigned *repeats; /* rising */
    const float *least;
    size_t period;
} search_sums;

/* The search must start zeroed, and be released after a failure too. */
bool upolar_search_init(word_search *search, const search_shape *shape);
void upolar_search_release(word_search *search);

static inline size_t search_reads(const word_search *search)
{
    return search->shape.hop + search->shape.length + 2 * SEARCH_LEAD;
}

/* Scores the next hop. The samples start SEARCH_LEAD symbols before it. */
void upolar_search_step(word_search *search, const iq *samples);
/* The best of each sum whose last word starts within `width` of `first`: a hop at most. */
void upolar_search_peaks(const word_search *search, int64_t first, size_t width,
                         const search_sums *sums, search_peak *peaks);
/* Forgets the scores within `reach` of a word that is accounted for. */
void upolar_search_forget(word_search *search, double start, int64_t reach);

#endif
