/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_TESTS_WAVEFORM_AIR_H
#define UPOLAR_TESTS_WAVEFORM_AIR_H

/* Packets of the burst waveform through a simulated radio path. Its unit of time is a symbol. */

#include "channels.h"

#include <upolar/waveform.h>

#include "base/iq.h"
#include "dsp/filter.h"

#define AIR_RAYS 24 /* sinusoids that make a Rayleigh gain */
#define AIR_TONES 2

typedef struct {
    double esn0_db;
    double echo;   /* the delay of a second, equal path, or 0 */
    double spread; /* of the Doppler spectrum, two sigma; 0 for steady paths */
    double offset;
    double drift;
    double clock; /* the fraction by which the symbols come faster */
    bool swapped;
    struct {
        double power;
        double frequency;
        double keying; /* how long it is on, and then off; 0 for steady */
    } tones[AIR_TONES];
    struct {
        double power;
        double frequency;
        double width;
        double from, to; /* shares of the recording */
    } station;           /* filtered noise */
    double impulses; /* their power in each sample: they last 10 symbols and spare 40, on average */
    struct {
        double symbols; /* that are lost, or if negative, put in as silence */
        double every;
    } slips; /* each also turns the carrier */
} air_path;

typedef struct {
    iq *samples;
    size_t count;
} recording;

static inline iq air_gaussian(uint64_t *state)
{
    const double radius = sqrt(-log(1 - random_uniform(state)));
    return iq_scale(iq_turn(random_uniform(state)), (float)radius);
}

static inline void random_bytes(uint64_t seed, uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        bytes[i] = (uint8_t)random_at(seed, i);
}

/* Appends a packet's burst, and then `gap` zeros. Free the samples. */
static inline void record_packet(recording *tape, upolar_transmitter *transmitter,
                                 const uint8_t *bytes, size_t size, size_t gap)
{
    const size_t length = upolar_transmitter_length(transmitter, size);
    iq *longer = realloc(tape->samples, (tape->count + length + gap) * sizeof(iq));
    if (!longer)
        abort();
    tape->samples = longer;
    assert_int_equal(upolar_transmitter_start(transmitter, bytes, size, NULL), UPOLAR_OK);
    assert_int_equal(
        upolar_transmitter_read(transmitter, (float *)(longer + tape->count), length + 1), length);
    memset(longer + tape->count + length, 0, gap * sizeof(iq));
    tape->count += length + gap;
}

static inline recording record_silence(size_t count)
{
    const recording tape = {calloc(count + 1, sizeof(iq)), count};
    if (!tape.samples)
        abort();
    return tape;
}

static inline void air_fade(iq *samples, size_t count, double spread, uint64_t *state)
{
    const size_t held = spread > 0 ? 1 + (size_t)(0.003 / spread) : count;
    const size_t rays = spread > 0 ? AIR_RAYS : 1;
    iq ray[AIR_RAYS];
    iq turn[AIR_RAYS];
    for (size_t i = 0; i < rays; i++) {
        ray[i] = iq_scale(iq_turn(random_uniform(state)), 1 / sqrtf((float)rays));
        turn[i] = iq_turn(air_gaussian(state).re * SQRT_HALF * spread * (double)held);
    }
    for (size_t at = 0; at < count; at += held) {
        iq gain = {0, 0};
        for (size_t i = 0; i < rays; i++)
            gain = iq_add(gain, ray[i] = iq_mul(ray[i], turn[i]));
        for (size_t i = at; i < at + held && i < count; i++)
            samples[i] = iq_mul(samples[i], gain);
    }
}

static inline void air_add_paths(const air_path *path, const recording *sent, double sps,
                                 float gain, uint64_t *state, iq *out)
{
    arena memory = {0};
    const polyphase_filter delay = upolar_filter_lowpass(&memory, 0.35, 0.65);
    const recording way = record_silence(sent->count);
    for (int late = 0; late <= (path->echo > 0); late++) {
        upolar_filter_run(&delay, sent->samples, sent->count, -late * path->echo * sps,
                          1 + path->clock, way.samples, way.count);
        air_fade(way.samples, way.count, path->spread / sps, state);
        for (size_t i = 0; i < way.count; i++)
            out[i] =
                iq_add(out[i], iq_scale(way.samples[i], path->echo > 0 ? gain * SQRT_HALF : gain));
    }
    free(way.samples);
    upolar_arena_free(&memory);
}

static inline void air_add_station(const air_path *path, double sps, uint64_t *state,
                                   const recording *heard)
{
    arena memory = {0};
    const polyphase_filter pulse = upolar_filter_pulse(&memory, 1, 0.2);
    const recording symbols = record_silence(heard->count);
    for (size_t i = 0; i < symbols.count; i++)
        symbols.samples[i] = iq_scale(air_gaussian(state), (float)sqrt(path->station.power));
    for (size_t i = (size_t)(path->station.from * (double)heard->count);
         i < (size_t)(path->station.to * (double)heard->count); i++) {
        const double time = (double)i / sps;
        const iq value =
            upolar_filter_at(&pulse, symbols.samples, symbols.count, time * path->station.width);
        heard->samples[i] =
            iq_add(heard->samples[i], iq_mul(value, iq_turn(time * path->station.frequency)));
    }
    free(symbols.samples);
    upolar_arena_free(&memory);
}

static inline void air_add_impulses(double power, double sps, uint64_t *state,
                                    const recording *heard)
{
    bool on = false;
    for (size_t i = 0; i < heard->count; i++) {
        on ^= random_uniform(state) * sps * (on ? 10 : 40) < 1;
        if (on)
            heard->samples[i] =
                iq_add(heard->samples[i], iq_scale(air_gaussian(state), (float)sqrt(power)));
    }
}

