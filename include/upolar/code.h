/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_CODE_H
#define UPOLAR_CODE_H

#include <upolar/transform.h>

#define UPOLAR_DEFAULT_CRC 16
#define UPOLAR_MAX_LAW_ORDER 4

/* An immutable code: all that both ends of a link must agree on. */
typedef struct upolar_code upolar_code;

/* What a phase carries. */
typedef enum {
    UPOLAR_FROZEN_ZERO = 0,
    UPOLAR_FROZEN_ONE,
    UPOLAR_DATA,   /* payload in order; the last `crc_bits` data phases hold the CRC */
    UPOLAR_CHECK,  /* dynamic frozen: a pseudo-random parity of earlier phases */
    UPOLAR_SHAPING /* set by the encoder so that codewords follow the input law */
} upolar_role;

/*
 * A Markov law for the channel input. p_one[s] is the chance of a 1 after the `order` bits s, the
 * newest in bit 0. Order 0 is a memoryless law.
 */
typedef struct {
    unsigned order;
    double p_one[1 << UPOLAR_MAX_LAW_ORDER];
} upolar_input_law;

/* How the encoder sets a shaping phase from that phase's law, given the earlier phases. */
typedef enum {
    UPOLAR_SHAPING_DRAWN = 0, /* a draw from that law, with common randomness */
    UPOLAR_SHAPING_LIKELIEST  /* the likelier value; a tie is drawn */
} upolar_shaping_rule;

typedef struct {
    const char *stages;
    const uint8_t *roles;        /* an upolar_role for each phase */
    size_t phases;               /* entries in `roles`: the transform's length */
    size_t length;               /* symbols sent; fewer than `phases` shortens, 0 means all */
    unsigned crc_bits;           /* 0, 8, 11, 16, 24 or 32 */
    bool spread;                 /* base blocks go in a pseudo-random order, scrambled */
    uint32_t seed;               /* common randomness: spreading, checks and shaping */
    const upolar_input_law *law; /* NULL for uniform input */
    const char *note;            /* free UTF-8 text, or NULL */
    upolar_shaping_rule shaping;
} upolar_code_spec;

UPOLAR_API upolar_code *upolar_code_create(const upolar_code_spec *spec, upolar_error *error);
/*
 * The same, marked as designed for UPOLAR_METHOD_PARITY, which becomes its default method. It must
 * be spread and have no slow stage. Its file has version 2.
 */
UPOLAR_API upolar_code *upolar_code_create_parity_aware(const upolar_code_spec *spec,
                                                        upolar_error *error);
/*
 * The same, with a systematic encoder: symbol bit_reverse(i) is what data phase i would otherwise
 * carry, as in gr-fec. It must be a plain polar code: a fast stage alone, not spread, whose phases
 * carry data or are frozen to 0. Its file has version 3.
 */
UPOLAR_API upolar_code *upolar_code_create_systematic(const upolar_code_spec *spec,
                                                      upolar_error *error);
/* The code whose listed phases are frozen to 0, and whose other phases carry data. */
UPOLAR_API upolar_code *upolar_code_from_frozen(const char *stages, const size_t *frozen,
                                                size_t count, unsigned crc_bits,
                                                upolar_error *error);
/*
 * `source` is the path of a code file, a code file's text, or a name: that of a ready-made code,
 * "fitted:k=K,n=N[,crc=BITS]", or for 5G NR "nr-uci:k=K,n=N", "nr-dci:k=K,n=N[,rnti=R]" or
 * "nr-bch". With rnti=any, the payload has 16 more bits at its end: the RNTI, highest bit first.
 */
UPOLAR_API upolar_code *upolar_code_open(const char *source, upolar_error *error);
/* Reads the bytes of a code file. */
UPOLAR_API upolar_code *upolar_code_parse(const void *bytes, size_t size, upolar_error *error);
UPOLAR_API upolar_code *upolar_code_copy(const upolar_code *code, upolar_error *error);
UPOLAR_API void upolar_code_destroy(upolar_code *code);

/* The text of the code's file. Free it with upolar_string_free. */
UPOLAR_API char *upolar_code_to_json(const upolar_code *code, upolar_error *error);

/* Symbols per frame. */
UPOLAR_API size_t upolar_code_n(const upolar_code *code);
/* Payload bits per frame, CRC excluded. */
UPOLAR_API size_t upolar_code_k(const upolar_code *code);
UPOLAR_API bool upolar_code_is_parity_aware(const upolar_code *code);
UPOLAR_API bool upolar_code_is_systematic(const upolar_code *code);
/*
 * These three are valid as long as the code. The first is the name of a 5G NR code, or else NULL.
 * The others then give its mother code, from which alone it cannot be made again.
 */
UPOLAR_API const char *upolar_code_standard(const upolar_code *code);
UPOLAR_API const upolar_code_spec *upolar_code_describe(const upolar_code *code);
UPOLAR_API const upolar_transform *upolar_code_transform(const upolar_code *code);

/* The name of ready-made code number `index`, or NULL past the last. */
UPOLAR_API const char *upolar_ready_made_name(size_t index);

#endif
