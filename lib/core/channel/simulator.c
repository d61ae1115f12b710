/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "channel/simulator.h"

#include "base/random.h"

/* Runs are written in whole strides, and the next run covers the excess. */
#define STRIDE 64
#define HISTORY 6 /* bits in the largest shift register */

typedef struct {
    upolar_simulator *simulator;
    const uint8_t *bits;
    size_t count; /* within the current batch of noise */
    float *y;
    uint8_t *states;
} stretch;

/* The index of a fresh uniform word, and for runs a fresh exponential, in `moves`. */
VECTOR_INLINE size_t next_move(upolar_simulator *simulator)
{
    if (simulator->moves_used == NOISE_BATCH) {
        if (simulator->walk == WALK_RUNS)
            upolar_noise_exponential(&simulator->moves, simulator->level);
        else
            upolar_noise_uniform(&simulator->moves, simulator->level);
        simulator->moves_used = 0;
    }
    return simulator->moves_used++;
}

/* How many more times a state stays. */
VECTOR_INLINE uint64_t stays(const upolar_simulator *simulator, unsigned state, size_t move)
{
    return (uint64_t)(int64_t)(simulator->moves.reals[move] * simulator->run_scale[state]);
}

VECTOR_INLINE void walk_runs(upolar_simulator *simulator, const uint8_t *bits, size_t count,
                             uint16_t *restrict slots)
{
    uint8_t path[NOISE_BATCH + STRIDE];
    unsigned state = simulator->state;
    uint64_t end = simulator->run_left;
    for (size_t at = 0;;) {
        do {
            memset(path + at, (int)state, STRIDE);
            at += STRIDE;
        } while (at < end && at < count);
        if (end >= count)
            break;
        at = (size_t)end;
        const size_t move = next_move(simulator);
        state = choose(simulator->move_choices + simulator->first_move[2 * state],
                       simulator->moves.words[move]);
        end += 1 + stays(simulator, state, move);
    }
    simulator->state = state;
    simulator->run_left = end - count;
    for (size_t i = 0; i < count; i++)
        slots[i] = (uint16_t)(2 * path[i] + (bits[i] & 1));
}

VECTOR_INLINE void walk_shift(upolar_simulator *simulator, const uint8_t *bits, size_t count,
                              uint16_t *restrict slots)
{
    for (size_t i = 0; i < count; i++)
        slots[i] = bits[i] & 1;
    for (size_t age = 1; (1U << age) <= simulator->states; age++)
        for (size_t i = age; i < count; i++)
            slots[i] |= (uint16_t)((bits[i - age] & 1) << age);
    const unsigned mask = 2 * simulator->states - 1;
    for (size_t i = 0; i < count && i < HISTORY; i++)
        slots[i] |= (uint16_t)(simulator->state << (i + 1) & mask);
    simulator->state = slots[count - 1] & mask / 2;
}

VECTOR_INLINE void walk_edges(upolar_simulator *simulator, const uint8_t *bits, size_t count,
                              uint16_t *restrict slots)
{
    for (size_t i = 0; i < count; i++) {
        const uint32_t first = simulator->first_move[2 * simulator->state + (bits[i] & 1)];
        const size_t move = next_move(simulator);
        slots[i] = (uint16_t)choose(simulator->move_choices + first, simulator->moves.words[move]);
        simulator->state = simulator->slots[slots[i]].to;
    }
}

/* table[slot] for FEW_SLOTS entries, without a load that depends on the slot. */
VECTOR_INLINE uint32_t select_slot(uint32_t slot, const uint32_t table[FEW_SLOTS])
{
    const uint32_t odd = 0 - (slot & 1), high = 0 - (slot >> 1);
    const uint32_t low_pair = table[0] ^ (odd & (table[0] ^ table[1]));
    const uint32_t high_pair = table[2] ^ (odd & (table[2] ^ table[3]));
    return low_pair ^ (high & (low_pair ^ high_pair));
}

VECTOR_INLINE void emit_small_gaussian(const upolar_simulator *simulator, const uint16_t *slots,
                                       size_t count, float *restrict y)
{
    const float *normals = simulator->normals.reals + simulator->used;
    uint32_t means[FEW_SLOTS], sigmas[FEW_SLOTS];
    for (size_t slot = 0; slot < FEW_SLOTS; slot++) {
        means[slot] = float_bits(simulator->slots[slot].mean);
        sigmas[slot] = float_bits(simulator->slots[slot].sigma);
    }
    for (size_t i = 0; i < count; i++)
        y[i] = float_of_bits(select_slot(slots[i], means)) +
               float_of_bits(select_slot(slots[i], sigmas)) * normals[i];
}

