/* SPDX-License-Identifier: GPL-3.0-or-later */

/*
 * Each lane simulates the channel, and runs the forward algorithm twice: given the input, and
 * summed over it. The log of their ratio is the information density. Averaging it by true state,
 * with the states' known shares as weights, removes the noise of a slowly moving state.
 */

#include <math.h>
#include <stdlib.h>

#include "base/error.h"
#include "base/random.h"
#include "channel/information.h"
#include "channel/vector.h"

#define ROWS 256
#define BLOCKS_PER_BATCH 8 /* the dispersion is that of ROWS times this many symbols */
#define MAX_WORK 4e9       /* edges times symbols: under a second */
#define STANDARD_ERRORS 3
#define LEAST_WEIGHT 1e-13F /* keeps products clear of denormals */
#define LEAST_EXPONENT (-30.0F)

typedef struct {
    lane_row y[ROWS];
    lane_row ones[ROWS];
    lane_row density[ROWS];
    uint8_t path[LANES][ROWS];
    const upolar_channel *channel;
    const upolar_input_law *law;
    lane_row *weights; /* by law */
    lane_row *given;   /* by state, given the input */
    lane_row *summed;  /* by state and input history */
    lane_row *next;
    upolar_simulator *simulators[LANES];
    unsigned history[LANES];
    uint64_t random;
    vector_level level;
    float log_sigma[];
} run;

VECTOR_INLINE void weigh_gaussians(run *r, const float *restrict y, const float *restrict on)
{
    const upolar_channel *channel = r->channel;
    lane_row peak;
    EACH_LANE(l) peak[l] = -INFINITY;
    for (size_t i = 0; i < channel->law_count; i++) {
        if (channel->laws[i].discrete)
            continue;
        const float mean = (float)channel->laws[i].mean, log_sigma = r->log_sigma[i];
        const float precision = 1 / (float)channel->laws[i].sigma;
        float *restrict weight = r->weights[i];
        EACH_LANE(l)
        {
            const float z = (y[l] - mean) * precision;
            weight[l] = -0.5F * z * z - log_sigma;
            peak[l] = vector_max(peak[l], weight[l]);
        }
    }
    for (size_t i = 0; i < channel->law_count; i++) {
        float *restrict weight = r->weights[i];
        if (!channel->laws[i].discrete)
            EACH_LANE(l)
        weight[l] = on[l] * vector_exp(vector_max(weight[l] - peak[l], LEAST_EXPONENT));
    }
}

VECTOR_INLINE void weigh(run *r, const float *restrict y)
{
    const upolar_channel *channel = r->channel;
    lane_row continuous;
    EACH_LANE(l) continuous[l] = 1;
    memset(r->weights, 0, channel->law_count * sizeof(lane_row));
    for (size_t letter = 0; letter < channel->alphabet_size; letter++) {
        const float value = channel->alphabet[letter];
        EACH_LANE(l) continuous[l] = y[l] == value ? 0 : continuous[l];
        for (size_t i = 0; i < channel->law_count; i++) {
            const float mass =
                channel->laws[i].discrete ? (float)channel->laws[i].masses[letter] : 0;
            float *restrict weight = r->weights[i];
            EACH_LANE(l) weight[l] = y[l] == value ? mass : weight[l];
        }
    }
    weigh_gaussians(r, y, continuous);
}

/* Moves `next` to `alpha`, scaled to add up to 1, and writes the sum that it had. */
VECTOR_INLINE void advance(lane_row *restrict alpha, lane_row *restrict next, size_t count,
                           float *restrict sum)
{
    lane_row scale;
    EACH_LANE(l) sum[l] = 1e-36F;
    for (size_t s = 0; s < count; s++)
        EACH_LANE(l) sum[l] += next[s][l];
    EACH_LANE(l) scale[l] = 1 / sum[l];
    for (size_t s = 0; s < count; s++)
        EACH_LANE(l)
        {
            alpha[s][l] = vector_max(next[s][l] * scale[l], LEAST_WEIGHT);
            next[s][l] = 0;
        }
}

