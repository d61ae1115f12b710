/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <upolar/import.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/text.h"

#define SEPARATORS " \t\n,;[](){}\"'"

typedef struct {
    const char *at;
    size_t line;
} reader;

typedef struct {
    size_t *items;
    size_t count;
} positions;

/* What Python prints around the numbers of a NumPy array. */
static bool is_wrapping(text_span word)
{
    static const char *const words[] = {"array",    "np.array", "numpy.array",
                                        "np.int32", "np.int64", NULL};
    return upolar_text_find(word, words) >= 0 || strncmp(word.start, "dtype=", 6) == 0;
}

/* #N/A or #REF! from a spreadsheet stands for a position, and is no comment. */
static bool is_error_cell(const char *text)
{
    const size_t name = 1 + strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    return strncmp(text, "#N/A", 4) == 0 || (name > 1 && (text[name] == '!' || text[name] == '?'));
}

/* Empty at the end of the text. */
static text_span next_word(reader *in)
{
    while (*in->at) {
        if (*in->at == '#' && !is_error_cell(in->at)) {
            in->at += strcspn(in->at, "\n");
        } else if (strchr(SEPARATORS, *in->at)) {
            in->line += *in->at++ == '\n';
        } else {
            const text_span raw = {in->at, 1 + strcspn(in->at + 1, SEPARATORS "#")};
            const text_span word = upolar_text_trim(raw);
            in->at += raw.length;
            if (word.length && !is_wrapping(word))
                return word;
        }
    }
    return (text_span){in->at, 0};
}

static bool read_whole(text_span word, size_t *value)
{
    double number = 0;
    if (!upolar_text_number(word, &number) || number < 0 || number > UPOLAR_MAX_LENGTH ||
        number != floor(number))
        return false;
    *value = (size_t)number;
    return true;
}

static const char *hint_for(text_span word)
{
    if (upolar_text_is(word, "..."))
        return " (the list was printed with its middle left out)";
    if (upolar_text_is(word, "awgn") || upolar_text_is(word, "bec"))
        return " (this looks like an AFF3CT reliability file)";
    return "";
}

/* Reads distinct positions below `length` up to the end of the text. The caller frees the list. */
static upolar_status read_positions(reader *in, size_t length, positions *list, upolar_error *error)
{
    list->items = calloc(length, sizeof *list->items);
    bool *seen = calloc(length, sizeof *seen);
    if (!list->items || !seen) {
        free(seen);
        return upolar_fail_memory(error);
    }
    upolar_status status = UPOLAR_OK;
    for (text_span word; !status && (word = next_word(in)).length;) {
        size_t position = 0;
        if (!read_whole(word, &position) || position >= length) {
            status = upolar_fail(error, UPOLAR_ERROR_INVALID,
                                 "line %zu: '%s' is not a position from 0 to %zu%s", in->line,
                                 upolar_text_show(word).text, length - 1, hint_for(word));
        } else if (seen[position]) {
            status = upolar_fail(error, UPOLAR_ERROR_INVALID,
                                 "line %zu: position %zu is listed twice%s", in->line, position,
                                 position < 2 ? " (give positions, not a mask of 0 and 1)" : "");
        } else {
            seen[position] = true;
            list->items[list->count++] = position;
        }
    }
    free(seen);
    return status;
}

upolar_code *upolar_import_frozen(const void *bytes, size_t size, const char *stages,
                                  unsigned crc_bits, upolar_error *error)
{
    upolar_transform *transform = upolar_transform_create(stages, error);
    char *text = transform ? upolar_text_decode(bytes, size, error) : NULL;
    positions frozen = {0};
    upolar_code *code = NULL;
    if (text &&
        !read_positions(&(reader){text, 1}, upolar_transform_length(transform), &frozen, error)) {
        if (frozen.count)
            code = upolar_code_from_frozen(stages, frozen.items, frozen.count, crc_bits, error);
        else
            upolar_fail(error, UPOLAR_ERROR_INVALID, "the list holds no frozen position");
    }
    free(frozen.items);
    free(text);
    upolar_transform_destroy(transform);
    return code;
}

static bool is_power_of_two(size_t value)
{
    return value && !(value & (value - 1));
}

static upolar_status read_ranking(const char *text, positions *ranking, upolar_error *error)
{
    reader in = {text, 1};
    size_t length = 0;
    const text_span first = next_word(&in);
    if (!read_whole(first, &length) || !is_power_of_two(length))
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "a reliability file starts with its length, a power of two up to %zu, "
                           "not '%s'",
                           UPOLAR_MAX_LENGTH, upolar_text_show(first).text);
    /* The channel and the noise level are free words, which AFF3CT itself skips. */
    for (int skipped = 0; skipped < 2; skipped++) {
        next_word(&in);
        in.at += strcspn(in.at, " \t\n");
    }
    const upolar_status status = read_positions(&in, length, ranking, error);
    if (!status && ranking->count != length)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the reliability file ranks %zu positions after its length, channel and "
                           "noise level, but its length is %zu",
                           ranking->count, length);
    return status;
}

/* Overwrites `ranking`. */
static upolar_code *keep_best(positions *ranking, size_t length, size_t k, unsigned crc_bits,
                              upolar_error *error)
{
    if (!is_power_of_two(length) || length > ranking->count) {
        upolar_fail(error, UPOLAR_ERROR_INVALID,
                    "length %zu is not a power of two up to the reliability file's %zu", length,
                    ranking->count);
        return NULL;
    }
    if (k == 0 || k > length || crc_bits > length - k) {
        upolar_fail(error, UPOLAR_ERROR_INVALID,
                    "k = %zu must be at least 1, and fit in length %zu beside a CRC of %u bits", k,
                    length, crc_bits);
        return NULL;
    }
    size_t kept = 0;
    for (size_t i = 0; i < ranking->count; i++)
        if (ranking->items[i] < length)
            ranking->items[kept++] = ranking->items[i];
    char stages[16];
    (void)snprintf(stages, sizeof stages, "fast:%d", __builtin_ctzll(length));
    const size_t data = k + crc_bits;
    return upolar_code_from_frozen(stages, ranking->items + data, length - data, crc_bits, error);
}

upolar_code *upolar_import_aff3ct(const void *bytes, size_t size, size_t length, size_t k,
                                  unsigned crc_bits, upolar_error *error)
{
    char *text = upolar_text_decode(bytes, size, error);
    positions ranking = {0};
    upolar_code *code = NULL;
    if (text && !read_ranking(text, &ranking, error))
        code = keep_best(&ranking, length ? length : ranking.count, k, crc_bits, error);
    free(ranking.items);
    free(text);
    return code;
}
