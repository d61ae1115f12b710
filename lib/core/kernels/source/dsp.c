/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Polyphase filters, and the search's scores. */
#include "kernels/source/set.h"

#define POSITION_RUN 64

/* Lanes without the bit `distance` take a's pair sums, and the others b's. */
INLINE vf merge(vf a, vf b, unsigned distance)
{
    const vm upper = m_upper(distance);
    return v_add(v_select(upper, b, a), v_swap(v_select(upper, a, b), distance));
}

/* Complex lane i takes the sum of vector i's complex lanes. */
INLINE vf sum_each(const vf rows[IQ_LANES])
{
    return merge(merge(merge(rows[0], rows[4], 8), merge(rows[2], rows[6], 8), 4),
                 merge(merge(rows[1], rows[5], 8), merge(rows[3], rows[7], 8), 4), 2);
}

/* The same sum, of one vector, in every complex lane. */
INLINE vf sum_one(vf row)
{
    row = v_add(row, v_swap(row, 8));
    row = v_add(row, v_swap(row, 4));
    return v_add(row, v_swap(row, 2));
}

INLINE vf products(const iq *samples, const iq *taps, size_t length)
{
    vf sum = v_mul(v_load(samples), v_load(taps));
    for (size_t i = IQ_LANES; i < length; i += IQ_LANES)
        sum = v_add(sum, v_mul(v_load(samples + i), v_load(taps + i)));
    return sum;
}

static iq output_at(const polyphase_table *table, const iq *samples, ptrdiff_t length,
                    ptrdiff_t first, const iq *taps)
{
    vf sum = v_set(0);
    for (ptrdiff_t at = first; at < first + (ptrdiff_t)table->length;
         at += IQ_LANES, taps += IQ_LANES) {
        iq padded[IQ_LANES];
        const bool inside = at >= 0 && at + IQ_LANES <= length;
        for (ptrdiff_t i = 0; !inside && i < IQ_LANES; i++)
            padded[i] = at + i >= 0 && at + i < length ? samples[at + i] : (iq){0, 0};
        const vf terms = v_mul(v_load(inside ? samples + at : padded), v_load(taps));
        sum = at == first ? terms : v_add(sum, terms);
    }
    iq lanes[IQ_LANES];
    v_store(lanes, sum_one(sum));
    return lanes[0];
}

INLINE void filter_run(const polyphase_table *table, size_t taps, const iq *samples, size_t length,
                       const double *positions, size_t count, iq *out)
{
    int32_t firsts[POSITION_RUN];
    int32_t rows[POSITION_RUN];
    const int32_t back = (int32_t)taps - (int32_t)table->reach - 1;
    const int32_t last = (int32_t)(length < INT32_MAX ? length : INT32_MAX) - (int32_t)taps;
    const double phases = (double)(int32_t)table->phases;
    int outside = 0;
    for (size_t i = 0; i < count; i++) {
        const double cut = (int32_t)positions[i];
        const double whole = positions[i] < cut ? cut - 1 : cut;
        firsts[i] = (int32_t)whole - back;
        rows[i] = (int32_t)((positions[i] - whole) * phases + 0.5) * (int32_t)taps;
        outside |= (firsts[i] < 0) | (firsts[i] > last);
    }
    size_t at = 0;
    for (; !outside && at + IQ_LANES <= count; at += IQ_LANES) {
        vf sums[IQ_LANES];
#pragma GCC unroll 8
        for (size_t i = 0; i < IQ_LANES; i++)
            sums[i] = products(samples + firsts[at + i], table->rows + rows[at + i], taps);
        v_store(out + at, sum_each(sums));
    }
    for (; at < count; at++)
        out[at] = output_at(table, samples, (ptrdiff_t)length, firsts[at], table->rows + rows[at]);
}

void KERNEL(polyphase)(const polyphase_table *table, const iq *samples, size_t length,
                       const double *positions, size_t count, iq *out)
{
    for (size_t at = 0; at < count; at += POSITION_RUN) {
        const size_t run = count - at < POSITION_RUN ? count - at : POSITION_RUN;
        /* The usual lengths are unrolled. */
        if (table->length == 3 * IQ_LANES)
            filter_run(table, 3 * IQ_LANES, samples, length, positions + at, run, out + at);
        else if (table->length == 4 * IQ_LANES)
            filter_run(table, 4 * IQ_LANES, samples, length, positions + at, run, out + at);
        else
            filter_run(table, table->length, samples, length, positions + at, run, out + at);
    }
}

void KERNEL(energies)(const iq *values, size_t group, size_t count, float *out)
{
    iq parts[IQ_LANES];
    size_t at = 0;
    for (; at + IQ_LANES <= count; at += IQ_LANES) {
        vf sums[IQ_LANES];
#pragma GCC unroll 8
        for (size_t i = 0; i < IQ_LANES; i++)
            sums[i] = products(values + (at + i) * group, values + (at + i) * group, group);
        v_store(parts, sum_each(sums));
        for (size_t i = 0; i < IQ_LANES; i++)
            out[at + i] = parts[i].re + parts[i].im;
    }
    for (; at < count; at++) {
        v_store(parts, sum_one(products(values + at * group, values + at * group, group)));
        out[at] = parts[0].re + parts[0].im;
    }
}

void KERNEL(scores)(const iq *values, size_t count, float scale, float most, int16_t *out)
{
    for (size_t i = 0; i < count; i++) {
        const float score = iq_power(values[i]) * scale + 0.5F;
        out[i] = (int16_t)(score < most ? score : most);
    }
}

typedef int16_t score_register __attribute__((vector_size(sizeof(nf))));
#define REGISTER_SCORES (sizeof(score_register) / sizeof(int16_t))

INLINE score_register load_scores(const int16_t *from)
{
    score_register scores;
    memcpy(&scores, from, sizeof scores);
    return scores;
}

INLINE score_register larger(score_register a, score_register b)
{
    const score_register more = (score_register)(a > b);
    return (a & more) | (b & ~more);
}

/* Takes `size` registers from each run. */
INLINE void raise_largest(const score_sums *job, const int16_t *row, size_t size,
                          score_register *largest)
{
    score_register sums[6] = {0};
    for (size_t sum = 0, term = 0; sum < job->sums; sum++) {
        for (; term < job->terms[sum]; term++)
#pragma GCC unroll 6
            for (size_t i = 0; i < size; i++)
                sums[i] += load_scores(row + job->starts[term] + i * REGISTER_SCORES);
        score_register most = largest[sum];
#pragma GCC unroll 6
        for (size_t i = 0; i < size; i++)
            most = larger(most, sums[i]);
        largest[sum] = most;
    }
}

void KERNEL(largest_sums)(const score_sums *job, int *largest)
{
    score_register lanes[MAX_SUMS] = {0};
    for (size_t row = 0; row < job->rows; row++) {
        const int16_t *scores = job->scores + row * job->stride;
        size_t at = 0;
        for (; at + 6 * REGISTER_SCORES <= job->width; at += 6 * REGISTER_SCORES)
            raise_largest(job, scores + at, 6, lanes);
        for (; at < job->width; at += REGISTER_SCORES)
            raise_largest(job, scores + at, 1, lanes);
    }
    for (size_t sum = 0; sum < job->sums; sum++) {
        int16_t scores[REGISTER_SCORES];
        int16_t most = 0;
        memcpy(scores, lanes + sum, sizeof scores);
        for (size_t i = 0; i < REGISTER_SCORES; i++)
            most = (int16_t)(scores[i] > most ? scores[i] : most);
        largest[sum] = most;
    }
}
