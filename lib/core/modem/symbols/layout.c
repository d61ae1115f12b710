/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/symbols/layout.h"

#include <string.h>

#include "base/error.h"
#include "base/random.h"

#define LEAST_CYCLE_DATA 1920 /* symbols: with 128 pilots, no shift of the cycle resembles it */
#define SCRAMBLER_SEED 1
#define INTERLEAVER_SEED 2

static upolar_status take_points(symbol_layout *layout, const float *points, size_t count,
                                 upolar_error *error)
{
    if (!points || count < 2 || count > MAX_POINTS || (count & (count - 1)) != 0)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "a constellation must have 2, 4, 8 ... %d points, not %zu", MAX_POINTS,
                           points ? count : 0);
    memcpy(layout->points, points, count * sizeof(iq));
    double power = 0;
    for (size_t i = 0; i < count; i++) {
        const iq point = layout->points[i];
        if (!isfinite(point.re) || !isfinite(point.im))
            return upolar_fail(error, UPOLAR_ERROR_INVALID,
                               "point %zu of the constellation is not finite", i);
        for (size_t j = 0; j < i; j++)
            if (point.re == layout->points[j].re && point.im == layout->points[j].im)
                return upolar_fail(error, UPOLAR_ERROR_INVALID,
                                   "points %zu and %zu of the constellation are both %g%+gj", j, i,
                                   (double)point.re, (double)point.im);
        power += iq_wide_power(point);
    }
    layout->bits = (unsigned)__builtin_ctzll(count);
    layout->amplitude = sqrt(power / (double)count);
    return UPOLAR_OK;
}

upolar_status upolar_symbol_layout_init(symbol_layout *layout, arena *memory,
                                        const upolar_code *code, const float *points, size_t count,
                                        upolar_error *error)
{
    if (!code)
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "symbols need a code");
    if (take_points(layout, points, count, error) != UPOLAR_OK)
        return UPOLAR_ERROR_INVALID;
    const size_t n = upolar_code_n(code);
    layout->code = code;
    layout->data_symbols = (n - 1) / layout->bits + 1;
    layout->frames = (LEAST_CYCLE_DATA - 1) / layout->data_symbols + 1;
    layout->pilots = (layout->frames * layout->data_symbols - 1) / (PILOT_SPACING - 1) + 1;
    layout->cycle = layout->pilots * PILOT_SPACING;
    layout->scrambler = upolar_arena_take(memory, layout->cycle, 1);
    layout->interleaver = upolar_arena_take(memory, n, sizeof(uint32_t));
    if (memory->failed)
        return upolar_fail_memory(error);
    for (size_t place = 0; place < layout->cycle; place++)
        layout->scrambler[place] =
            (uint8_t)(random_at(SCRAMBLER_SEED, place) >> (64 - layout->bits));
    for (size_t i = 0; i < n; i++) {
        const size_t other = random_at(INTERLEAVER_SEED, i) % (i + 1);
        layout->interleaver[i] = other < i ? layout->interleaver[other] : 0;
        layout->interleaver[other] = (uint32_t)i;
    }
    return UPOLAR_OK;
}

uint64_t upolar_symbol_frame_start(const symbol_layout *layout, uint64_t frame)
{
    const uint64_t data = frame % layout->frames * layout->data_symbols;
    return frame / layout->frames * layout->cycle + data +
           (data + PILOT_SPACING - 2) / (PILOT_SPACING - 1);
}
