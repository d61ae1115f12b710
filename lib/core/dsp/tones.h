/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_TONES_H
#define UPOLAR_MODEM_TONES_H

/* Finds tones: lines that stand out of the averaged spectrum on both of their sides. */

#include "base/arena.h"
#include "base/fft.h"
#include "kernels/kernels.h"

#define TONE_WINDOW 256 /* symbols in a transform, and so bins in a symbol rate */
#define TONE_HOP 64     /* symbols between transforms */
#define MAX_TONES 8

typedef struct {
    double frequency; /* in cycles a sample */
    float power;      /* on a scale common to all tones */
} tone;

typedef struct {
    fft *transform;
    const kernel_table *kernels;
    size_t hop;        /* samples */
    size_t filled;     /* of `recent` */
    float frames;      /* in the average */
    float usual_power; /* of a hop */
    unsigned hops;
    unsigned alert; /* hops for which every window is still looked at */
    iq *recent;
    float *window;
    float *power;
    float *average;
    size_t count;
    tone tones[MAX_TONES]; /* the strongest first */
} tone_finder;

/* Returns false if memory is short. The finder must be released then too. */
bool upolar_tones_init(tone_finder *finder, unsigned oversampling, arena *memory);
void upolar_tones_release(tone_finder *finder);

/*
 * `count` must divide the hop. `watched` asks for every window to be looked at. Returns whether the
 * list of tones has been renewed.
 */
bool upolar_tones_feed(tone_finder *finder, const iq *samples, size_t count, bool watched);

/* The averaged spectrum, on the scale of the tones. */
float upolar_tones_power_at(const tone_finder *finder, double frequency);

/* A steady tone's amplitude in the last window, `back` samples before the last. */
iq upolar_tones_amplitude(const tone_finder *finder, double frequency, double back);

#endif
