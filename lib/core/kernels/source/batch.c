/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Brings frames to the lanes of batch_walk.h and back, and decodes or scores 32 of them. */
#include "kernels/source/batch_walk.h"

#include <math.h>

/* Symbols that are quantised at a time: long enough runs of each frame for the prefetcher. */
#define CHUNK ((size_t)512)
#define ROUNDER 0x1.8p23F /* adding it leaves the nearest integer in the low bits */
#define PER_WORD 4        /* frames */
#define GROUPS (BATCH / PER_WORD)

/* With these, a score cannot overflow: a larger node is scored through its children. */
#define LARGEST_SCORED 65536
#define LARGEST_SCORE (1 << 30)

/* The byte is the low one of the result. */
INLINE vi quantise(vf y, vf slope, vf intercept)
{
    const vf llr = v_add(v_mul(y, slope), intercept);
    const vf heard = v_select(v_equal(llr, llr), llr, v_set(ROUNDER));
    return v_bits(
        v_max(v_min(heard, v_set(ROUNDER + BYTE_CERTAIN)), v_set(ROUNDER - BYTE_CERTAIN)));
}

/* Word i of a group holds symbol first + i of its four frames. */
INLINE void quantise_group(const batch_input *input, size_t group, size_t first, size_t count,
                           uint32_t *words)
{
    const vf slope = v_set(input->slope), intercept = v_set(input->intercept + ROUNDER);
    const float *const *frames = input->frames + group * PER_WORD;
    uintptr_t ahead[PER_WORD]; /* what the next call will read */
    for (size_t f = 0, next = (group + 1) * PER_WORD; f < PER_WORD; f++)
        ahead[f] = (uintptr_t)input->frames[next % BATCH + f] +
                   (first + next / BATCH * CHUNK) * sizeof(float);
    for (size_t i = 0; i < count; i += LANES) {
        vi word = i_set(0);
#pragma GCC unroll 4
        for (unsigned f = 0; f < PER_WORD; f++) {
            /* NOLINTNEXTLINE(performance-no-int-to-ptr): it may lie past the frame's end */
            __builtin_prefetch((const void *)(ahead[f] + i * sizeof(float)), 0, 2);
            const vf y = v_load_samples(frames[f], input->n, first + i);
            word = i_or(i_right(word, 8), i_left(quantise(y, slope, intercept), 24));
        }
        i_store(words + i, word);
    }
}

void KERNEL(batch_load)(const batch_input *input, batch_row *rows)
{
    const size_t step = input->wide ? 2 : 1;
    uint32_t words[GROUPS][CHUNK + LANES] = {{0}};
    for (size_t first = 0; first < input->n; first += CHUNK) {
        const size_t count = input->n - first < CHUNK ? input->n - first : CHUNK;
        for (size_t group = 0; group < GROUPS; group++)
            quantise_group(input, group, first, count, words[group]);
        /* One transposition makes the rows of two blocks of symbols. */
        for (size_t at = 0; at < count; at += (size_t)2 * LANES) {
            vf square[LANES];
#pragma GCC unroll 16
            for (size_t i = 0; i < LANES; i++)
                square[i] = v_load(words[i % GROUPS] + at + i / GROUPS * LANES);
            v_transpose(square);
#pragma GCC unroll 16
            for (size_t i = 0; i < LANES; i++) {
                batch_row pair[2];
                v_store(pair, square[i]);
                memcpy(rows[step * (first + at + i)], pair[0], BATCH);
                memcpy(rows[step * (first + at + LANES + i)], pair[1], BATCH);
            }
        }
    }
    memset(rows[step * input->n], BYTE_CERTAIN, BATCH);
}

uint32_t KERNEL(batch_decode)(const batch_job *job)
{
    return decode_frames(job);
}

/*
 * A bit that the code fixes scores log 2 P(that value), and a free one log P(the likelier value).
 * `ones` has the frames whose fixed bits are 1. Returns whether any path is left.
 */
