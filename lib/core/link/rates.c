/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/rates.h"

#include <math.h>

#include "base/iq.h"
#include "link/harq/harq.h"
#include "link/harq/information.h"

/* The weight of a new report, or of a new outcome, in what is averaged. */
#define SMOOTHING 0.3
/* Reports weigh as their bursts' parts of the longest. Short ones still age the older reports. */
#define HEADER_SHARE 0.02
#define IDLE_SHARE 0.2
/* Where paths fade, a header tells little of what a body will meet: the first block is short. */
#define PROBE_SHARE 0.25
#define PROBE_EXCHANGES 3   /* but not beside what an exchange costs */
#define PROBE_MARGIN_DB 1.2 /* the headers that were heard are those that met no fade */
#define FIRST_FADING_SIGMA 0.6
/* Between bursts a fading channel goes back this part of the way to its mean. */
#define REVERSION 0.4
#define SHORT_WEIGHT 0.25       /* of the last report, if its burst met only one of many fades */
#define LARGEST_RESIDUAL_DB 8.0 /* so that one wild report does not lengthen all headers */
#define MEASURING_DB 0.5        /* about the error of a report */
/* A first burst's rate is chosen among forecasts so many sigmas apart, on either side. */
#define FORECAST_STEP 0.25
#define FORECASTS 21
#define LEAST_SIGMA_DB 0.15
/* A block that fails takes so many more exchanges, in which its code bits are worth less. */
#define RETRY_ROUNDS 2.0
#define RETRY_PRICE 1.5
/* A retry that brings too little costs an exchange, and one that brings too much is waste: a long
 * one aims high, in sigmas. No first burst aims higher. */
#define UPPER_SIGMAS 0.75
/* But a burst under this part of the longest costs less than a turnaround more: aim low. */
#define SHORT_EXTENSION 8
#define LOWER_SIGMAS 0.5
#define UPPER_ATTEMPTS 3 /* so that some are left */

/* A header is lost in a fade that a long body would outlast. */
#define HEADER_MARGIN_DB 2.0
#define HEADER_SIGMAS 1.3
#define BODY_PER_HEADER 32
#define BODY_PER_TWO_HEADERS 6 /* on a preset: a crash of static can hide any one */
#define MISS_DB 6.0
#define HEADER_FADING_DB 1.0 /* a preset's sigma until reports show it */
#define FADING_DB 1.0        /* a sigma above this is no error of measurement */

#define SYMBOLS_PER_HEADER_BIT 2 /* in each copy; rounded up */
#define MIN_BODY ((size_t)64)    /* symbols */
/* A body that is not full is made this much longer, which costs less than a second try. */
#define SPARE_SYMBOLS 32
#define SHORT_BODY_PILOTS 400 /* at most: about the cost of a header */
#define SPARE_LOAD 0.97
#define HIGHEST_RATE 0.97
/* A preset's peaks are cut, which no strong signal makes up for: its codes' rates rise by steps. */
#define FIRST_PRESET_RATE 0.86
#define RATE_STEP 0.015
/* Against its own failure a retry is longer by parts of the first burst and of itself, but by no
 * more than a part of an exchange. */
#define MARGIN_OF_FIRST 0.15
#define MARGIN_OF_RETRY 0.2
#define MARGIN_OF_EXCHANGE 0.8
/* Each further burst aims this much lower, in case the LLRs claim too much. */
#define LOAD_STEP 0.03
#define GROWTH 64
/* The load limit settles where one block in ten fails. */
#define LOAD_DOWN 0.009
#define LOAD_UP 0.001
#define LIGHTEST_LOAD 0.4
#define HEAVIEST_LOAD 1.5

static const unsigned MODULATIONS[] = {1, 2, 4, 6, 8};

static size_t length_of(const burst_header *header)
{
    return upolar_burst_length(header, 8 * CONTROL_BYTES) + 2 * (size_t)UPOLAR_PULSE_DELAY;
}

static unsigned repeats_for(const rate_control *rates, double esn0_db)
{
    const unsigned repeats = upolar_burst_repeats_for(esn0_db);
    return repeats < rates->max_repeats ? repeats : rates->max_repeats;
}

