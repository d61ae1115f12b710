/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_FRONT_END_H
#define UPOLAR_FRONT_END_H

/*
 * Between symbols and a radio's or a sound card's samples, for both waveforms. Complex values are
 * pairs of floats, the real part first. Frequencies are in symbol rates.
 */

#include <upolar/common.h>

#define UPOLAR_MIN_SPS 2
#define UPOLAR_MAX_SPS 100000

/* How symbols lie in the samples. */
typedef struct {
    double sps;          /* samples a symbol; it need not be whole */
    double rolloff;      /* of the root-raised-cosine pulse, 0.1 to 0.5 */
    double audio_centre; /* 0 for complex samples; else they are real, with the signal here */
} upolar_sampling;

/* Turns bursts of symbols into samples. */
typedef struct upolar_pulse_shaper upolar_pulse_shaper;

/*
 * Symbols of power 1 give an envelope whose rms is `amplitude`. No sample's magnitude exceeds
 * `peak` times that, unless `peak` is 0. The limit bends the symbols, and widens no spectrum.
 */
UPOLAR_API upolar_pulse_shaper *upolar_pulse_shaper_create(const upolar_sampling *sampling,
                                                           double amplitude, double peak,
                                                           upolar_error *error);
UPOLAR_API void upolar_pulse_shaper_destroy(upolar_pulse_shaper *shaper);

/* A burst starts this many symbols before the peak of its first, and ends as many after its last.
 */
#define UPOLAR_PULSE_DELAY 6
/* The samples in a burst of `count` symbols. */
UPOLAR_API size_t upolar_pulse_shaper_length(const upolar_pulse_shaper *shaper, size_t count);
/* Begins a burst. The shaper may alter the symbols, and uses them until the burst has been read. */
UPOLAR_API void upolar_pulse_shaper_start(upolar_pulse_shaper *shaper, float *symbols,
                                          size_t count);
/* Writes the burst's next samples, `room` at most, and returns their number: 0 after its end. */
UPOLAR_API size_t upolar_pulse_shaper_read(upolar_pulse_shaper *shaper, float *samples,
                                           size_t room);

/*
 * Cleans and resamples what was received. NaN, infinity and impulses become zeros. Carriers are
 * cancelled, a DC spur among them, steady or keyed. The output is complex baseband. Its rms is
 * about 1 at first, and its gain then changes only once the level has moved by 60 dB or more.
 */
typedef struct upolar_front_end upolar_front_end;

/*
 * The output has `oversampling` samples a symbol, and holds every signal up to `max_offset` off
 * tune in a flat band. That needs oversampling >= 1.25 + rolloff + 2 max_offset. An `oversampling`
 * of 0 gives instead the matched filter's output, at 2 samples a symbol and tuned to offset 0.
 */
UPOLAR_API upolar_front_end *upolar_front_end_create(const upolar_sampling *sampling,
                                                     double max_offset, unsigned oversampling,
                                                     upolar_error *error);
UPOLAR_API void upolar_front_end_destroy(upolar_front_end *front_end);

/* An output is ready, at the latest, when the input has gone on for this many symbols. */
#define UPOLAR_FRONT_END_LATENCY 34

/*
 * Returns how many of the `count` samples it had room for. There is room whenever the last pull
 * gave less than it could. NULL stands for zeros: that is how the input's end is flushed.
 */
UPOLAR_API size_t upolar_front_end_push(upolar_front_end *front_end, const float *samples,
                                        size_t count);
/*
 * Writes up to `room` samples, and returns their number. Output i stands for the time of input
 * i * sps / oversampling, and does not depend on how the input was cut into pushes.
 */
UPOLAR_API size_t upolar_front_end_pull(upolar_front_end *front_end, float *samples, size_t room);

#endif
