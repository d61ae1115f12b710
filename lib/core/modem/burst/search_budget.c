/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "modem/burst/search_budget.h"

/* See tests/benchmarks/modem_speed.py, "budget". These are for each symbol of input: */
#define NOTCH_COST 0.6
#define TONES_COST 0.4 /* of watching them */
#define IMPULSE_COST 0.6
#define BESIDE_NOTCHES 0.75 /* is left for all else */
/* These are for each symbol of a header that fails or is read, and each from its first to last. */
#define FAILED_COST 16.0
#define READ_COST 2.5
#define SPAN_COST 2.0
#define HOLDING_COST 0.03 /* for each symbol of a burst */
#define FINDING_COST 10.0 /* for each copy */
#define MASKED_COST 120.0 /* for each start */
/* Dear tries leave something for cheap ones, which are also likelier to succeed. */
#define SAVED_TRIES 4.0

void upolar_budget_set(search_budget *budget, double limit, const header_shape *copy,
                       notch_bank *notches)
{
    budget->limit = limit;
    budget->most = 3 * SAVED_TRIES * (FAILED_COST + SPAN_COST) * (double)upolar_longest_head(copy);
    budget->savings = budget->most;
    const double affordable = fmax(0, (limit - BESIDE_NOTCHES - TONES_COST) / NOTCH_COST);
    notches->limit = limit > 0 ? (size_t)fmin(affordable, MAX_TONES) : MAX_TONES;
}

void upolar_budget_hop(search_budget *budget, const notch_bank *notches,
                       const impulse_filter *impulses)
{
    const double cleaning = NOTCH_COST * (double)notches->count +
                            (notches->finder.count ? TONES_COST : 0) +
                            (impulses->found ? IMPULSE_COST : 0);
    const double earned = SEARCH_HOP * fmax(0, budget->limit - cleaning) / 2;
    budget->spent += SEARCH_HOP * cleaning;
    /* A debt would deafen it to the next burst. */
    budget->savings = fmax(0, fmin(budget->most, budget->savings + earned));
    budget->skipped += notches_overflow(notches);
}

double upolar_finding_cost(const header_candidate *candidate)
{
    return FINDING_COST * (double)candidate->copies;
}

double upolar_header_cost(const header_candidate *candidate, const header_shape *copy, bool read)
{
    const double symbols = (double)(candidate->copies * copy->length);
    const double span = (double)((candidate->copies - 1) * candidate->period + copy->length);
    return read ? READ_COST * span : FAILED_COST * symbols + SPAN_COST * span;
}

double upolar_masked_cost(size_t starts)
{
    return MASKED_COST * (double)starts;
}

double upolar_holding_cost(double symbols)
{
    return HOLDING_COST * symbols;
}

bool upolar_budget_allows(search_budget *budget, double cost, bool likely)
{
    const double kept = likely ? 0 : budget->most / 3;
    const bool allows = budget->limit == 0 || kept + SAVED_TRIES * cost <= budget->savings;
    budget->skipped += !allows;
    return allows;
}
