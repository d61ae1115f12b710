/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/symbols/bit_map.h"

#define SAME_POINT 1e-6F /* a squared distance, far below any noise */

/* The layout's label for the demapper's label 0, and the change that each of its bits makes. */
typedef struct {
    unsigned zero;
    unsigned changes[2 * MAX_AXIS_BITS];
} relabelling;

static iq gray_point(const constellation *gray, unsigned label)
{
    uint8_t bits[2 * MAX_AXIS_BITS];
    for (unsigned i = 0; i < gray->bits; i++)
        bits[i] = label >> (gray->bits - 1 - i) & 1U;
    return upolar_constellation_map(gray, bits);
}

static bool is_near(iq a, iq b)
{
    return iq_power(iq_sub(a, b)) < SAME_POINT;
}

/* Whether the points are the Gray-coded ones, turned so that point `zero` has label 0. */
static bool relabel(const iq *points, const constellation *gray, iq turn, relabelling *labels)
{
    const unsigned bits = gray->bits;
    for (unsigned i = 0; i < bits; i++) {
        const iq neighbour = iq_mul(turn, gray_point(gray, 1U << (bits - 1 - i)));
        labels->changes[i] = 0;
        for (unsigned change = 1; change < 1U << bits; change *= 2)
            if (is_near(points[labels->zero ^ change], neighbour))
                labels->changes[i] = change;
        if (labels->changes[i] == 0)
            return false;
    }
    for (unsigned label = 0; label < 1U << bits; label++) {
        unsigned own = labels->zero;
        for (unsigned i = 0; i < bits; i++)
            own ^= label >> (bits - 1 - i) & 1U ? labels->changes[i] : 0;
        if (!is_near(points[own], iq_mul(turn, gray_point(gray, label))))
            return false;
    }
    return true;
}

static relabelling choose_shape(bit_map *map, const iq *points, unsigned bits)
{
    relabelling labels = {0};
    for (; constellation_exists(bits) && labels.zero < 1U << bits; labels.zero++) {
        map->shape = upolar_constellation(bits);
        map->turn = iq_unit(iq_mul_conj(points[labels.zero], gray_point(&map->shape, 0)));
        if (relabel(points, &map->shape, map->turn, &labels))
            return labels;
    }
    map->shape = (constellation){.bits = bits, .points = points};
    for (unsigned label = 0; label < 1U << bits; label++)
        map->shape.mean = iq_add(map->shape.mean, iq_scale(points[label], 1 / (float)(1U << bits)));
    map->turn = (iq){1, 0};
    labels.zero = 0;
    for (unsigned i = 0; i < bits; i++)
        labels.changes[i] = 1U << (bits - 1 - i);
    return labels;
}

void upolar_bit_map_init(bit_map *map, arena *memory, const symbol_layout *layout)
{
    const unsigned bits = layout->bits;
    const size_t n = upolar_code_n(layout->code);
    const size_t frame_bits = layout->data_symbols * bits;
    iq *points = upolar_arena_take(memory, (size_t)1 << bits, sizeof(iq));
    map->code_bits = upolar_arena_take(memory, frame_bits, sizeof(uint32_t));
    map->signs = upolar_arena_take(memory, layout->frames * frame_bits, sizeof(float));
    if (memory->failed)
        return;
    for (size_t label = 0; label < (size_t)1 << bits; label++)
        points[label] = iq_scale_and_clip(layout->points[label], 1 / layout->amplitude, INFINITY);
    const relabelling labels = choose_shape(map, points, bits);
    for (unsigned i = 0; i < bits; i++) {
        const unsigned change = labels.changes[i];
        for (size_t first = 0; first < frame_bits; first += bits) {
            const size_t own = first + bits - 1 - (size_t)__builtin_ctz(change);
            map->code_bits[first + i] = own < n ? layout->interleaver[own] : (uint32_t)n;
        }
        for (size_t symbol = 0; symbol < layout->frames * layout->data_symbols; symbol++) {
            const unsigned flips = layout->scrambler[layout_data_place(symbol)] ^ labels.zero;
            map->signs[symbol * bits + i] = flips & change ? -1 : 1;
        }
    }
}
