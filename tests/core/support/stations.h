/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_TESTS_STATIONS_H
#define UPOLAR_TESTS_STATIONS_H

/*
 * Stations on one frequency, with real codes but no modem: a body arrives as LLRs with as much
 * information as its modulation would give. Bursts that overlap at a receiver are both lost, and so
 * is one that arrives while it sends. The last bursts are kept, so that they can be heard again.
 */

#include "blocks.h"
#include "link/listen.h"
#include "link/protocol.h"

#define STATIONS 4
#define SPS 4
#define STEP ((uint64_t)64 * SPS)
#define FLIGHTS 8 /* of one station, on their way at once */
#define RECORDED 256

typedef struct {
    burst_header header;
    uint8_t *bits; /* NULL if this place is free */
    uint64_t start, end, leader;
    bool lost[STATIONS];
} flight;

typedef struct {
    protocol stations[STATIONS];
    unsigned count;
    flight flights[STATIONS][FLIGHTS];
    uint64_t keyed_until[STATIONS], busy_until[STATIONS];
    uint64_t now, delay, random;
    double esn0_db;
    double boast;          /* LLRs are too large by this part of their true size */
    double loss[STATIONS]; /* the chance that a burst of this station is not heard */
    unsigned collisions;
    bool old[STATIONS]; /* it knows only version 1 */
    flight recorded[RECORDED];
    size_t launched;
} ether;

static inline double read_held(void *state, const float *priors, float *llrs)
{
    (void)priors;
    const heard_burst *burst = state;
    memcpy(llrs, burst->llrs, burst->header.body * burst->header.bits_per_symbol * sizeof *llrs);
    return 0;
}

static inline void hand_over(ether *air, protocol *station, const flight *sent)
{
    const size_t n = sent->header.body * sent->header.bits_per_symbol;
    const uint64_t start = sent->start + air->delay + station->options.key_delay + sent->leader;
    float *llrs = calloc(n + 1, sizeof *llrs);
    const double esn0_db = air->esn0_db;
    const double information = upolar_bit_information(sent->header.bits_per_symbol, esn0_db);
    send_bpsk(sent->bits, n, upolar_equivalent_esn0(1, fmin(information, 0.9999)), &air->random,
              llrs);
    for (size_t i = 0; i < n; i++)
        llrs[i] *= (float)(1 + air->boast);
    heard_burst burst = {sent->header,
                         {.start = (double)start / SPS + UPOLAR_PULSE_DELAY,
                          .length = upolar_burst_length(&sent->header, 8 * CONTROL_BYTES),
                          .esn0_db = esn0_db,
                          .information = log2(1 + pow(10, esn0_db / 10))},
                         llrs,
                         {read_held, &burst, DETECTOR_MEMORYLESS, 0},
                         false};
    upolar_error error;
    if (upolar_protocol_hear(station, &burst, &station->band, &error))
        abort();
    free(llrs);
}

/* A station of version 1 neither sends nor sees the offer of version 2, and cannot read that. */
static inline void make_old(burst_header *header)
{
    link_control control;
    if (!upolar_control_parse(header->user, &control) || control.version != 1) {
        memset(header->user, 0, CONTROL_BYTES);
    } else if (control_offers_version_2(&control)) {
        control.quality = 0;
        upolar_control_pack(&control, header->user);
    }
}

static inline void arrive(ether *air, unsigned me, flight sent)
{
    if (air->old[me])
        make_old(&sent.header);
    hand_over(air, &air->stations[me], &sent);
}

static inline void listen_to_air(ether *air, unsigned me)
{
    flight *audible[STATIONS * FLIGHTS];
    unsigned count = 0;
    for (unsigned i = 0; i < air->count * FLIGHTS; i++) {
        flight *sent = &air->flights[i / FLIGHTS][i % FLIGHTS];
        if (i / FLIGHTS != me && sent->bits && air->now >= sent->start + air->delay)
            audible[count++] = sent;
    }
    for (unsigned i = 0; i < count; i++) {
        flight *sent = audible[i];
        const transmission bare = {.header = {2, 8, sent->header.repeats, 0, {0}}};
        const uint64_t elapsed = air->now - air->delay - sent->start;
        const bool collides = count > 1 || air->now < air->keyed_until[me];
        air->collisions += collides && !sent->lost[me];
        sent->lost[me] |= collides;
        if (!sent->lost[me] && elapsed >= upolar_protocol_duration(&air->stations[me], &bare))
            air->busy_until[me] = sent->end + air->delay;
        if (!sent->lost[me] && air->now >= sent->end + air->delay)
            arrive(air, me, *sent);
    }
}

