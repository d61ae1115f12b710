/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "sync/correlator.h"

#include <string.h>
#include <volk/volk.h>

/* The root-raised-cosine pulse's spectrum, at a frequency in symbol rates. */
static float pulse_gain(double frequency, double rolloff)
{
    if (rolloff == 0)
        return 1;
    const double past = (fabs(frequency) - (1 - rolloff) / 2) / rolloff;
    return (float)cos(TWO_PI / 4 * fmax(0, fmin(1, past)));
}

static void make_pattern(correlator *search, const iq *known, size_t count)
{
    const correlator_shape *shape = &search->shape;
    for (size_t i = 0; i < count; i++)
        search->forward->in[i * shape->oversampling] = known[i];
    upolar_fft_run(search->forward);
    upolar_correlator_load(search);
    const iq *band = upolar_correlator_band(search, 0, shape->starts);
    double power = 0;
    for (size_t i = 0; i < shape->starts; i++) {
        const double frequency = ((double)i - (double)shape->starts / 2) / (double)shape->symbols;
        search->pattern[i] = iq_scale(iq_conj(band[i]), pulse_gain(frequency, shape->rolloff));
        power += iq_power(search->pattern[i]);
    }
    for (size_t i = 0; i < shape->starts; i++)
        search->pattern[i] = iq_scale(search->pattern[i], (float)(1 / sqrt(power)));
}

bool upolar_correlator_init(correlator *search, const correlator_shape *shape, const iq *known,
                            size_t count, arena *memory)
{
    const size_t size = shape->symbols * shape->oversampling;
    search->shape = *shape;
    search->forward = upolar_fft_create(size, 1, FFT_FORWARD);
    search->backward = upolar_fft_create(shape->starts, 1, FFT_BACKWARD);
    search->spectrum = upolar_arena_take(memory, 2 * size, sizeof(iq));
    search->pattern = upolar_arena_take(memory, shape->starts, sizeof(iq));
    if (!search->forward || !search->backward || memory->failed)
        return false;
    make_pattern(search, known, count);
    memset(search->forward->in, 0, size * sizeof(iq));
    return true;
}

void upolar_correlator_release(correlator *search)
{
    upolar_fft_destroy(search->forward);
    upolar_fft_destroy(search->backward);
}

void upolar_correlator_load(correlator *search)
{
    const fft *forward = search->forward;
    memcpy(search->spectrum, forward->out, forward->size * sizeof(iq));
    memcpy(search->spectrum + forward->size, forward->out, forward->size * sizeof(iq));
}

const iq *upolar_correlator_band(const correlator *search, ptrdiff_t centre, size_t width)
{
    const ptrdiff_t size = (ptrdiff_t)search->forward->size;
    return search->spectrum + (centre - (ptrdiff_t)width / 2 + 2 * size) % size;
}

/* Starting from the lowest line turns the result, and leaves its power as it is. */
void upolar_correlator_run(correlator *search, ptrdiff_t lines, float *powers, size_t count)
{
    const fft *backward = search->backward;
    const iq *band = upolar_correlator_band(search, lines, backward->size);
    volk_32fc_x2_multiply_32fc((lv_32fc_t *)backward->in, (const lv_32fc_t *)band,
                               (const lv_32fc_t *)search->pattern, (unsigned)backward->size);
    upolar_fft_run(backward);
    volk_32fc_magnitude_squared_32f(powers, (const lv_32fc_t *)backward->out, (unsigned)count);
}
