/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "code/names.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "base/text.h"
#include "code/code.h"
#include "code/fitted.h"
#include "code/nr.h"

#define REFUSE(error, ...) (upolar_fail(error, UPOLAR_ERROR_INVALID, __VA_ARGS__), false)
#define NOT_GIVEN (-2)

enum { FITTED, UCI, DCI, BCH };
enum { K, N, THIRD, KEY_COUNT };

static const char *const FAMILIES[] = {"fitted", "nr-uci", "nr-dci", "nr-bch", NULL};
static const char *const KEYS[][KEY_COUNT + 1] = {
    {"k", "n", "crc", NULL}, {"k", "n", NULL}, {"k", "n", "rnti", NULL}, {"k", "n", NULL}};
static const char *const EXAMPLES[] = {"fitted:k=100,n=300", "nr-uci:k=30,n=45",
                                       "nr-dci:k=40,n=216,rnti=17921", "nr-bch"};

bool upolar_code_is_named(const char *text)
{
    text_span rest = upolar_text_span(text);
    return upolar_text_find(upolar_text_take(&rest, ":"), FAMILIES) >= 0;
}

static bool read_value(const char *key, text_span text, long *value, upolar_error *error)
{
    const bool is_rnti = strcmp(key, "rnti") == 0;
    const long most = is_rnti ? UINT16_MAX : (long)FITTED_MAX_LENGTH;
    double number = -1;
    if (is_rnti && upolar_text_is(text, "any")) {
        *value = NR_ANY_RNTI;
        return true;
    }
    if (text.length > 2 && upolar_text_is((text_span){text.start, 2}, "0x")) {
        char *end = NULL;
        const long hexadecimal = strtol(text.start, &end, 16);
        number = end == text.start + text.length ? (double)hexadecimal : -1;
    } else if (!upolar_text_number(text, &number)) {
        number = -1;
    }
    if (number < 0 || number > (double)most || number != floor(number))
        return REFUSE(error, "%s must be %sa whole number up to %ld, not '%s'", key,
                      is_rnti ? "'any' or " : "", most, upolar_text_show(text).text);
    *value = (long)number;
    return true;
}

static bool read_values(int family, text_span rest, long *values, upolar_error *error)
{
    const char *const *keys = KEYS[family];
    while (rest.length > 0) {
        text_span value = upolar_text_take(&rest, ",;");
        if (value.length == 0)
            continue;
        const text_span key = upolar_text_take(&value, "=");
        const int index = upolar_text_find(key, keys);
        if (index < 0)
            return REFUSE(error, "code %s has no parameter '%s'; %s", FAMILIES[family],
                          upolar_text_show(key).text, upolar_text_suggest(key, keys).text);
        if (values[index] != NOT_GIVEN)
            return REFUSE(error, "code %s has %s twice", FAMILIES[family], keys[index]);
        if (!read_value(keys[index], upolar_text_trim(value), &values[index], error))
            return false;
    }
    for (int key = K; key <= N; key++) {
        const long of_bch = key == K ? NR_BCH_K : NR_BCH_N;
        if (family != BCH && values[key] == NOT_GIVEN)
            return REFUSE(error, "code %s needs %s; for example %s", FAMILIES[family], keys[key],
                          EXAMPLES[family]);
        if (family == BCH && values[key] != NOT_GIVEN && values[key] != of_bch)
            return REFUSE(error, "5G NR's broadcast channel has %s=%ld (TS 38.212, 7.1), not %ld",
                          keys[key], of_bch, values[key]);
    }
    return true;
}

upolar_code *upolar_code_from_name(const char *text, upolar_error *error)
{
    text_span rest = upolar_text_span(text);
    const text_span head = upolar_text_take(&rest, ":");
    const int family = upolar_text_find(head, FAMILIES);
    long values[KEY_COUNT] = {NOT_GIVEN, NOT_GIVEN, NOT_GIVEN};
    if (family < 0)
        upolar_fail(error, UPOLAR_ERROR_INVALID, "there is no family of codes named '%s'; %s",
                    upolar_text_show(head).text, upolar_text_suggest(head, FAMILIES).text);
    if (family < 0 || !read_values(family, rest, values, error))
        return NULL;
    if (family == BCH)
        return upolar_code_nr_bch(error);
    const size_t k = (size_t)values[K], n = (size_t)values[N];
    const bool has_third = values[THIRD] != NOT_GIVEN;
    if (family == UCI)
        return upolar_code_nr_uci(n, k, error);
    if (family == DCI)
        return upolar_code_nr_dci(n, k, has_third ? values[THIRD] : 0, error);
    upolar_code *code = upolar_code_fitted(
        n, k, has_third ? (unsigned)values[THIRD] : upolar_fitted_crc(n, k), error);
    if (code)
        code->parity_aware = true;
    return code;
}