static inline void air_slip(const air_path *path, double sps, uint64_t *state, recording *tape)
{
    const size_t run = (size_t)(path->slips.every * sps);
    const size_t lost = (size_t)(fmax(0, path->slips.symbols) * sps);
    const size_t added = (size_t)(fmax(0, -path->slips.symbols) * sps);
    recording slipped = record_silence(tape->count + (tape->count / run + 1) * added);
    slipped.count = 0;
    for (size_t first = 0; first < tape->count; first += run + lost, slipped.count += added) {
        const iq turn = iq_turn(random_uniform(state));
        for (size_t i = first; i < first + run && i < tape->count; i++)
            slipped.samples[slipped.count++] = iq_mul(tape->samples[i], turn);
    }
    free(tape->samples);
    *tape = slipped;
}

/* Replaces what was sent by what is heard, in which the signal has power 1. */
static inline void air_pass(const air_path *path, const upolar_waveform *waveform, uint64_t seed,
                            recording *tape)
{
    const double sps = waveform->sampling.sps;
    const float sigma = (float)sqrt(sps / pow(10, path->esn0_db / 10));
    const recording heard = record_silence(tape->count);
    air_add_paths(path, tape, sps, (float)(1 / waveform->amplitude), &seed, heard.samples);
    for (size_t i = 0; i < heard.count; i++) {
        const double time = (double)i / sps;
        iq value =
            iq_mul(heard.samples[i], iq_turn(time * (path->offset + path->drift * time / 2)));
        for (size_t t = 0; t < AIR_TONES && path->tones[t].power > 0; t++)
            if (path->tones[t].keying == 0 || (long)(time / path->tones[t].keying) % 2)
                value = iq_add(value, iq_scale(iq_turn(time * path->tones[t].frequency),
                                               (float)sqrt(path->tones[t].power)));
        value = iq_add(value, iq_scale(air_gaussian(&seed), sigma));
        heard.samples[i] = path->swapped ? (iq){value.im, value.re} : value;
    }
    if (path->station.power > 0)
        air_add_station(path, sps, &seed, &heard);
    if (path->impulses > 0)
        air_add_impulses(path->impulses, sps, &seed, &heard);
    free(tape->samples);
    *tape = heard;
    if (path->slips.every > 0)
        air_slip(path, sps, &seed, tape);
}

#define MAX_HEARD 64

/* The receptions' pointers are no longer valid, so each packet is kept as a hash. */
typedef struct {
    size_t count;
    upolar_reception receptions[MAX_HEARD];
    uint64_t hashes[MAX_HEARD];
} logbook;

static inline uint64_t hash_bytes(const uint8_t *bytes, size_t size)
{
    uint64_t hash = size + 1;
    for (size_t i = 0; i < size; i++)
        hash = random_at(hash, bytes[i]);
    return hash;
}

static inline void log_receptions(upolar_receiver *receiver, logbook *book)
{
    for (upolar_reception next; upolar_receiver_pull(receiver, &next); book->count++) {
        assert_true(book->count < MAX_HEARD);
        book->receptions[book->count] = next;
        book->hashes[book->count] = next.ok ? hash_bytes(next.bytes, next.size) : 0;
    }
}

/* Pushes `chunk` samples at a time, and flushes. */
static inline void listen_to(upolar_receiver *receiver, const recording *tape, size_t chunk,
                             logbook *book)
{
    book->count = 0;
    for (size_t at = 0; at < tape->count;) {
        const size_t taken =
            upolar_receiver_push(receiver, (const float *)(tape->samples + at),
                                 tape->count - at < chunk ? tape->count - at : chunk);
        assert_true(taken > 0);
        at += taken;
        log_receptions(receiver, book);
    }
    upolar_receiver_flush(receiver);
    log_receptions(receiver, book);
}

typedef struct {
    unsigned lost;
    unsigned unheard; /* of those: their headers were lost too */
    upolar_burst_report last;
} tally;

/* Each packet meets a fresh path and a fresh receiver. None may come out wrong. */
static inline tally air_trial(const upolar_waveform *waveform, const air_path *path, size_t size,
                              unsigned packets, uint64_t seed)
{
    static uint8_t bytes[UPOLAR_WAVEFORM_MAX_BYTES];
    static logbook book;
    const size_t margin = (size_t)(300 * waveform->sampling.sps);
    upolar_transmitter *transmitter = upolar_transmitter_create(waveform, NULL);
    assert_non_null(transmitter);
    tally result = {0};
    for (unsigned packet = 0; packet < packets; packet++) {
        recording tape = record_silence(margin + random_next(&seed) % margin);
        random_bytes(random_next(&seed), bytes, size);
        record_packet(&tape, transmitter, bytes, size, margin / 4);
        air_pass(path, waveform, random_next(&seed), &tape);
        upolar_receiver *receiver = upolar_receiver_create(waveform, NULL);
        assert_non_null(receiver);
        listen_to(receiver, &tape, SIZE_MAX, &book);
        assert_true(book.count <= 1);
        result.unheard += book.count == 0;
        result.lost += book.count == 0 || !book.receptions[0].ok;
        if (book.count && book.receptions[0].ok) {
            assert_true(book.hashes[0] == hash_bytes(bytes, size));
            result.last = book.receptions[0].burst;
        }
        upolar_receiver_destroy(receiver);
        free(tape.samples);
    }
    upolar_transmitter_destroy(transmitter);
    return result;
}

static inline upolar_waveform settings(unsigned bits, double rate)
{
    upolar_waveform waveform = upolar_waveform_defaults();
    waveform.sampling.sps = 2;
    waveform.bits_per_symbol = bits;
    waveform.rate = rate;
    return waveform;
}

#endif
