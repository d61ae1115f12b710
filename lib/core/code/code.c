/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "code/code.h"

#include <stdlib.h>
#include <string.h>

#include "base/bits.h"
#include "base/error.h"
#include "base/random.h"
#include "base/text.h"

static upolar_status count_roles(upolar_code *code, upolar_error *error)
{
    const upolar_code_spec *spec = &code->spec;
    if (!spec->roles || spec->phases != code->transform->length)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "stages '%s' have %zu phases, but %zu roles were given", spec->stages,
                           code->transform->length, spec->roles ? spec->phases : 0);
    size_t counts[UPOLAR_SHAPING + 1] = {0};
    for (size_t phase = 0; phase < spec->phases; phase++) {
        if (spec->roles[phase] > UPOLAR_SHAPING)
            return upolar_fail(error, UPOLAR_ERROR_INVALID, "phase %zu has the unknown role %u",
                               phase, spec->roles[phase]);
        counts[spec->roles[phase]]++;
    }
    if (counts[UPOLAR_DATA] == 0)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "k = 0: none of the %zu phases carries data", spec->phases);
    if (counts[UPOLAR_DATA] <= spec->crc_bits)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "a CRC of %u bits leaves no room for payload in %zu data phases",
                           spec->crc_bits, counts[UPOLAR_DATA]);
    code->covered = code->k = counts[UPOLAR_DATA] - spec->crc_bits;
    code->check_count = counts[UPOLAR_CHECK];
    code->shaping_count = counts[UPOLAR_SHAPING];
    return UPOLAR_OK;
}

static upolar_status take_law(upolar_code *code, upolar_error *error)
{
    const upolar_input_law *law = code->spec.law;
    if (!law && code->shaping_count)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "the code has %zu shaping phases but no input law", code->shaping_count);
    if (!law)
        return UPOLAR_OK;
    if (law->order > UPOLAR_MAX_LAW_ORDER)
        return upolar_fail(error, UPOLAR_ERROR_LIMIT,
                           "an input law of order %u is past the limit of %d", law->order,
                           UPOLAR_MAX_LAW_ORDER);
    if (code->spec.phases > UPOLAR_MAX_LENGTH >> 2 * law->order)
        return upolar_fail(error, UPOLAR_ERROR_LIMIT,
                           "length %zu is past the limit of %zu for an input law of order %u",
                           code->spec.phases, UPOLAR_MAX_LENGTH >> 2 * law->order, law->order);
    if ((unsigned)code->spec.shaping > UPOLAR_SHAPING_LIKELIEST)
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "the shaping rule %u is unknown",
                           (unsigned)code->spec.shaping);
    if (law->order && code->spec.spread)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "a spread code cannot follow a Markov input law (order %u)", law->order);
    if (code->n != code->spec.phases)
        return upolar_fail(error, UPOLAR_ERROR_INVALID,
                           "a code with an input law cannot be shortened (length %zu of %zu)",
                           code->n, code->spec.phases);
    code->law.order = law->order;
    for (unsigned s = 0; s < 1U << law->order; s++) {
        if (!(law->p_one[s] >= 0.001 && law->p_one[s] <= 0.999))
            return upolar_fail(error, UPOLAR_ERROR_INVALID,
                               "an input law's chances must be from 0.001 to 0.999, not %g",
                               law->p_one[s]);
        code->law.p_one[s] = law->p_one[s];
    }
    code->spec.law = &code->law;
    return UPOLAR_OK;
}

static uint64_t *mask_of_role(const upolar_code *code, upolar_role role)
{
    uint64_t *mask = calloc(bits_words(code->spec.phases), sizeof *mask);
    for (size_t phase = 0; mask && phase < code->spec.phases; phase++)
        bits_xor(mask, phase, code->spec.roles[phase] == role);
    return mask;
}

