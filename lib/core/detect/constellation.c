/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "detect/constellation.h"

#include <string.h>

constellation upolar_constellation(unsigned bits)
{
    constellation shape = {.bits = bits, .axis_bits = (bits + 1) / 2};
    const unsigned count = 1U << shape.axis_bits;
    const double power = (count * count - 1) / 3.0 * (bits == 1 ? 1 : 2);
    for (unsigned i = 0; i < count; i++)
        shape.levels[i ^ i >> 1] = (float)((2.0 * i + 1 - count) / sqrt(power));
    return shape;
}

static unsigned label_of(const uint8_t *bits, unsigned count)
{
    unsigned label = 0;
    for (unsigned i = 0; i < count; i++)
        label = label << 1 | (bits[i] & 1U);
    return label;
}

iq upolar_constellation_map(const constellation *shape, const uint8_t *bits)
{
    const unsigned half = shape->axis_bits;
    if (shape->points)
        return shape->points[label_of(bits, shape->bits)];
    return (iq){shape->levels[label_of(bits, half)],
                shape->bits > 1 ? shape->levels[label_of(bits + half, half)] : 0};
}

/* Square QAM is two constellations on a line, so each of its axes takes a lane. */
typedef struct {
    seen_points lanes;
    iq levels[1 << MAX_AXIS_BITS];
    unsigned shift; /* from a lane to its symbol */
    size_t count;   /* of all lanes */
} lane_plan;

static void plan_lanes(const constellation *shape, size_t symbols, lane_plan *plan)
{
    memset(plan, 0, sizeof *plan);
    for (size_t label = 0; !shape->points && label < (size_t)1 << shape->axis_bits; label++)
        plan->levels[label].re = shape->levels[label];
    plan->lanes.points = shape->points ? shape->points : plan->levels;
    plan->lanes.bits = shape->points ? shape->bits : shape->axis_bits;
    plan->shift = plan->lanes.bits < shape->bits;
    plan->count = symbols << plan->shift;
}

/* Returns how many lanes there are from `first` on. The rest keep what they had. */
static size_t fill_lanes(lane_plan *plan, const noisy_symbols *symbols, size_t first)
{
    seen_points *lanes = &plan->lanes;
    const size_t count = plan->count - first < LANES ? plan->count - first : LANES;
    if (symbols->seen && plan->shift) {
        memcpy(lanes->re, symbols->seen + first / 2, count * sizeof(float));
        for (size_t i = 0; i < count; i += 2)
            lanes->precisions[i] = lanes->precisions[i + 1] = symbols->precisions[(first + i) / 2];
    } else if (symbols->seen) {
        for (size_t i = 0; i < count; i++) {
            lanes->re[i] = symbols->seen[first + i].re;
            lanes->im[i] = symbols->seen[first + i].im;
            lanes->precisions[i] = symbols->precisions[first + i];
        }
    }
    for (size_t bit = 0; symbols->priors && bit < lanes->bits; bit++)
        for (size_t i = 0; i < count; i++)
            lanes->priors[bit][i] = symbols->priors[(first + i) * lanes->bits + bit];
    return count;
}

static float cut(float llr)
{
    const float below = llr > 2 * SURE_LLR ? 2 * SURE_LLR : llr;
    return below < -2 * SURE_LLR ? -2 * SURE_LLR : below;
}

/* With a bit on each axis, the LLRs are the samples but for a factor. */
static void demap_signs(const constellation *shape, const noisy_symbols *symbols,
                        float *restrict llrs)
{
    const float slope = 4 * shape->levels[1];
    const float *restrict parts = (const float *)symbols->seen;
    const float *restrict precisions = symbols->precisions;
    const size_t count = symbols->count;
    if (shape->bits == 1)
        for (size_t i = 0; i < count; i++)
            llrs[i] = cut(slope * precisions[i] * parts[2 * i]);
    else
        for (size_t i = 0; i < count; i++)
            for (size_t axis = 0; axis < 2; axis++)
                llrs[2 * i + axis] = cut(slope * precisions[i] * parts[2 * i + axis]);
}

void upolar_constellation_demap(const constellation *shape, const kernel_table *kernels,
                                const noisy_symbols *symbols, float *llrs)
{
    if (!shape->points && shape->axis_bits == 1 && symbols->seen) {
        demap_signs(shape, symbols, llrs);
        return;
    }
    lane_plan plan;
    plan_lanes(shape, symbols->count, &plan);
    const size_t bits = plan.lanes.bits;
    for (size_t first = 0; first < plan.count; first += LANES) {
        lane_row rows[MAX_LABEL_BITS];
        const size_t count = fill_lanes(&plan, symbols, first);
        kernels->demap(&plan.lanes, rows);
        for (size_t bit = 0; bit < bits; bit++)
            for (size_t i = 0; i < count; i++)
                llrs[(first + i) * bits + bit] = rows[bit][i];
    }
}

void upolar_constellation_soften(const constellation *shape, const kernel_table *kernels,
                                 const noisy_symbols *symbols, soft_symbol *soft)
{
    lane_plan plan;
    plan_lanes(shape, symbols->count, &plan);
    for (size_t first = 0; first < plan.count; first += LANES) {
        lane_row rows[3];
        const size_t count = fill_lanes(&plan, symbols, first);
        kernels->soften(&plan.lanes, rows);
        for (size_t i = 0; !plan.shift && i < count; i++)
            *soft++ = (soft_symbol){{rows[0][i], rows[1][i]}, rows[2][i]};
        for (size_t i = 0; plan.shift && i < count; i += 2)
            *soft++ = (soft_symbol){{rows[0][i], rows[0][i + 1]}, rows[2][i] + rows[2][i + 1]};
    }
}