/* The most repeats of a header that fit so many symbols, or 0. */
static unsigned repeats_within(size_t symbols)
{
    unsigned repeats = 0;
    for (int esn0_db = 30; esn0_db > -30; esn0_db--) {
        const burst_header bare = {2, 8, upolar_burst_repeats_for(esn0_db), 0, {0}};
        repeats = length_of(&bare) <= symbols ? bare.repeats : repeats;
    }
    return repeats;
}

size_t upolar_rates_least_burst(void)
{
    const burst_header bare = {2, 8, 1, 0, {0}};
    return 2 * length_of(&bare);
}

bool upolar_rates_init(rate_control *rates, size_t max_symbols, unsigned pilot_spacing)
{
    *rates =
        (rate_control){max_symbols,
                       0,
                       repeats_within(max_symbols / 2),
                       pilot_spacing,
                       .last = NAN,
                       .variance = pilot_spacing ? HEADER_FADING_DB * HEADER_FADING_DB : 0,
                       .long_variance = pilot_spacing ? FIRST_FADING_SIGMA * FIRST_FADING_SIGMA : 0,
                       .load_limit = 1,
                       .rate_limit = pilot_spacing ? FIRST_PRESET_RATE : HIGHEST_RATE};
    return rates->max_repeats > 0;
}

static double expected(const rate_control *rates)
{
    /* What varies no more than the measurement does is best averaged. */
    const double steadiness = MEASURING_DB / (MEASURING_DB + sqrt(rates->long_variance));
    const double reversion = fmax(REVERSION, steadiness);
    if (isnan(rates->last))
        return rates->first;
    return rates->mean + rates->last_weight * (1 - reversion) * (rates->last - rates->mean);
}

/* For a short body, which no time averages. */
static double lower_forecast(const rate_control *rates)
{
    return expected(rates) - LOWER_SIGMAS * sqrt(rates->variance);
}

static double upper_forecast(const rate_control *rates)
{
    return expected(rates) + UPPER_SIGMAS * fmax(sqrt(rates->long_variance) - MEASURING_DB, 0);
}

void upolar_rates_report(rate_control *rates, double esn0_db, size_t symbols)
{
    const double share = fmax((double)symbols / (double)rates->max_symbols, HEADER_SHARE);
    const double residual =
        isnan(rates->last) ? 0 : fmin(fabs(esn0_db - expected(rates)), LARGEST_RESIDUAL_DB);
    rates->last_weight = rates->pilot_spacing ? fmin(SHORT_WEIGHT + share / PROBE_SHARE / 2, 1) : 1;
    rates->variance += SMOOTHING * rates->last_weight * (residual * residual - rates->variance);
    /* Until there is a long burst to go by, a residual says nothing of how long ones vary. */
    if (!isnan(rates->last) && rates->weight > PROBE_SHARE / 2)
        rates->long_variance += SMOOTHING * share * (residual * residual - rates->long_variance);
    rates->weight += share - SMOOTHING * fmax(share, IDLE_SHARE) * rates->weight;
    rates->mean += fmin(share / rates->weight, 1) * (esn0_db - rates->mean);
    rates->last = esn0_db;
}

void upolar_rates_outcome(rate_control *rates, const burst_record *burst, bool decoded)
{
    const double capacity = upolar_shares_capacity(burst->n, (double)burst->quality / FULL_QUALITY);
    const double excess = (double)burst->kept / fmax(capacity, 1) - rates->load_limit;
    const double highest = fmin(rates->rate_limit + RATE_STEP, HIGHEST_RATE);
    if (decoded && capacity * rates->load_limit * SPARE_LOAD > highest * (double)burst->n)
        rates->rate_limit = highest;
    /* A light block that arrives, or a heavy one that fails, tells nothing. */
    if (decoded && excess > -LOAD_STEP)
        rates->load_limit += LOAD_UP + SMOOTHING * fmin(fmax(excess, 0), 1);
    if (!decoded && excess < LOAD_DOWN)
        rates->load_limit += SMOOTHING * fmin(excess, 0) - LOAD_DOWN;
    rates->load_limit = fmin(fmax(rates->load_limit, LIGHTEST_LOAD), HEAVIEST_LOAD);
}