static upolar_status check_shortening(const upolar_code *code, const uint8_t *must_freeze,
                                      upolar_error *error)
{
    for (size_t phase = 0; phase < code->spec.phases; phase++)
        if (must_freeze[phase] && code->spec.roles[phase] != UPOLAR_FROZEN_ZERO)
            return upolar_fail(error, UPOLAR_ERROR_INVALID,
                               "shortening to length %zu needs phase %zu to be frozen to 0",
                               code->n, phase);
    return UPOLAR_OK;
}

/*
 * A payload of zeros would give an unbalanced codeword, from which a receiver learns a wrong
 * channel. So spread codes are scrambled, unless an input law shapes them.
 */
static upolar_status make_coset(upolar_code *code, const uint8_t *must_freeze, upolar_error *error)
{
    const upolar_code_spec *spec = &code->spec;
    const bool scrambled = spec->spread && !spec->law;
    if (!scrambled && !memchr(spec->roles, UPOLAR_FROZEN_ONE, spec->phases))
        return UPOLAR_OK;
    code->coset = mask_of_role(code, UPOLAR_FROZEN_ONE);
    if (!code->coset)
        return upolar_fail_memory(error);
    for (size_t phase = 0; scrambled && phase < spec->phases; phase++)
        if (!must_freeze[phase])
            bits_xor(code->coset, phase, random_at(UINT64_C(3) << 32 | spec->seed, phase) & 1U);
    return UPOLAR_OK;
}

static upolar_status take_roles(upolar_code *code, upolar_error *error)
{
    code->roles = malloc(code->spec.phases);
    code->data_mask = mask_of_role(code, UPOLAR_DATA);
    if (!code->roles || !code->data_mask)
        return upolar_fail_memory(error);
    code->spec.roles = memcpy(code->roles, code->spec.roles, code->spec.phases);
    uint8_t *must_freeze = calloc(code->spec.phases, 1);
    if (!must_freeze)
        return upolar_fail_memory(error);
    upolar_status status = UPOLAR_OK;
    if (code->n != code->spec.phases)
        status = upolar_transform_shortened_phases(code->transform, code->n, must_freeze, error);
    if (!status)
        status = check_shortening(code, must_freeze, error);
    if (!status)
        status = make_coset(code, must_freeze, error);
    free(must_freeze);
    return status;
}

static upolar_status take_note(upolar_code *code, upolar_error *error)
{
    if (!code->spec.note)
        return UPOLAR_OK;
    const size_t size = strlen(code->spec.note);
    if (size > MAX_NOTE)
        return upolar_fail(error, UPOLAR_ERROR_LIMIT,
                           "a note of %zu bytes is past the limit of %zu", size, MAX_NOTE);
    if (!upolar_text_is_utf8(code->spec.note))
        return upolar_fail(error, UPOLAR_ERROR_INVALID, "the note '%s' is not UTF-8 text",
                           upolar_text_show(upolar_text_span(code->spec.note)).text);
    code->spec.note = code->note = strdup(code->spec.note);
    return code->note ? UPOLAR_OK : upolar_fail_memory(error);
}

static upolar_status place_symbols(upolar_code *code, upolar_error *error)
{
    code->segments = code->sends = 1;
    code->symbol_of_slot = upolar_place_symbols(code->transform, &code->spec);
    return code->symbol_of_slot ? UPOLAR_OK : upolar_fail_memory(error);
}

upolar_code *upolar_code_create(const upolar_code_spec *spec, upolar_error *error)
{
    upolar_code *code = calloc(1, sizeof *code);
    if (!code) {
        upolar_fail_memory(error);
        return NULL;
    }
    code->spec = *spec;
    code->n = code->spec.length = spec->length ? spec->length : spec->phases;
    code->transform = upolar_transform_create(spec->stages, error);
    if (code->transform)
        code->spec.stages = code->transform->text;
    if (!code->transform || upolar_crc_init(&code->crc, spec->crc_bits, error) ||
        count_roles(code, error) || take_roles(code, error) || take_law(code, error) ||
        take_note(code, error) || place_symbols(code, error)) {
        upolar_code_destroy(code);
        return NULL;
    }
    return code;
}