VECTOR_INLINE void add_product(float *restrict to, float factor, const float *from,
                               const float *weight)
{
    EACH_LANE(l) to[l] += factor * weight[l] * from[l];
}

VECTOR_INLINE void forward(run *r)
{
    const upolar_channel *channel = r->channel;
    const size_t histories = (size_t)1 << r->law->order;
    for (size_t t = 0; t < ROWS; t++) {
        lane_row given, summed;
        weigh(r, r->y[t]);
        for (size_t i = 0; i < channel->edge_count; i++) {
            const channel_edge edge = channel->edges[i];
            const float bit = edge.bit, *weight = r->weights[edge.law];
            EACH_LANE(l) given[l] = r->ones[t][l] == bit ? weight[l] : 0;
            add_product(r->next[edge.to], (float)edge.probability, r->given[edge.from], given);
        }
        advance(r->given, r->next, channel->states, given);
        for (size_t i = 0; i < channel->edge_count; i++) {
            const channel_edge edge = channel->edges[i];
            for (size_t h = 0; h < histories; h++) {
                const double p_bit = edge.bit ? r->law->p_one[h] : 1 - r->law->p_one[h];
                add_product(r->next[edge.to * histories + ((2 * h + edge.bit) & (histories - 1))],
                            (float)(edge.probability * p_bit), r->summed[edge.from * histories + h],
                            r->weights[edge.law]);
            }
        }
        advance(r->summed, r->next, channel->states * histories, summed);
        EACH_LANE(l) r->density[t][l] = vector_log(given[l] / summed[l]);
    }
}

VECTOR_VARIANTS(forward, run);

static void draw_input(run *r, size_t lane, uint8_t *bits)
{
    const upolar_input_law *law = r->law;
    if (law->order == 0 && law->p_one[0] == 0.5) {
        for (size_t t = 0; t < ROWS; t += 8) {
            const uint64_t eight = random_next(&r->random) & UINT64_C(0x0101010101010101);
            memcpy(bits + t, &eight, sizeof eight);
        }
        return;
    }
    for (size_t t = 0; t < ROWS; t++) {
        bits[t] = random_uniform(&r->random) < law->p_one[r->history[lane]];
        r->history[lane] = (2 * r->history[lane] + bits[t]) & ((1U << law->order) - 1);
    }
}

static void run_block(run *r)
{
    for (size_t lane = 0; lane < LANES; lane++) {
        uint8_t bits[ROWS];
        float y[ROWS];
        draw_input(r, lane, bits);
        upolar_simulator_run(r->simulators[lane], bits, ROWS, y, r->path[lane]);
        for (size_t t = 0; t < ROWS; t++) {
            r->y[t][lane] = y[t];
            r->ones[t][lane] = bits[t];
        }
    }
    forward_at[r->level](r);
}

static void run_destroy(run *r)
{
    if (!r)
        return;
    for (size_t lane = 0; lane < LANES; lane++)
        upolar_simulator_destroy(r->simulators[lane]);
    free(r->weights);
    free(r);
}

/* Lanes start in each state that has a share in turn, so that the slowest chain visits them. */
static bool start_lanes(run *r, const double *shares, upolar_error *error)
{
    upolar_channel started = *r->channel;
    for (unsigned lane = 0, state = 0; lane < LANES; lane++) {
        do
            state = (state + 1) % started.states;
        while (shares[state] == 0);
        for (unsigned s = 0; s < started.states; s++)
            started.start[s] = s == state;
        r->simulators[lane] = upolar_simulator_create(&started, lane, error);
        if (!r->simulators[lane])
            return false;
    }
    return true;
}

