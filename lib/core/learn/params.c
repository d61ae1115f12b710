/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "learn/params.h"

#include <math.h>
#include <stdio.h>

#define CLEAN_QUALITY 1.6    /* a gain of three sigma */
#define NEARLY_AS_STRONG 0.8 /* equal taps come out of a short fit this far apart */
/* A sample this many sigmas past twice the largest mean comes from no state. */
#define REACH_SIGMAS 6

double upolar_model_mean(const fit_model *model, unsigned regime, unsigned sent)
{
    const double *taps = model->regimes[regime].taps;
    double mean = model->offset;
    for (unsigned i = 0; i < model->taps; i++)
        mean += sent >> i & 1 ? taps[i] : -taps[i];
    return mean;
}

unsigned upolar_model_parameters(const fit_model *model)
{
    const unsigned regimes = model->regime_count;
    const unsigned common = regimes * (regimes - 1) + regimes * model->has_erasures;
    if (model->hard)
        return common + regimes;
    return common + model->has_offset + model->taps * (model->tie == TIE_TAPS ? 1 : regimes) +
           (model->tie == TIE_SIGMA ? 1 : regimes);
}

/* What a regime would carry if it were known, and with Gaussian input: this can pass 1. */
static double quality(const fit_model *model, const upolar_regime *regime)
{
    if (model->hard) {
        const double p = fmin(fmax((regime->flip[0] + regime->flip[1]) / 2, 1e-12), 1 - 1e-12);
        return (1 - regime->erase) * (1 + p * log2(p) + (1 - p) * log2(1 - p));
    }
    double power = 0;
    for (unsigned i = 0; i < model->taps; i++)
        power += regime->taps[i] * regime->taps[i];
    return (1 - regime->erase) * log2(1 + power / (regime->sigma * regime->sigma)) / 2;
}

double upolar_model_ceiling(const fit_model *model)
{
    double rate = 0;
    for (unsigned r = 0; r < model->regime_count; r++)
        rate += model->regimes[r].share * fmin(quality(model, &model->regimes[r]), 1);
    return rate;
}

unsigned upolar_model_clean_regimes(const fit_model *model)
{
    unsigned clean = 0;
    for (unsigned r = 0; r < model->regime_count; r++)
        clean += quality(model, &model->regimes[r]) > CLEAN_QUALITY;
    return clean;
}

void upolar_model_amplify(fit_model *model, double factor)
{
    model->offset *= factor;
    model->scale *= factor;
    for (unsigned r = 0; r < model->regime_count; r++) {
        model->regimes[r].sigma *= factor;
        for (unsigned i = 0; i < model->taps; i++)
            model->regimes[r].taps[i] *= factor;
    }
}

unsigned upolar_model_main_tap(const fit_model *model)
{
    const double *taps = model->regimes[0].taps;
    double strongest = 0;
    for (unsigned i = 0; i < model->taps; i++)
        strongest = fmax(strongest, fabs(taps[i]));
    unsigned tap = 0;
    while (fabs(taps[tap]) < NEARLY_AS_STRONG * strongest)
        tap++;
    return tap;
}

void upolar_model_negate(fit_model *model)
{
    for (unsigned r = 0; r < model->regime_count; r++)
        for (unsigned i = 0; i < model->taps; i++)
            model->regimes[r].taps[i] *= -1;
}

void upolar_model_sort(fit_model *model)
{
    const fit_model old = *model;
    double qualities[MAX_REGIMES];
    unsigned rank[MAX_REGIMES] = {0};
    for (unsigned r = 0; r < old.regime_count; r++) {
        qualities[r] = quality(&old, &old.regimes[r]);
        for (unsigned earlier = 0; earlier < r; earlier++)
            rank[qualities[r] > qualities[earlier] ? earlier : r]++;
    }
    for (unsigned r = 0; r < old.regime_count; r++) {
        model->regimes[rank[r]] = old.regimes[r];
        for (unsigned to = 0; to < old.regime_count; to++)
            model->moves[rank[r]][rank[to]] = old.moves[r][to];
    }
}

static double within_limits(double value, double least)
{
    return fmin(fmax(value, least), MAX_AMPLITUDE);
}

