/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/error.h"
#include "base/json.h"
#include "code/code.h"
#include "code/names.h"
#include "code/ready_made.h"

const char *upolar_ready_made_name(size_t index)
{
    const char *const *name = upolar_ready_made_names;
    for (; *name && index; index--)
        name++;
    return *name;
}

static upolar_code *open_file(const char *path, upolar_error *error)
{
    size_t size = 0;
    char *bytes = upolar_text_read_file(path, MAX_CODE_FILE, &size, error);
    if (!bytes)
        return NULL;
    upolar_code *code = upolar_code_parse(bytes, size, error);
    if (!code)
        upolar_json_name_file(path, error);
    free(bytes);
    return code;
}

static bool is_meant_as_name(const char *source)
{
    return !strchr(source, '/') && !strstr(source, ".json") && access(source, F_OK) != 0 &&
           errno == ENOENT;
}

upolar_code *upolar_code_open(const char *source, upolar_error *error)
{
    const text_span name = upolar_text_trim(upolar_text_span(source ? source : ""));
    if (!source || name.length == 0) {
        upolar_fail(
            error, UPOLAR_ERROR_INVALID,
            "no code was given: name a code file, or a ready-made code such as universal-4096-r42");
        return NULL;
    }
    if (upolar_code_is_named(source))
        return upolar_code_from_name(source, error);
    const int index = upolar_text_find(name, upolar_ready_made_names);
    const char *text = index >= 0 ? upolar_ready_made_texts[index] : source;
    if (upolar_json_is_text(text))
        return upolar_code_parse(text, strlen(text), error);
    if (!is_meant_as_name(source))
        return open_file(source, error);
    if (strchr(source, ':')) /* for its message */
        return upolar_code_from_name(source, error);
    /* With no near name, the hint lists them all, and they are too many for a message. */
    const short_text hint = upolar_text_suggest(name, upolar_ready_made_names);
    upolar_fail(error, UPOLAR_ERROR_INVALID, "'%s' is neither a file nor a ready-made code; %s",
                upolar_text_show(name).text,
                strchr(hint.text, ',') ? "`upolar info` lists those, and other names are like "
                                         "fitted:k=100,n=300, nr-uci:k=30,n=45, nr-dci:k=40,n=216 "
                                         "or nr-bch"
                                       : hint.text);
    return NULL;
}

upolar_code *upolar_code_copy(const upolar_code *code, upolar_error *error)
{
    if (code->standard[0])
        return upolar_code_from_name(code->standard, error);
    if (code->systematic)
        return upolar_code_create_systematic(&code->spec, error);
    return (code->parity_aware ? upolar_code_create_parity_aware : upolar_code_create)(&code->spec,
                                                                                       error);
}
