/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_BASE_TEXT_H
#define UPOLAR_BASE_TEXT_H

/* Users' text: files, encodings, words and numbers. Nothing here depends on the locale. */

#include <locale.h>

#include <upolar/common.h>

/* A piece of a string; it need not end in NUL. */
typedef struct {
    const char *start;
    size_t length;
} text_span;

/* Returned by value, so that a call can be an argument of a format: upolar_text_show(s).text. */
typedef struct {
    char text[200];
} short_text;

/* The bytes of a file or pipe of at most `limit` bytes, followed by a NUL. Free them. */
char *upolar_text_read_file(const char *path, size_t limit, size_t *size, upolar_error *error);
/* UTF-8, UTF-16 or UTF-32, marked or not, as a UTF-8 string with LF line ends. Free it. */
char *upolar_text_decode(const void *bytes, size_t size, upolar_error *error);
/* A copy of `text`. Free it. */
char *upolar_text_copy(const char *text, upolar_error *error);

text_span upolar_text_span(const char *text);
/* Without white space (no-break and zero-width too) or byte order marks at either end. */
text_span upolar_text_trim(text_span span);
/* Takes from `rest` what comes before the first of `separators`, trimmed, and that separator. */
text_span upolar_text_take(text_span *rest, const char *separators);
/* Equal but for case, surrounding space, and the choice among '-', '_' and ' '. */
bool upolar_text_is(text_span span, const char *word);
/* The index in the NULL-ended `words` of the one that `span` is, or -1. */
int upolar_text_find(text_span span, const char *const *words);
/* "did you mean 'x'?" if a word is close to `span`, and otherwise "expected one of: ...". */
short_text upolar_text_suggest(text_span span, const char *const *words);
/* Fit for a message: cut short, with control characters and broken UTF-8 escaped. */
short_text upolar_text_show(text_span span);

bool upolar_text_is_utf8(const char *text);

/* Reads a finite decimal number, and nothing but space around it. */
bool upolar_text_number(text_span span, double *value);
/* The shortest spelling that reads back as `value`. */
short_text upolar_text_print(double value);

/* Between these two calls the thread uses the C locale. */
locale_t upolar_text_enter_c_locale(void);
void upolar_text_leave_c_locale(locale_t previous);

#endif
