/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/call_sign.h"

#include <string.h>

#include "base/error.h"
#include "base/iq.h"
#include "base/random.h"
#include "base/text.h"

#define SHORTEST_CALL 3
#define DASH 3    /* dots, and so is the space between letters */
#define EDGE 0.15 /* of a dot */

static const char ALPHABET[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/-";
static const char *const MORSE[] = {
    ".-",    "-...",  "-.-.",  "-..",   ".",     "..-.",  "--.",   "....",  "..",    ".---",
    "-.-",   ".-..",  "--",    "-.",    "---",   ".--.",  "--.-",  ".-.",   "...",   "-",
    "..-",   "...-",  ".--",   "-..-",  "-.--",  "--..",  "-----", ".----", "..---", "...--",
    "....-", ".....", "-....", "--...", "---..", "----.", "-..-."};

static bool take(const char *text, size_t length, call_sign *call)
{
    *call = (call_sign){""};
    if (length < SHORTEST_CALL || length >= sizeof call->text || text[0] == '-')
        return false;
    for (size_t i = 0; i < length; i++) {
        call->text[i] = (char)(text[i] >= 'a' && text[i] <= 'z' ? text[i] - 'a' + 'A' : text[i]);
        if (!call->text[i] || !strchr(ALPHABET, call->text[i]))
            return false;
    }
    return true;
}

upolar_status upolar_call_sign_parse(const char *text, call_sign *call, upolar_error *error)
{
    if (take(text, strlen(text), call))
        return UPOLAR_OK;
    return upolar_fail(
        error, UPOLAR_ERROR_INVALID,
        "a call sign has %d to %d letters, digits, / and -, as N0CALL-1 has, not '%s'",
        SHORTEST_CALL, UPOLAR_LINK_CALL_SIZE - 1, upolar_text_show(upolar_text_span(text)).text);
}

bool upolar_call_sign_equal(const call_sign *a, const call_sign *b)
{
    return strcmp(a->text, b->text) == 0;
}

uint64_t upolar_call_sign_hash(const call_sign *call)
{
    uint64_t hash = 0;
    for (const char *letter = call->text; *letter; letter++)
        hash = random_at(hash, (uint8_t)*letter);
    return hash;
}

size_t upolar_call_pair_write(const call_pair *calls, uint8_t *bytes)
{
    size_t size = 0;
    for (const char *letter = calls->source.text; *letter; letter++)
        bytes[size++] = (uint8_t)*letter;
    if (calls->destination.text[0])
        bytes[size++] = ' ';
    for (const char *letter = calls->destination.text; *letter; letter++)
        bytes[size++] = (uint8_t)*letter;
    return size;
}

bool upolar_call_pair_read(const uint8_t *bytes, size_t size, call_pair *calls)
{
    const char *text = (const char *)bytes, *space = memchr(text, ' ', size);
    const size_t first = space ? (size_t)(space - text) : size;
    calls->destination = (call_sign){""};
    return take(text, first, &calls->source) &&
           (!space || take(space + 1, size - first - 1, &calls->destination));
}

morse_keying upolar_morse_keying(const call_sign *call)
{
    morse_keying keying = {.dots = 1};
    for (const char *letter = call->text; *letter && *letter != '-'; letter++) {
        keying.dots += DASH - 1;
        for (const char *mark = MORSE[strchr(ALPHABET, *letter) - ALPHABET]; *mark; mark++) {
            for (int i = 0; i < (*mark == '-' ? DASH : 1); i++)
                keying.down[keying.dots++] = true;
            keying.dots++;
        }
    }
    return keying;
}

double upolar_morse_envelope(const morse_keying *keying, double time)
{
    const size_t dot = (size_t)time;
    if (dot == 0 || dot >= keying->dots)
        return 0;
    const double before = keying->down[dot - 1], now = keying->down[dot];
    const double risen = 0.5 - 0.5 * cos(TWO_PI / 2 * fmin((time - (double)dot) / EDGE, 1));
    return before + (now - before) * risen;
}
