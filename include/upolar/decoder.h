/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_DECODER_H
#define UPOLAR_DECODER_H

#include <upolar/channel.h>
#include <upolar/decoding.h>

typedef struct upolar_decoder upolar_decoder;

/*
 * `code` must outlive the decoder; the channel is copied. With a NULL channel the decoder learns
 * the channel from the frames that it is given ("auto"). NULL options are the defaults.
 */
UPOLAR_API upolar_decoder *upolar_decoder_create(const upolar_code *code,
                                                 const upolar_channel *channel,
                                                 const upolar_decoder_options *options,
                                                 upolar_error *error);
UPOLAR_API void upolar_decoder_destroy(upolar_decoder *decoder);

/*
 * Decodes n samples into k payload bits, which are the best guess even if the frame failed.
 * NaN samples count as erasures; infinite and huge ones are clipped.
 */
UPOLAR_API upolar_result upolar_decode(upolar_decoder *decoder, const float *y, uint8_t *payload);

/* Frames that upolar_decode_batch takes side by side. With AVX-512, give it twice as many. */
#define UPOLAR_BATCH 32

/*
 * The same for `count` frames, whose payloads follow one another. It is over twice as fast on easy
 * frames of a code with no slow stage, on Gaussian noise or LLRs: half a batch or more get their
 * first try together, in 8 bits. A frame with any close decision is decoded again by itself,
 * so that results differ from those of upolar_decode only in rare frames.
 * The first such call takes up to 160 bytes a phase, if it can have them within the memory budget.
 */
UPOLAR_API void upolar_decode_batch(upolar_decoder *decoder, const float *const *frames,
                                    size_t count, uint8_t *payloads, upolar_result *results);

/* upolar_decode under the channel in use, which learns nothing from this frame. */
UPOLAR_API upolar_result upolar_decoder_try(upolar_decoder *decoder, const float *y,
                                            uint8_t *payload);

/*
 * upolar_decode from the caller's own likelihoods, laid out as by upolar_channel_likelihoods. The
 * decoder must have been made by upolar_decoder_create_for_likelihoods. `start` is the law of the
 * state before the frame, or NULL for a uniform one.
 */
UPOLAR_API upolar_decoder *
upolar_decoder_create_for_likelihoods(const upolar_code *code, unsigned states, const double *start,
                                      const upolar_decoder_options *options, upolar_error *error);
UPOLAR_API upolar_status upolar_decode_likelihoods(upolar_decoder *decoder,
                                                   const float *likelihoods, uint8_t *payload,
                                                   upolar_result *result, upolar_error *error);

/* Whether a frame that failed passes its CRC once negated. Costs a decode, and learns nothing. */
UPOLAR_API bool upolar_decoder_is_inverted(upolar_decoder *decoder, const float *y);

/* Caps the list, at no cost, for the frames that follow: from 1 to the list size at creation. */
UPOLAR_API void upolar_decoder_limit_list(upolar_decoder *decoder, unsigned limit);

/* The channel in use, given or learnt; NULL if there is none yet. Valid until the next decode. */
UPOLAR_API const upolar_channel *upolar_decoder_channel(const upolar_decoder *decoder);
/* Counts the changes of a learnt channel, so that callers can tell when to look at it again. */
UPOLAR_API uint64_t upolar_decoder_channel_revision(const upolar_decoder *decoder);

/* The bytes that the decoder holds. */
UPOLAR_API size_t upolar_decoder_memory(const upolar_decoder *decoder);

/*
 * The Es/N0 of n samples whose bits are known, from -30 to 60 dB, at any gain, offset and sign.
 * Echoes and impulses count as noise, and samples that are not finite are left out.
 */
UPOLAR_API double upolar_snr_db(const float *y, const uint8_t *bits, size_t n);

/* Writes p_one[i] = P(U_i = 1 | u_0 ... u_{i-1}, y), by the exact decoder's own recursion. */
UPOLAR_API upolar_status upolar_posteriors(const upolar_transform *transform,
                                           const upolar_channel *channel, const float *y,
                                           const uint8_t *u, double *p_one, upolar_error *error);

#endif