static unsigned pilots_for(const rate_control *rates, double esn0_db, bool fading)
{
    if (rates->pilot_spacing && (fading || !rates->steady))
        return rates->pilot_spacing;
    return esn0_db < -7 ? 12 : esn0_db < -2 || fading ? 24 : 64;
}

burst_header upolar_rates_bare(const rate_control *rates, double misses)
{
    const double sigma = sqrt(rates->variance);
    const double esn0_db = expected(rates) - HEADER_SIGMAS * sigma - HEADER_MARGIN_DB;
    /* On a steady path the first miss was more likely static than a fade. */
    const double fades = misses - (rates->steady ? 0.5 : 0);
    const double after_misses = fmin(esn0_db, HEADER_MARGIN_DB) - MISS_DB * fades;
    const bool fading = !rates->steady && rates->variance > FADING_DB * FADING_DB;
    return (burst_header){.bits_per_symbol = 2,
                          .pilot_spacing = pilots_for(rates, expected(rates), fading),
                          .repeats = repeats_for(rates, misses > 0 ? after_misses : esn0_db)};
}

/* A fade in a header loses its body too. Unless the reports are calm, it gets its share. */
static unsigned repeats_before(const rate_control *rates, size_t body)
{
    const bool calm = !rates->pilot_spacing && rates->weight > PROBE_SHARE / 2 &&
                      rates->variance < FADING_DB * FADING_DB;
    const unsigned least = upolar_rates_bare(rates, 0).repeats;
    const unsigned affordable = calm ? 0 : repeats_within(body / BODY_PER_HEADER);
    const bool crashes = rates->pilot_spacing && repeats_within(body / BODY_PER_TWO_HEADERS) >= 2;
    return (unsigned)fmax(fmax(affordable, least), crashes ? 2 : 1);
}

/* The longest body of at most `max_bits` that fits the burst. */
static size_t longest_body(const rate_control *rates, burst_header header, size_t max_bits)
{
    size_t fits = 0, too_long = max_bits / header.bits_per_symbol + 1;
    while (too_long - fits > 1) {
        const size_t middle = (fits + too_long) / 2;
        header.body = upolar_burst_round_body(middle);
        const bool ok = header.body * header.bits_per_symbol <= max_bits &&
                        length_of(&header) <= rates->max_symbols;
        *(ok ? &fits : &too_long) = middle;
    }
    return fits ? upolar_burst_round_body(fits) : 0;
}

static double capacity_of(const rate_control *rates, const burst_header *header, double information,
                          double load)
{
    const size_t n = header->body * header->bits_per_symbol;
    return fmin(load * upolar_shares_capacity(n, information), rates->rate_limit * (double)n);
}

/* Sets the modulation that carries most in the longest body, and returns a bit's information. */
static double fill(const rate_control *rates, double esn0_db, size_t max_bits, burst_header *header)
{
    double best = -1, best_information = 0;
    burst_header trial = *header;
    trial.repeats = repeats_before(rates, rates->max_symbols);
    for (size_t i = 0; i < sizeof MODULATIONS / sizeof *MODULATIONS; i++) {
        trial.bits_per_symbol = MODULATIONS[i];
        trial.body = longest_body(rates, trial, max_bits);
        const double information = upolar_bit_information(trial.bits_per_symbol, esn0_db);
        const double rate =
            capacity_of(rates, &trial, information, 1) / fmax((double)trial.body, 1);
        if (rate > best) {
            best = rate;
            best_information = information;
            *header = trial;
        }
    }
    return best_information;
}

/* The symbols that one more burst and its answer take, beside the body. */
static double exchange_cost(const rate_control *rates)
{
    const burst_header bare = upolar_rates_bare(rates, 0);
    return (double)(rates->idle_symbols + 2 * length_of(&bare));
}

/*
 * The Es/N0 to fill a first burst for. Aiming low leaves capacity unused, and aiming high costs
 * exchanges; this gives the most bits in the expected time, if the Es/N0 is Gaussian in dB.
 */
