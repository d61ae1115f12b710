/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_MODEM_SEARCH_BUDGET_H
#define UPOLAR_MODEM_SEARCH_BUDGET_H

/*
 * The search's work that depends on the input, in the units of the work budget. Carriers and
 * impulses come first, and headers may take half of the rest. The bodies get what is left.
 */

#include "dsp/notch.h"
#include "modem/burst/header_search.h"

typedef struct {
    double limit; /* for each symbol of input, or 0 for none */
    double most;  /* that can be saved */
    double savings;
    double spent;     /* since the first sample */
    uint64_t skipped; /* places that were not searched, or only among carriers that were left */
} search_budget;

/* Also limits the notches to what the budget can pay for. */
void upolar_budget_set(search_budget *budget, double limit, const header_shape *copy,
                       notch_bank *notches);
/* After each hop: earns its share, and pays for the carriers and impulses in it. */
void upolar_budget_hop(search_budget *budget, const notch_bank *notches,
                       const impulse_filter *impulses);

/* What it costs to find a candidate, and to try one that has a header or none. */
double upolar_finding_cost(const header_candidate *candidate);
double upolar_header_cost(const header_candidate *candidate, const header_shape *copy, bool read);
/* Likewise for a masked search over so many starts. */
double upolar_masked_cost(size_t starts);
/* And to hold a burst of so many symbols, and hand it over. */
double upolar_holding_cost(double symbols);

/* A third of the savings is kept for tries that are `likely` to succeed. A refusal is counted. */
bool upolar_budget_allows(search_budget *budget, double cost, bool likely);

static inline void budget_pay(search_budget *budget, double cost)
{
    budget->savings -= cost;
    budget->spent += cost;
}

#endif
