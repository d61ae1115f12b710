/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/text.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

#define LONGEST_WORD 40

char *upolar_text_copy(const char *text, upolar_error *error)
{
    const size_t size = strlen(text) + 1;
    char *copy = malloc(size);
    if (!copy) {
        upolar_fail_memory(error);
        return NULL;
    }
    return memcpy(copy, text, size);
}

text_span upolar_text_span(const char *text)
{
    return (text_span){text, strlen(text)};
}

/* The length of the space character that `span` starts or ends with, or 0. */
static size_t space_length(text_span span, bool at_end)
{
    static const char *const spaces[] = {
        " ",        "\t",           "\n",           "\r",           "\f",           "\v",
        "\xC2\xA0", "\xE2\x80\x89", "\xE2\x80\x8B", "\xE2\x80\xAF", "\xE3\x80\x80", "\xEF\xBB\xBF"};
    for (size_t i = 0; i < sizeof spaces / sizeof *spaces; i++) {
        const size_t length = strlen(spaces[i]);
        if (length <= span.length &&
            memcmp(span.start + (at_end ? span.length - length : 0), spaces[i], length) == 0)
            return length;
    }
    return 0;
}

text_span upolar_text_trim(text_span span)
{
    for (size_t length; (length = space_length(span, false)) > 0; span.length -= length)
        span.start += length;
    for (size_t length; (length = space_length(span, true)) > 0;)
        span.length -= length;
    return span;
}

static int fold(char c)
{
    if (c == '-' || c == ' ')
        return '_';
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

bool upolar_text_is(text_span span, const char *word)
{
    span = upolar_text_trim(span);
    if (span.length != strlen(word))
        return false;
    for (size_t i = 0; i < span.length; i++)
        if (fold(span.start[i]) != fold(word[i]))
            return false;
    return true;
}

int upolar_text_find(text_span span, const char *const *words)
{
    for (int i = 0; words[i]; i++)
        if (upolar_text_is(span, words[i]))
            return i;
    return -1;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Edits from `a` to `b`, where swapping two neighbours counts as one. */
static size_t edit_distance(text_span a, text_span b)
{
    if (a.length > LONGEST_WORD || b.length > LONGEST_WORD)
        return SIZE_MAX;
    size_t d[LONGEST_WORD + 1][LONGEST_WORD + 1];
    for (size_t i = 0; i <= a.length; i++)
        for (size_t j = 0; j <= b.length; j++) {
            if (i == 0 || j == 0) {
                d[i][j] = i + j;
                continue;
            }
            const int x = fold(a.start[i - 1]), y = fold(b.start[j - 1]);
            d[i][j] = smaller(smaller(d[i - 1][j], d[i][j - 1]) + 1, d[i - 1][j - 1] + (x != y));
            if (i > 1 && j > 1 && x == fold(b.start[j - 2]) && y == fold(a.start[i - 2]))
                d[i][j] = smaller(d[i][j], d[i - 2][j - 2] + 1);
        }
    return d[a.length][b.length];
}

static void append(short_text *out, const char *text)
{
    const size_t used = strlen(out->text);
    (void)snprintf(out->text + used, sizeof out->text - used, "%s", text);
}

short_text upolar_text_suggest(text_span span, const char *const *words)
{
    span = upolar_text_trim(span);
    const char *nearest = NULL;
    size_t least = span.length / 3 + 1;
    for (size_t i = 0; words[i]; i++) {
        const size_t distance = edit_distance(span, upolar_text_span(words[i]));
        if (distance < least) {
            least = distance;
            nearest = words[i];
        }
    }
    short_text out = {"expected one of: "};
    if (nearest)
        (void)snprintf(out.text, sizeof out.text, "did you mean '%s'?", nearest);
    for (size_t i = 0; !nearest && words[i]; i++) {
        append(&out, i ? ", " : "");
        append(&out, words[i]);
    }
    return out;
}

/* The length of the printable UTF-8 character at `c`, or 0. */
static size_t printable_length(const uint8_t *c, size_t room)
{
    static const uint32_t least[] = {0, 0, 0xA0, 0x800, 0x10000};
    if (c[0] < 0xC2 || c[0] > 0xF4)
        return c[0] >= 0x20 && c[0] < 0x7F;
    const size_t length = 2U + (c[0] >= 0xE0) + (c[0] >= 0xF0);
    uint32_t point = c[0] & 0xFFU >> (length + 1);
    for (size_t i = 1; i < length; i++) {
        if (i >= room || c[i] >> 6 != 2)
            return 0;
        point = point << 6 | (c[i] & 0x3F);
    }
    return point >= least[length] && point <= 0x10FFFF && point >> 11 != 0x1B ? length : 0;
}

bool upolar_text_is_utf8(const char *text)
{
    for (const uint8_t *c = (const uint8_t *)text; *c;) {
        /* The NUL at the end stops a cut sequence before it is read past. */
        const bool high_control = c[0] == 0xC2 && c[1] >> 6 == 2;
        const size_t length = *c < 0x80 ? 1 : high_control ? 2 : printable_length(c, 4);
        if (!length)
            return false;
        c += length;
    }
    return true;
}

short_text upolar_text_show(text_span span)
{
    short_text out = {""};
    const uint8_t *bytes = (const uint8_t *)span.start;
    size_t at = 0;
    for (size_t used = 0; at < span.length && used + 8 <= sizeof out.text;) {
        const size_t length = printable_length(bytes + at, span.length - at);
        if (length)
            memcpy(out.text + used, bytes + at, length);
        else
            (void)snprintf(out.text + used, 5, "\\x%02x", bytes[at]);
        used += length ? length : 4;
        at += length ? length : 1;
    }
    if (at < span.length)
        append(&out, "...");
    return out;
}

locale_t upolar_text_enter_c_locale(void)
{
    const locale_t c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return c_locale ? uselocale(c_locale) : (locale_t)0;
}

void upolar_text_leave_c_locale(locale_t previous)
{
    if (previous)
        freelocale(uselocale(previous));
}

text_span upolar_text_take(text_span *rest, const char *separators)
{
    size_t length = 0;
    while (length < rest->length && !strchr(separators, rest->start[length]))
        length++;
    const text_span piece = {rest->start, length};
    length += length < rest->length;
    *rest = (text_span){rest->start + length, rest->length - length};
    return upolar_text_trim(piece);
}

bool upolar_text_number(text_span span, double *value)
{
    static const char typeset_minus[] = "\xE2\x88\x92";
    span = upolar_text_trim(span);
    char digits[128] = "";
    size_t used = 0;
    for (size_t at = 0; at < span.length; at++) {
        char c = span.start[at];
        if (span.length - at >= 3 && memcmp(span.start + at, typeset_minus, 3) == 0) {
            c = '-';
            at += 2;
        }
        if (used + 1 == sizeof digits || !c || !strchr("0123456789+-.eE", c))
            return false;
        digits[used++] = c;
    }
    char *end = NULL;
    const locale_t previous = upolar_text_enter_c_locale();
    *value = strtod(digits, &end);
    upolar_text_leave_c_locale(previous);
    return used > 0 && *end == '\0' && isfinite(*value);
}

short_text upolar_text_print(double value)
{
    short_text out = {""};
    const locale_t previous = upolar_text_enter_c_locale();
    for (int digits = 12; digits <= 17; digits++) {
        (void)snprintf(out.text, sizeof out.text, "%.*g", digits, value);
        if (strtod(out.text, NULL) == value)
            break;
    }
    upolar_text_leave_c_locale(previous);
    return out;
}