upolar_code *upolar_code_create_parity_aware(const upolar_code_spec *spec, upolar_error *error)
{
    upolar_code *code = upolar_code_create(spec, error);
    if (code && !code_takes_feedback(code)) {
        upolar_fail(error, UPOLAR_ERROR_INVALID,
                    "a parity-aware code is spread and has no slow stage, unlike %s '%s'",
                    spec->spread ? "spread" : "unspread", code->spec.stages);
        upolar_code_destroy(code);
        return NULL;
    }
    if (code)
        code->parity_aware = true;
    return code;
}

/* What keeps a code from being Arikan's own, or NULL. */
static const char *not_plain(const upolar_code *code)
{
    if (code->transform->slow_count > 0)
        return "has a slow stage";
    if (code->spec.spread)
        return "is spread";
    if (code->spec.law)
        return "has an input law";
    if (code->check_count > 0)
        return "has check phases";
    return code->coset ? "has phases frozen to 1" : NULL;
}

upolar_code *upolar_code_create_systematic(const upolar_code_spec *spec, upolar_error *error)
{
    upolar_code *code = upolar_code_create(spec, error);
    if (code && not_plain(code)) {
        upolar_fail(error, UPOLAR_ERROR_INVALID,
                    "only a plain polar code can be systematic, and this one ('%s') %s",
                    code->spec.stages, not_plain(code));
        upolar_code_destroy(code);
        return NULL;
    }
    if (code)
        code->systematic = true;
    return code;
}

static upolar_status freeze(uint8_t *roles, size_t phases, const size_t *frozen, size_t count,
                            upolar_error *error)
{
    memset(roles, UPOLAR_DATA, phases);
    for (size_t i = 0; i < count; i++) {
        if (frozen[i] >= phases)
            return upolar_fail(error, UPOLAR_ERROR_INVALID,
                               "frozen position %zu is not from 0 to %zu", frozen[i], phases - 1);
        if (roles[frozen[i]] != UPOLAR_DATA)
            return upolar_fail(error, UPOLAR_ERROR_INVALID, "frozen position %zu is listed twice",
                               frozen[i]);
        roles[frozen[i]] = UPOLAR_FROZEN_ZERO;
    }
    return UPOLAR_OK;
}

upolar_code *upolar_code_from_frozen(const char *stages, const size_t *frozen, size_t count,
                                     unsigned crc_bits, upolar_error *error)
{
    upolar_transform *transform = upolar_transform_create(stages, error);
    if (!transform)
        return NULL;
    const size_t phases = transform->length;
    upolar_transform_destroy(transform);

    uint8_t *roles = malloc(phases);
    const upolar_code_spec spec = {
        .stages = stages, .roles = roles, .phases = phases, .crc_bits = crc_bits};
    upolar_code *code = NULL;
    if (!roles)
        upolar_fail_memory(error);
    else if (!freeze(roles, phases, frozen, count, error))
        code = upolar_code_create(&spec, error);
    free(roles);
    return code;
}

void upolar_code_destroy(upolar_code *code)
{
    if (!code)
        return;
    upolar_transform_destroy(code->transform);
    free(code->roles);
    free(code->data_mask);
    free(code->coset);
    free(code->symbol_of_slot);
    free(code->note);
    free(code->message_of_data);
    free(code->check_masks);
    free(code);
}

size_t upolar_code_n(const upolar_code *code)
{
    return code->n;
}

size_t upolar_code_k(const upolar_code *code)
{
    return code->k;
}

bool upolar_code_is_parity_aware(const upolar_code *code)
{
    return code->parity_aware;
}

bool upolar_code_is_systematic(const upolar_code *code)
{
    return code->systematic;
}

const char *upolar_code_standard(const upolar_code *code)
{
    return code->standard[0] ? code->standard : NULL;
}

const upolar_code_spec *upolar_code_describe(const upolar_code *code)
{
    return &code->spec;
}

const upolar_transform *upolar_code_transform(const upolar_code *code)
{
    return code->transform;
}