static double best_forecast(const rate_control *rates, burst_header header)
{
    const double sigma = fmax(sqrt(rates->long_variance), LEAST_SIGMA_DB);
    const double retry = RETRY_ROUNDS * exchange_cost(rates) / (double)rates->max_symbols;
    const double lowest = -FORECAST_STEP * (FORECASTS - 1) / 2;
    double bits[FORECASTS], chance[FORECASTS], best = 0, best_sigmas = 0;
    fill(rates, upper_forecast(rates), MAX_CODE_BITS, &header);
    for (int i = 0; i < FORECASTS; i++) {
        const double sigmas = lowest + i * FORECAST_STEP;
        const double esn0_db = expected(rates) + sigmas * sigma;
        bits[i] = 1 + capacity_of(rates, &header,
                                  upolar_bit_information(header.bits_per_symbol, esn0_db), 1);
        chance[i] = FORECAST_STEP * exp(-sigmas * sigmas / 2) / sqrt(TWO_PI);
    }
    for (int i = 0; lowest + i * FORECAST_STEP <= UPPER_SIGMAS; i++) {
        double time = 1 + retry / RETRY_ROUNDS + chance[i] * retry / 2;
        for (int j = 0; j < i; j++)
            time += chance[j] * (retry + RETRY_PRICE * (bits[i] - bits[j]) / bits[FORECASTS / 2]);
        if (bits[i] / time > best) {
            best = bits[i] / time;
            best_sigmas = lowest + i * FORECAST_STEP;
        }
    }
    return expected(rates) + best_sigmas * sigma;
}

/* Shortens a body to `symbols` and some spare, and gives it enough pilots to find the carrier. */
static void shorten(const rate_control *rates, size_t symbols, burst_header *header)
{
    static const unsigned SPACINGS[] = {24, 12, 8};
    if (symbols + SPARE_SYMBOLS < header->body)
        header->body = upolar_burst_round_body(symbols + SPARE_SYMBOLS);
    header->repeats = repeats_before(rates, header->body);
    for (size_t i = 0; i < sizeof SPACINGS / sizeof *SPACINGS; i++) {
        burst_header denser = *header;
        denser.pilot_spacing = SPACINGS[i];
        if (SPACINGS[i] < header->pilot_spacing && header->body / SPACINGS[i] < SHORT_BODY_PILOTS &&
            length_of(&denser) <= rates->max_symbols)
            *header = denser;
    }
}

static size_t bytes_in(double bits)
{
    return (size_t)fmin(fmax((bits - BLOCK_CRC) / 8, 1), MAX_BLOCK);
}

void upolar_rates_as_header(const rate_control *rates, size_t size, burst_header *header)
{
    const size_t bits = 8 * size + BLOCK_CRC;
    const unsigned most = repeats_within(rates->max_symbols / 2);
    header->repeats = header->repeats < most ? header->repeats : most ? most : 1;
    header->pilot_spacing = 8;
    const size_t wanted = upolar_burst_round_body(header->repeats * bits * SYMBOLS_PER_HEADER_BIT);
    const size_t longest = longest_body(rates, *header, MAX_CODE_BITS);
    header->body = wanted < longest ? wanted : longest;
    if (header->body * header->bits_per_symbol < bits)
        header->body = upolar_burst_round_body(bits / header->bits_per_symbol);
}

size_t upolar_rates_first(const rate_control *rates, size_t least, size_t size,
                          burst_header *header)
{
    const bool probes = rates->pilot_spacing && rates->weight < PROBE_SHARE / 2;
    rate_control lowered = *rates;
    if (probes) {
        lowered.mean -= PROBE_MARGIN_DB;
        lowered.last -= PROBE_MARGIN_DB;
        rates = &lowered;
    }
    const double planned = fill(rates, best_forecast(rates, *header), MAX_CODE_BITS, header);
    if (probes)
        shorten(rates,
                (size_t)fmax(PROBE_SHARE * (double)rates->max_symbols,
                             PROBE_EXCHANGES * exchange_cost(rates)),
                header);
    const size_t fits = bytes_in(capacity_of(rates, header, planned, rates->load_limit));
    const size_t most = fits > least ? fits : least;
    if (size >= most)
        return most;
    const double lower = upolar_bit_information(header->bits_per_symbol, lower_forecast(rates));
    burst_header trial = *header;
    trial.body = MIN_BODY;
    while (trial.body < header->body &&
           capacity_of(rates, &trial, lower, SPARE_LOAD * rates->load_limit) <
               8.0 * (double)size + BLOCK_CRC)
        trial.body = upolar_burst_round_body(trial.body + 1);
    shorten(rates, trial.body, header);
    return size;
}