VECTOR_INLINE void emit_small_discrete(const upolar_simulator *simulator, const uint16_t *slots,
                                       size_t count, float *restrict y)
{
    const uint32_t *words = simulator->letters.words + simulator->used;
    const float first = simulator->alphabet[0], second = simulator->alphabet[1];
    const float third = simulator->alphabet[2];
    for (size_t i = 0; i < count; i++) {
        /* Never 0, so that a bound of 0 can stand for a letter that does not occur. */
        const uint32_t word = words[i] | 1;
        const float low = word > select_slot(slots[i], simulator->small_bounds[0]) ? second : first;
        y[i] = word > select_slot(slots[i], simulator->small_bounds[1]) ? third : low;
    }
}

VECTOR_INLINE void emit(const upolar_simulator *simulator, const uint16_t *slots, size_t count,
                        float *restrict y)
{
    const slot_law *laws = simulator->slots;
    const float *normals = simulator->normals.reals + simulator->used;
    const uint32_t *words = simulator->letters.words + simulator->used;
    for (size_t i = 0; simulator->any_gaussian && i < count; i++)
        y[i] = laws[slots[i]].mean + laws[slots[i]].sigma * normals[i];
    for (size_t i = 0; simulator->any_discrete && i < count; i++)
        if (laws[slots[i]].sigma == 0)
            y[i] = simulator->alphabet[choose(
                simulator->letter_choices + laws[slots[i]].first_letter, words[i])];
}

VECTOR_INLINE void send(stretch *part)
{
    upolar_simulator *simulator = part->simulator;
    const size_t count = part->count;
    if (count == 0)
        return;
    uint16_t slots[NOISE_BATCH];
    if (simulator->walk == WALK_SHIFT)
        walk_shift(simulator, part->bits, count, slots);
    else if (simulator->walk == WALK_RUNS)
        walk_runs(simulator, part->bits, count, slots);
    else
        walk_edges(simulator, part->bits, count, slots);

    if (!simulator->small)
        emit(simulator, slots, count, part->y);
    else if (simulator->any_gaussian)
        emit_small_gaussian(simulator, slots, count, part->y);
    else
        emit_small_discrete(simulator, slots, count, part->y);

    const slot_law *laws = simulator->slots;
    uint8_t *restrict states = part->states;
    for (size_t i = 0; states && i < count; i++)
        states[i] = laws[slots[i]].to;
}

VECTOR_VARIANTS(send, stretch);

void upolar_simulator_run(upolar_simulator *simulator, const uint8_t *bits, size_t count, float *y,
                          uint8_t *states)
{
    for (size_t done = 0; done < count;) {
        if (simulator->used == NOISE_BATCH) {
            if (simulator->any_gaussian)
                upolar_noise_normal(&simulator->normals, simulator->level);
            if (simulator->any_discrete)
                upolar_noise_uniform(&simulator->letters, simulator->level);
            simulator->used = 0;
        }
        const size_t room = NOISE_BATCH - simulator->used;
        stretch part = {simulator, bits + done, count - done < room ? count - done : room, y + done,
                        states ? states + done : NULL};
        send_at[simulator->level](&part);
        simulator->used += part.count;
        done += part.count;
    }
}

void upolar_simulator_reset(upolar_simulator *simulator, uint64_t seed)
{
    /* Mixed, so that callers may draw their payloads from SplitMix64 with the same seed. */
    uint64_t seeder = random_mix(seed ^ UINT64_C(0x6368616E6E656C21));
    upolar_noise_seed(&simulator->normals, &seeder);
    upolar_noise_seed(&simulator->letters, &seeder);
    upolar_noise_seed(&simulator->moves, &seeder);
    simulator->used = simulator->moves_used = NOISE_BATCH;
    simulator->state = choose(simulator->start, (uint32_t)random_next(&seeder));
    if (simulator->walk == WALK_RUNS)
        simulator->run_left = stays(simulator, simulator->state, next_move(simulator));
}