/* A station hears a burst from `age` bursts ago, or its last header with the body of that one. */
static inline void replay(ether *air, unsigned me, size_t age, bool splice)
{
    if (age >= air->launched || age >= RECORDED || air->now < air->keyed_until[me])
        return;
    flight again = air->recorded[(air->launched - 1 - age) % RECORDED];
    const flight *last = &air->recorded[(air->launched - 1) % RECORDED];
    const uint64_t length = again.end - again.start + air->delay;
    if (splice && last->header.body == again.header.body &&
        last->header.bits_per_symbol == again.header.bits_per_symbol)
        again.header = last->header;
    again.start = air->now > length ? air->now - length : 0;
    arrive(air, me, again);
}

static inline void launch(ether *air, unsigned me)
{
    const protocol *station = &air->stations[me];
    const burst_header *header = &station->sending.header;
    const uint64_t duration = upolar_protocol_duration(station, &station->sending);
    flight *sent = air->flights[me];
    while (sent->bits)
        sent++;
    if (duration > station->options.max_burst || air->now < air->busy_until[me])
        abort();
    const size_t n = header->body * header->bits_per_symbol;
    *sent = (flight){*header,
                     memcpy(malloc(n + 1), station->bits, n),
                     air->now,
                     air->now + duration,
                     station->sending.leader,
                     {false}};
    if (air->old[me])
        make_old(&sent->header);
    for (unsigned i = 0; i < air->count; i++)
        sent->lost[i] = random_uniform(&air->random) < air->loss[me] ||
                        header->repeats < upolar_burst_repeats_for(air->esn0_db);
    air->keyed_until[me] = sent->end;
    flight *copy = &air->recorded[air->launched++ % RECORDED];
    free(copy->bits);
    *copy = *sent;
    copy->bits = memcpy(malloc(n + 1), sent->bits, n);
}

static inline void step(ether *air)
{
    air->now += STEP;
    for (unsigned me = 0; me < air->count; me++)
        listen_to_air(air, me);
    for (unsigned me = 0; me < air->count; me++) {
        for (flight *sent = air->flights[me]; sent < air->flights[me] + FLIGHTS; sent++) {
            if (sent->bits && air->now >= sent->end + air->delay) {
                free(sent->bits);
                sent->bits = NULL;
            }
        }
        const channel_state channel = {air->busy_until[me], false};
        bool sends = false;
        upolar_error error;
        if (air->now >= air->keyed_until[me] &&
            upolar_protocol_tick(&air->stations[me], air->now, channel, &sends, &error))
            abort();
        if (sends)
            launch(air, me);
    }
}

/* Stations 0 and 1 are a pair, and so are 2 and 3. Their bursts are short, to save time. */
static inline upolar_link_options station_options(unsigned me, uint64_t seed)
{
    return (upolar_link_options){.address = me,
                                 .peer = me ^ 1U,
                                 .sps = SPS,
                                 .latency = 3 * STEP,
                                 .max_burst = (uint64_t)2000 * SPS,
                                 .patience = (uint64_t)200000 * SPS,
                                 .queue_limit = 4000,
                                 .broadcast_rate = 0.5,
                                 .list_size = 2,
                                 .seed = seed};
}

static inline void start_station(protocol *station, upolar_link_options options, const char *call)
{
    upolar_error error;
    upolar_link_extras extras = {.size = sizeof extras, .call = call};
    link_band band;
    upolar_protocol_free(station);
    if (upolar_link_settle(&options, &extras, &error) ||
        upolar_link_band(&options, NULL, &band, &error) ||
        upolar_protocol_init(station, &options, &extras, &band, &error))
        abort();
}

static inline void free_ether(ether *air)
{
    for (unsigned me = 0; me < STATIONS; me++) {
        upolar_protocol_free(&air->stations[me]);
        for (unsigned i = 0; i < FLIGHTS; i++)
            free(air->flights[me][i].bits);
    }
    for (size_t i = 0; i < RECORDED; i++)
        free(air->recorded[i].bits);
}

#endif