static void export_hard_laws(const fit_model *model, double factor, fitted_channel *out)
{
    upolar_channel *channel = &out->channel;
    const float level = (float)within_limits(model->regimes[0].taps[0] * factor, 1e-30);
    const size_t last = model->has_erasures ? 2 : 1;
    channel->alphabet_size = last + 1;
    const float centre = (float)within_limits(model->offset * factor, -MAX_AMPLITUDE);
    channel->alphabet[0] = centre - level;
    channel->alphabet[1] = centre;
    channel->alphabet[last] = centre + level;
    for (unsigned law = 0; law < 2 * model->regime_count; law++) {
        const upolar_regime *regime = &model->regimes[law / 2];
        const unsigned bit = law % 2;
        double *masses = out->masses[law];
        masses[1] = regime->erase;
        masses[bit ? 0 : last] = (1 - regime->erase) * regime->flip[bit];
        masses[bit ? last : 0] = (1 - regime->erase) * (1 - regime->flip[bit]);
        out->laws[channel->law_count++] = (output_law){true, 0, 0, masses};
    }
}

/* The law of an erasure, if there is one, comes last. */
static void export_soft_laws(const fit_model *model, double factor, fitted_channel *out)
{
    upolar_channel *channel = &out->channel;
    for (unsigned r = 0; r < model->regime_count; r++)
        for (unsigned sent = 0; sent < 1U << model->taps; sent++)
            out->laws[channel->law_count++] = (output_law){
                false, within_limits(upolar_model_mean(model, r, sent) * factor, -MAX_AMPLITUDE),
                within_limits(model->regimes[r].sigma * factor, MIN_SIGMA), NULL};
    if (model->has_erasures) {
        channel->alphabet_size = 1;
        out->masses[0][0] = 1;
        out->laws[channel->law_count++] = (output_law){true, 0, 0, out->masses[0]};
    }
}

static void export_edges(const fit_model *model, upolar_channel *channel)
{
    const unsigned histories = histories_of(model->taps);
    for (unsigned i = 0; i < 2 * channel->states; i++)
        for (unsigned to = 0; to < model->regime_count; to++) {
            const unsigned sent = i & (2 * histories - 1);
            const double move = model->moves[i >> model->taps][to];
            const double erase = model->hard ? 0 : model->regimes[to].erase;
            channel_edge edge = {
                (uint8_t)(i / 2), (uint8_t)(to * histories + (sent & (histories - 1))),
                (uint8_t)(i % 2), (uint16_t)(2 * to * histories + sent), move * (1 - erase)};
            channel->edges[channel->edge_count++] = edge;
            edge.law = (uint16_t)(channel->law_count - 1);
            edge.probability = move * erase;
            if (erase > 0)
                channel->edges[channel->edge_count++] = edge;
        }
}

static const char *family_name(const fit_model *model)
{
    if (model->is_llr)
        return "log-likelihood ratios";
    if (model->hard)
        return model->regime_count > 1 ? "hard decisions in bursts" : "hard decisions";
    if (model->regime_count == 1)
        return "Gaussian noise";
    return model->tie == TIE_TAPS    ? "changing noise"
           : model->tie == TIE_SIGMA ? "changing gain"
                                     : "changing gain and noise";
}

const upolar_channel *upolar_model_export(const fit_model *model, double factor,
                                          fitted_channel *out)
{
    upolar_channel *channel = &out->channel;
    *channel = (upolar_channel){.unaligned = model->lead > 0,
                                .lead = model->lead,
                                .states = model_states(model),
                                .edges = out->edges,
                                .laws = out->laws,
                                .name = out->name};
    const unsigned histories = histories_of(model->taps);
    for (unsigned r = 0; r < model->regime_count; r++)
        for (unsigned h = 0; h < histories; h++)
            channel->start[r * histories + h] = model->regimes[r].share / histories;
    if (model->hard)
        export_hard_laws(model, factor, out);
    else
        export_soft_laws(model, factor, out);
    export_edges(model, channel);
    (void)snprintf(out->name, sizeof out->name, "fitted: %s%s%s", family_name(model),
                   model->taps > 1 ? ", echo" : "", model->has_erasures ? ", erasures" : "");
    return channel;
}

conditioning upolar_model_normalise(const fit_model *model, fitted_channel *out)
{
    const float gain = (float)(1 / model->scale);
    const upolar_channel *channel = upolar_model_export(model, gain, out);
    double reach = model->hard || model->is_llr ? INFINITY : 0;
    for (size_t i = 0; i < channel->law_count; i++)
        reach =
            fmax(reach, 2 * fabs(channel->laws[i].mean) + REACH_SIGMAS * channel->laws[i].sigma);
    return (conditioning){gain, (float)reach, (float)model->rail, (float)model->past_rail};
}