static bool cannot_be_decoded(const rate_control *rates, const burst_history *history,
                              burst_header header)
{
    const double information =
        fill(rates, fmax(rates->last, rates->mean), history->burst[0].n, &header);
    double lacking = 0;
    for (const burst_record *burst = history->burst; burst < history->burst + history->bursts;
         burst++)
        lacking += (double)burst->kept - (double)burst->n * burst->quality / FULL_QUALITY;
    return lacking > (MAX_ATTEMPTS - history->bursts) * capacity_of(rates, &header, information, 1);
}

/* Sizes the next burst for a channel at `esn0_db`, and returns the quality that it counts on. */
static unsigned extend_for(const rate_control *rates, const burst_history *history, double esn0_db,
                           burst_header *header)
{
    size_t keep[MAX_ATTEMPTS];
    const double failed = upolar_shares_load(history);
    const double target = fmin(rates->load_limit, failed) * (1 - LOAD_STEP * history->bursts);
    const unsigned quality = upolar_quality_of(fill(rates, esn0_db, history->burst[0].n, header));
    /* Bursts grow with each failure, so that the last ones make up for a wrong estimate. */
    const size_t least = history->burst[0].n * history->bursts * (history->bursts - 1) / GROWTH;
    size_t too_short = MIN_BODY + least / header->bits_per_symbol, enough = header->body;
    while (enough > too_short + 1) {
        const size_t middle = (too_short + enough) / 2;
        const double load =
            upolar_shares_divide(history, middle * header->bits_per_symbol, quality, keep);
        *(load <= target ? &enough : &too_short) = middle;
    }
    const double first = (double)history->burst[0].n / header->bits_per_symbol;
    const double margin = fmin(MARGIN_OF_FIRST * first + MARGIN_OF_RETRY * (double)enough,
                               MARGIN_OF_EXCHANGE * exchange_cost(rates));
    shorten(rates, enough + (size_t)margin, header);
    return quality;
}

bool upolar_rates_extension(const rate_control *rates, const burst_history *history,
                            burst_header *header, unsigned *quality)
{
    const burst_header bare = *header;
    if (history->bursts == MAX_ATTEMPTS || cannot_be_decoded(rates, history, bare))
        return false;
    *quality = extend_for(rates, history, upper_forecast(rates), header);
    if (header->body < rates->max_symbols / SHORT_EXTENSION || history->bursts > UPPER_ATTEMPTS) {
        *header = bare;
        *quality = extend_for(rates, history, lower_forecast(rates), header);
    }
    return true;
}

size_t upolar_rates_fixed(const rate_control *rates, double rate, size_t size, burst_header *header)
{
    /* The Es/N0 at which the rate is three quarters of Shannon's limit. */
    const double esn0_db = 10 * log10(pow(2, rate / 0.75) - 1);
    *header = (burst_header){.pilot_spacing = pilots_for(rates, esn0_db, true),
                             .repeats = repeats_for(rates, esn0_db - HEADER_MARGIN_DB)};
    for (size_t i = 0; rate > 0.75 * header->bits_per_symbol; i++)
        header->bits_per_symbol = MODULATIONS[i];
    const size_t longest = longest_body(rates, *header, MAX_CODE_BITS);
    const size_t most = bytes_in(rate * (double)longest);
    size = size < most ? size : most;
    const double symbols = ceil((8.0 * (double)size + BLOCK_CRC) / rate);
    header->body = upolar_burst_round_body((size_t)fmin(fmax(symbols, MIN_BODY), (double)longest));
    return size;
}
