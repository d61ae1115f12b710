/* SPDX-License-Identifier: GPL-3.0-or-later */

/* A close look at a candidate's known symbols. Like the search, it uses their phases only. */

#include "modem/frame/frame.h"

/* Later pilots may have drifted off their sampling instants, which are not fitted yet. */
#define MAX_PILOTS 136
#define PREAMBLE_RUN 8 /* symbols summed before the offsets are tried */
#define MAX_TERMS (MAX_PREAMBLE / PREAMBLE_RUN + MAX_PILOTS)
#define OVERSAMPLING 8 /* offsets tried within one cycle over the symbols used */

/* Known symbol `index` as received, divided by what was sent and by the carrier. */
static iq known_phase(const received_frame *frame, double start, size_t index)
{
    const double at = frame->layout.known_at[index];
    const iq sample = iq_unit(frame_sample(frame, start + 2 * at * (1 + frame->drift)));
    return iq_mul_conj(sample, iq_mul(frame->layout.known[index], iq_turn(frame->offset * at)));
}

static iq known_sum(const received_frame *frame, double start, size_t first, size_t count)
{
    iq sum = {0, 0};
    for (size_t i = first; i < first + count; i++)
        sum = iq_add(sum, known_phase(frame, start, i));
    return sum;
}

void upolar_frame_centre(received_frame *frame)
{
    const double step = 0.5;
    float height[3];
    for (int i = 0; i < 3; i++)
        height[i] = sqrtf(iq_power(
            known_sum(frame, frame->start + (i - 1) * step, 0, frame->layout.format.preamble)));
    const double curvature = 2 * height[1] - height[0] - height[2];
    if (curvature > 0)
        frame->start += step * fmax(-1.5, fmin(1.5, (height[2] - height[0]) / (2 * curvature)));
}

/* Sums of known symbols that turn, each at its own pace, as the trial offset rises. */
typedef struct {
    size_t count;
    iq value[MAX_TERMS];
    iq turn[MAX_TERMS];
} offset_terms;

static void add_term(offset_terms *terms, iq value, double at, double lowest, double step)
{
    terms->value[terms->count] = iq_mul(value, iq_turn(-lowest * at));
    terms->turn[terms->count++] = iq_turn(-step * at);
}

static iq sum_and_turn(offset_terms *terms, size_t first, size_t end)
{
    iq sum = {0, 0};
    for (size_t i = first; i < end; i++) {
        sum = iq_add(sum, terms->value[i]);
        terms->value[i] = iq_mul(terms->value[i], terms->turn[i]);
    }
    return sum;
}

known_scores upolar_frame_acquire(received_frame *frame)
{
    const frame_layout *layout = &frame->layout;
    const size_t preamble = layout->format.preamble;
    const size_t all_pilots = layout->known_count - preamble;
    const size_t pilots = all_pilots < MAX_PILOTS ? all_pilots : MAX_PILOTS;
    const double step = 1.0 / (OVERSAMPLING * layout->known_at[preamble + pilots - 1]);
    const int reach = (int)(0.6 / (double)preamble / step); /* a little over a bin of the search */

    offset_terms terms = {0};
    for (size_t i = 0; i < preamble; i += PREAMBLE_RUN)
        add_term(&terms, known_sum(frame, frame->start, i, PREAMBLE_RUN),
                 (double)i + (PREAMBLE_RUN - 1) / 2.0, -reach * step, step);
    const size_t runs = terms.count;
    for (size_t i = preamble; i < preamble + pilots; i++)
        add_term(&terms, known_phase(frame, frame->start, i), layout->known_at[i], -reach * step,
                 step);

    known_scores best = {0, 0};
    float best_total = 0;
    int best_trial = 0;
    for (int trial = -reach; trial <= reach; trial++) {
        const iq head = sum_and_turn(&terms, 0, runs);
        const iq tail = sum_and_turn(&terms, runs, terms.count);
        const known_scores scores = {iq_power(head) / (float)preamble,
                                     iq_power(tail) / (float)pilots};
        /* The joint sum is the sharper on a steady channel, and the separate ones in a fade. */
        const float total = scores.preamble + scores.pilots +
                            iq_power(iq_add(head, tail)) / (float)(preamble + pilots);
        if (total > best_total) {
            best_total = total;
            best_trial = trial;
            best = scores;
        }
    }
    frame->offset += best_trial * step;
    frame->coherence = best.preamble / (float)preamble;
    return best;
}
