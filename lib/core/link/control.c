/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/control.h"

#include <math.h>
#include <string.h>

#include <upolar/link.h>

#define VERSIONS 2
#define VERSION_BITS 3

/* A step is under 1.5% of the information rate. Version 2 has only the even ones. */
#define SNR_STEPS_PER_DB 16
#define LOWEST_SNR_DB (-24)
#define SNR_BITS 10
#define NO_SNR 0
#define HIGHEST_SNR ((1 << SNR_BITS) - 1)

/* In the order sent, after the version; with their bits in each version. */
static const struct {
    size_t offset;
    unsigned bits[VERSIONS];
} FIELDS[] = {
    {offsetof(link_control, from), {8, 8}},
    {offsetof(link_control, to), {8, 8}},
    {offsetof(link_control, session), {18, 18}},
    {offsetof(link_control, peer_session), {18, 18}},
    {offsetof(link_control, wants_answer), {1, 1}},
    {offsetof(link_control, misses), {2, 2}},
    {offsetof(link_control, serial), {2, 1}},
    {offsetof(link_control, snr), {SNR_BITS, SNR_BITS - 1}},
    {offsetof(link_control, steady), {0, 1}},
    {offsetof(link_control, serial_heard), {2, 1}},
    {offsetof(link_control, outcome), {2, 2}},
    {offsetof(link_control, quality), {8, 8}},
    {offsetof(link_control, full), {1, 1}},
    {offsetof(link_control, kind), {2, 3}},
    {offsetof(link_control, attempt), {3, 3}},
    {offsetof(link_control, detail), {16, 16}},
    {offsetof(link_control, last), {0, 1}},
};
#define FIELD_COUNT (sizeof FIELDS / sizeof *FIELDS)

static void put(uint8_t *bytes, unsigned *at, unsigned value, unsigned bits)
{
    for (; bits-- > 0; ++*at)
        bytes[*at / 8] |= (uint8_t)((value >> bits & 1U) << (7 - *at % 8));
}

static unsigned get(const uint8_t *bytes, unsigned *at, unsigned bits)
{
    unsigned value = 0;
    for (; bits-- > 0; ++*at)
        value = value << 1 | (bytes[*at / 8] >> (7 - *at % 8) & 1U);
    return value;
}

void upolar_control_pack(const link_control *control, uint8_t *bytes)
{
    unsigned at = 0;
    link_control sent = *control;
    if (sent.version == 2)
        sent.snr = (sent.snr + (sent.snr < HIGHEST_SNR)) / 2;
    memset(bytes, 0, CONTROL_BYTES);
    put(bytes, &at, control->version, VERSION_BITS);
    for (size_t i = 0; i < FIELD_COUNT; i++)
        put(bytes, &at, *(const unsigned *)((const char *)&sent + FIELDS[i].offset),
            FIELDS[i].bits[control->version - 1]);
}

static bool body_makes_sense(const link_control *control)
{
    if (control->kind == KIND_BLOCK)
        return control->wants_answer &&
               (control->attempt ? control->detail < FULL_QUALITY : control->detail > 0);
    if (control->attempt || control->last)
        return false;
    if (control->kind == KIND_BROADCAST)
        return control->to == UPOLAR_LINK_EVERYONE && !control->wants_answer && control->detail;
    return control->kind >= KIND_CALL || control->detail == 0;
}

static bool suits_version(const link_control *control)
{
    if (control->version == 2)
        return control->kind != KIND_BROADCAST && control->session != NO_SESSION;
    if (control->from == UPOLAR_LINK_EVERYONE || control->kind > KIND_BROADCAST)
        return false;
    return control->kind == KIND_BROADCAST ||
           (control->to != UPOLAR_LINK_EVERYONE && control->session != NO_SESSION &&
            (control->kind == KIND_BARE || control->peer_session != NO_SESSION));
}

bool upolar_control_parse(const uint8_t *bytes, link_control *control)
{
    unsigned at = 0;
    *control = (link_control){.version = get(bytes, &at, VERSION_BITS)};
    if (control->version < 1 || control->version > VERSIONS)
        return false;
    for (size_t i = 0; i < FIELD_COUNT; i++)
        *(unsigned *)((char *)control + FIELDS[i].offset) =
            get(bytes, &at, FIELDS[i].bits[control->version - 1]);
    if (control->version == 2)
        control->snr *= 2;
    return suits_version(control) && body_makes_sense(control);
}

unsigned upolar_control_from_snr(double snr_db)
{
    if (isnan(snr_db))
        return NO_SNR;
    const double steps = round((snr_db - LOWEST_SNR_DB) * SNR_STEPS_PER_DB);
    return (unsigned)fmin(fmax(steps, NO_SNR + 1), HIGHEST_SNR);
}

double upolar_control_snr(const link_control *control)
{
    return control->snr == NO_SNR ? NAN : LOWEST_SNR_DB + (double)control->snr / SNR_STEPS_PER_DB;
}
