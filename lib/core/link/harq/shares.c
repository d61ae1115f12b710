/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/harq/shares.h"

#include <math.h>

/* Fitted to the rate at which list 8 loses a tenth of the frames: `link_codes capacity`. */
#define GAP 0.16
#define LONG_CODE 65536 /* longer ones come no nearer */
/* A short extension's gap is wider by this part: that costs little, and its failure costs much. */
#define SHORT_GAP_EXCESS 0.75
/* Information is followed at this many evenly spaced partners. */
#define PROBES 256
/* With this, the information of a sum of two bits is that on Gaussian noise, to within 0.005. */
#define SUM_EXCESS 0.55
#define HEAVIEST_LOAD 16
#define BISECTIONS 24

static double capacity_of(size_t n, double information, double gap)
{
    const double length = fmin((double)n, LONG_CODE);
    const double spread = sqrt(4 * information * (1 - information));
    const double rate = information - gap * spread * sqrt(spread / sqrt(sqrt(length)));
    return rate > 0 ? rate * (double)n : 0;
}

double upolar_shares_capacity(size_t n, double information)
{
    return capacity_of(n, information, GAP);
}

size_t upolar_shares_start(const burst_history *history, unsigned j)
{
    size_t start = 0;
    for (unsigned i = 1; i < j; i++)
        start += history->burst[i].n;
    return start % history->burst[0].n;
}

void upolar_shares_order(const burst_history *history, unsigned *order)
{
    for (unsigned j = 1; j < history->bursts; j++)
        if (history->burst[j].repeats)
            *order++ = j;
    for (unsigned j = history->bursts - 1; j > 0; j--)
        if (!history->burst[j].repeats)
            *order++ = j;
}

static double information_of_sum(double a, double b)
{
    return a * b * (1 + SUM_EXCESS * (1 - a) * (1 - b));
}

/* Follows the decoder, and writes each code's capacity on the LLRs that it will get. */
static void find_capacities(const burst_history *history, double *capacity)
{
    const size_t length = history->burst[0].n;
    double combined[PROBES], total = 0;
    unsigned order[MAX_ATTEMPTS];
    upolar_shares_order(history, order);
    for (unsigned p = 0; p < PROBES; p++)
        combined[p] = (double)history->burst[0].quality / FULL_QUALITY;
    for (unsigned i = 0; i + 1 < history->bursts; i++) {
        const burst_record *burst = &history->burst[order[i]];
        const size_t start = upolar_shares_start(history, order[i]);
        const double heard = (double)burst->quality / FULL_QUALITY;
        double sum = 0, count = 0;
        for (unsigned p = 0; p < PROBES; p++) {
            if ((p * length / PROBES + length - start) % length >= burst->n)
                continue;
            const double of_sum = information_of_sum(heard, combined[p]);
            combined[p] += heard - of_sum;
            sum += of_sum;
            count++;
        }
        const double widening = 1 + SHORT_GAP_EXCESS * (1 - (double)burst->n / (double)length);
        capacity[order[i]] = count > 0 ? capacity_of(burst->n, sum / count, widening * GAP) : 0;
    }
    for (unsigned p = 0; p < PROBES; p++)
        total += combined[p];
    capacity[0] = upolar_shares_capacity(length, fmin(total / PROBES, 1));
}

double upolar_shares_load(const burst_history *history)
{
    double capacity[MAX_ATTEMPTS] = {0}, load = 0;
    find_capacities(history, capacity);
    for (unsigned j = 0; j < history->bursts; j++)
        load = fmax(load, (double)history->burst[j].kept / fmax(capacity[j], 1));
    return load;
}

/* Writes what each code keeps under `load`, and returns the number of bits that they shed. */
static size_t shed(const burst_history *history, const double *capacity, double load, size_t *keep)
{
    size_t copies = 0;
    for (unsigned j = 0; j < history->bursts; j++) {
        keep[j] = (size_t)fmin((double)history->burst[j].kept, load * capacity[j]);
        copies += history->burst[j].kept - keep[j];
    }
    return copies;
}

double upolar_shares_divide(const burst_history *history, size_t n, unsigned quality, size_t *keep)
{
    burst_history next = *history;
    next.burst[next.bursts++] = (burst_record){.n = n, .quality = quality};
    double capacity[MAX_ATTEMPTS] = {0}, light = 0, heavy = HEAVIEST_LOAD;
    find_capacities(&next, capacity);
    /* Codes for fewer bits are not quite nested, so a few more may be shed than were asked for. */
    const double most = (double)n - (double)n / 16;
    for (unsigned i = 0; i <= BISECTIONS; i++) {
        const double load = i ? (light + heavy) / 2 : heavy;
        const size_t copies = shed(history, capacity, load, keep);
        const double room = fmin(load * capacity[history->bursts], most) - EXTENSION_CRC;
        if (copies == 0 || (double)copies <= room) {
            heavy = load;
        } else if (i) {
            light = load;
        } else { /* no load will do, and the burst is a repeat */
            for (unsigned j = 0; j < history->bursts; j++)
                keep[j] = history->burst[j].kept;
            return HEAVIEST_LOAD;
        }
    }
    shed(history, capacity, heavy, keep);
    return heavy;
}