static run *run_create(const upolar_channel *channel, const upolar_input_law *law,
                       const double *shares, upolar_error *error)
{
    const size_t joint = (size_t)channel->states << law->order;
    run *r = calloc(1, sizeof *r + channel->law_count * sizeof(float));
    if (r)
        r->weights = calloc(channel->law_count + channel->states + 2 * joint, sizeof(lane_row));
    if (!r || !r->weights) {
        run_destroy(r);
        upolar_fail_memory(error);
        return NULL;
    }
    r->channel = channel;
    r->law = law;
    r->level = upolar_vector_level();
    r->given = r->weights + channel->law_count;
    r->summed = r->given + channel->states;
    r->next = r->summed + joint;
    for (size_t s = 0; s < channel->states + joint; s++)
        EACH_LANE(l) r->given[s][l] = 1;
    for (size_t i = 0; i < channel->law_count; i++)
        r->log_sigma[i] = channel->laws[i].discrete ? 0 : vector_log((float)channel->laws[i].sigma);
    if (start_lanes(r, shares, error))
        return r;
    run_destroy(r);
    return NULL;
}

/* In nats. A batch is one lane's share of BLOCKS_PER_BATCH blocks. */
typedef struct {
    double sum[UPOLAR_MAX_STATES];
    double visits[UPOLAR_MAX_STATES];
    double batches;
    double total;
    double total_squared;
    double residual_squared; /* of batches, about the means of their states */
} tally;

static void run_batches(run *r, bool by_state, tally *all)
{
    float sum[UPOLAR_MAX_STATES][LANES] = {{0}}, visits[UPOLAR_MAX_STATES][LANES] = {{0}};
    const unsigned mask = by_state ? UINT8_MAX : 0, states = r->channel->states;
    for (int block = 0; block < BLOCKS_PER_BATCH; block++) {
        run_block(r);
        for (size_t t = 0; t < ROWS; t++)
            for (size_t l = 0; l < LANES; l++) {
                sum[r->path[l][t] & mask][l] += r->density[t][l];
                visits[r->path[l][t] & mask][l]++;
            }
    }
    for (unsigned s = 0; s < states; s++)
        for (size_t l = 0; l < LANES; l++) {
            all->sum[s] += sum[s][l];
            all->visits[s] += visits[s][l];
        }
    for (size_t l = 0; l < LANES; l++) {
        double total = 0, expected = 0;
        for (unsigned s = 0; s < states; s++) {
            total += sum[s][l];
            expected += visits[s][l] * all->sum[s] / fmax(all->visits[s], 1);
        }
        all->total += total;
        all->total_squared += total * total;
        all->residual_squared += (total - expected) * (total - expected);
    }
    all->batches += LANES;
}

static upolar_information conclude(const tally *all, const double *shares, unsigned states)
{
    double rate = 0, covered = 0;
    for (unsigned s = 0; s < states; s++)
        if (all->visits[s] > 0) {
            rate += shares[s] * all->sum[s] / all->visits[s];
            covered += shares[s];
        }
    const double variance =
        (all->total_squared - all->total * all->total / all->batches) / (all->batches - 1);
    return (upolar_information){fmin(fmax(rate / covered / LN_2, 0), 1),
                                fmax(variance, 0) / (ROWS * BLOCKS_PER_BATCH) / (LN_2 * LN_2)};
}

upolar_status upolar_information_by_simulation(const upolar_channel *channel,
                                               const upolar_input_law *law, double tolerance,
                                               upolar_information *information, upolar_error *error)
{
    double shares[UPOLAR_MAX_STATES];
    upolar_channel_stationary(channel, channel->start, shares);
    run *r = run_create(channel, law, shares, error);
    if (!r)
        return UPOLAR_ERROR_MEMORY;
    /* The shares hold for uniform input, and for any input that cannot move the state. */
    const bool by_state =
        (law->order == 0 && law->p_one[0] == 0.5) || upolar_channel_is_modulated(channel);
    const double work = (double)channel->edge_count * (1 + (1U << law->order)) +
                        (double)channel->law_count * (8 + (double)channel->alphabet_size) + 100;
    tally all = {0};
    double symbols = 0;
    run_block(r); /* to forget the start */
    do {
        run_batches(r, by_state, &all);
        symbols = all.batches * ROWS * BLOCKS_PER_BATCH;
    } while (STANDARD_ERRORS * sqrt(all.residual_squared) / symbols > tolerance * LN_2 &&
             symbols * work < MAX_WORK);
    run_destroy(r);
    *information =
        conclude(&all, by_state ? shares : (const double[]){1}, by_state ? channel->states : 1);
    return UPOLAR_OK;
}