INLINE bool add_scores(const int8_t *llrs, size_t size, bool fixed, uint32_t ones,
                       offset_scores *scores)
{
    /* log 2 - log(1 + exp(-|x|)) */
    static const int8_t table[16] = {0,  14, 28, 39, 50,  60,  68,  76,
                                     83, 89, 94, 98, 102, 105, 108, 125};
    int32_t sum[BATCH];
    for (size_t f = 0; f < BATCH; f++)
        sum[f] = scores->sum[f] - (fixed ? 0 : (int32_t)size * table[15]);
    for (size_t row = 0; row < size; row++, llrs += BATCH) {
        batch_row sureness, against;
        EACH_REGISTER(i, 1)
        {
            const nb llr = b_load(llrs + i), flip = n_byte_mask(ones >> i);
            b_store(sureness + i, n_byte_lookup(table, llr));
            b_store(against + i, fixed ? n_byte_min((llr ^ flip) - flip, (nb){0}) : (nb){0});
        }
        for (size_t f = 0; f < BATCH; f++)
            sum[f] += (int16_t)(sureness[f] + against[f] * (int)(SCORE_SCALE / BYTE_LLR_SCALE));
    }
    int32_t left = 0;
    for (size_t f = 0; f < BATCH; f++) {
        /* Lost paths stop falling, and the best stops rising, far from any overflow. */
        sum[f] = sum[f] < -LARGEST_SCORE ? -LARGEST_SCORE : sum[f];
        scores->sum[f] = sum[f] = sum[f] > LARGEST_SCORE ? LARGEST_SCORE : sum[f];
        scores->peak[f] = sum[f] > scores->peak[f] ? sum[f] : scores->peak[f];
        left |= sum[f] > scores->peak[f] - scores->margin;
    }
    return left;
}

__attribute__((nonnull)) static bool score(walk *state, offset_scores *scores, int8_t *llrs,
                                           size_t size, size_t node, uint32_t *bits)
{
    const batch_job *job = state->job;
    const size_t phase = node * size - job->size, half = size / 2;
    if (job->kinds[node] == NODE_FROZEN && size <= LARGEST_SCORED) {
        memset(bits, 0, size * sizeof *bits);
        return add_scores(llrs, size, true, 0, scores);
    }
    if (job->kinds[node] == NODE_FREE && size <= LARGEST_SCORED) {
        decide_free(llrs, size, bits, job->phases + phase);
        return add_scores(llrs, size, false, 0, scores);
    }
    if (size == 1) {
        bits[0] = job->phases[phase] = check_word(state, phase);
        return add_scores(llrs, 1, true, bits[0], scores);
    }
    int8_t *child = llrs + size * BATCH;
    step_minus(job, llrs, half, true, child);
    if (!score(state, scores, child, half, 2 * node, bits))
        return false;
    step_plus(job, llrs, half, bits, child);
    if (!score(state, scores, child, half, 2 * node + 1, bits + half))
        return false;
    for (size_t i = 0; i < half; i++)
        bits[i] ^= bits[half + i];
    return true;
}

INLINE nb stream_symbol(const int8_t *stream, uint32_t symbol)
{
    const uint32_t place = symbol & ~SYMBOL_NEGATED;
    const nb llr = place < SYMBOL_UNKNOWN
                       ? b_load(stream + place)
                       : (nb){0} + (int8_t)(place == SYMBOL_ZERO ? BYTE_CERTAIN : 0);
    const nb negated = (nb){0} - (int8_t)(symbol >> 31);
    return (llr ^ negated) - negated;
}

bool KERNEL(batch_score)(const score_job *job, offset_scores *scores)
{
    const score_job own = *job;
    const batch_job *tree = &own.tree;
    for (size_t row = 0; row < tree->size; row++)
        EACH_REGISTER(i, 1)
        {
            nb llr = stream_symbol(own.stream + i, tree->symbols[row]);
            for (size_t term = 1; term < own.terms; term++) {
                const nb other =
                    stream_symbol(own.stream + i, tree->symbols[term * tree->size + row]);
                llr = own.repeats ? n_byte_max(n_byte_add(llr, other), (nb){0} - BYTE_CERTAIN)
                                  : sum_of_bits(llr, other, true);
            }
            b_store(tree->llrs[row] + i, llr);
        }
    walk state = {.job = tree};
    return score(&state, scores, tree->llrs[0], tree->size, 1, tree->bits);
}

void KERNEL(batch_split)(const uint32_t *words, size_t blocks, lane_bits *frames, size_t stride)
{
    for (size_t b = 0; b < blocks; b++) {
        vi block = i_load(words + b * LANES);
#pragma GCC unroll 8
        for (size_t f = BATCH; f-- > 0; block = i_add(block, block))
            frames[f * stride + b] = (lane_bits)m_bits(i_negative(block));
    }
}
