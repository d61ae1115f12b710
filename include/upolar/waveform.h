/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_WAVEFORM_H
#define UPOLAR_WAVEFORM_H

/*
 * The burst waveform: packets to samples, and back. Each packet is a burst whose header tells the
 * receiver all but the symbol rate. Samples are as in front_end.h: pairs of floats, or single
 * floats for audio. Both objects allocate when a packet needs a new code or is the longest so far.
 */

#include <upolar/front_end.h>

#define UPOLAR_WAVEFORM_MAX_BYTES 65535
#define UPOLAR_WAVEFORM_SENDERS 256

typedef struct {
    upolar_sampling sampling; /* both ends must agree on this, and on nothing else */

    /* For the transmitter. */
    double rate;              /* of the code, its CRC counted as data: 0.1 to 0.9 */
    unsigned bits_per_symbol; /* 1, 2, 4, 6 or 8: BPSK, QPSK, and 16-, 64- and 256-QAM */
    unsigned pilot_spacing;   /* a pilot in 8, 12, 24 or 64 symbols; 0 suits the modulation */
    unsigned repeats;         /* of the header: 1, 2, 3, 4, 6, 10, 16 or 24; 0 suits the rate */
    unsigned sender;          /* below UPOLAR_WAVEFORM_SENDERS */
    double amplitude;         /* the rms of a burst's envelope */
    double peak;              /* the envelope's limit over its rms, or 0 for none */

    /* For the receiver. */
    double max_offset;  /* of the carrier, in symbol rates: 0 to 4 */
    unsigned list_size; /* the longest list to try */
} upolar_waveform;

/*
 * QPSK at rate 1/2, 4 samples a symbol, rolloff 0.35, amplitude 0.5 with peaks of 1 at most,
 * offsets to 0.05, list 32.
 */
UPOLAR_API upolar_waveform upolar_waveform_defaults(void);
/*
 * The settings of "hf-wide" or "hf-narrow". The symbol rate is sample_rate / sampling.sps. For
 * audio, set sampling.audio_centre afterwards.
 */
UPOLAR_API upolar_status upolar_waveform_preset(const char *name, double sample_rate,
                                                upolar_waveform *waveform, upolar_error *error);
/* The name of preset number `index`, or NULL past the last. */
UPOLAR_API const char *upolar_waveform_preset_name(size_t index);

typedef struct upolar_transmitter upolar_transmitter;

UPOLAR_API upolar_transmitter *upolar_transmitter_create(const upolar_waveform *waveform,
                                                         upolar_error *error);
UPOLAR_API void upolar_transmitter_destroy(upolar_transmitter *transmitter);
/* The largest packet. Only the lowest rates make it less than UPOLAR_WAVEFORM_MAX_BYTES. */
UPOLAR_API size_t upolar_transmitter_max_size(const upolar_transmitter *transmitter);
/* The samples in the burst for a packet of `size` bytes, or 0 if that is too large. */
UPOLAR_API size_t upolar_transmitter_length(const upolar_transmitter *transmitter, size_t size);
/* Begins the burst of a packet, which may be empty. What is unread of the last burst is dropped. */
UPOLAR_API upolar_status upolar_transmitter_start(upolar_transmitter *transmitter,
                                                  const uint8_t *bytes, size_t size,
                                                  upolar_error *error);
/* Writes the burst's next samples, `room` at most, and returns their number: 0 after its end. */
UPOLAR_API size_t upolar_transmitter_read(upolar_transmitter *transmitter, float *samples,
                                          size_t room);

/* What was measured on a burst. The pointers are valid until the next call on the receiver. */
typedef struct {
    double start;          /* of the first symbol, in symbols since the first sample */
    size_t length;         /* in symbols */
    double carrier_offset; /* at the start, in symbol rates */
    double clock_offset;   /* the fraction by which the symbols came faster than nominal */
    double esn0_db;        /* all paths' mean power over the noise */
    double information;    /* bits a symbol that Gaussian inputs could carry, as equalised */
    bool swapped;          /* I and Q were */

    const float *symbols; /* the body's equalised symbols, as pairs, on the constellation's scale */
    size_t symbol_count;
    size_t path_count;       /* the equaliser's taps, which lie whole symbols apart */
    const int *path_delays;  /* in symbols */
    const float *path_gains; /* pairs: `gain_count` for the first path, then for the next */
    size_t gain_count;
    size_t gain_step; /* symbols from one gain to the next */
} upolar_burst_report;

/* A burst whose header was read. */
typedef struct {
    bool ok;              /* the packet passed its CRC */
    const uint8_t *bytes; /* NULL unless ok; valid until the next call on the receiver */
    size_t size;
    unsigned sender;
    unsigned sequence; /* counts the sender's packets, modulo 256 */
    unsigned missed;   /* the sender's packets since its last header, whose headers went unheard */
    unsigned bits_per_symbol;
    double rate;
    unsigned list_size; /* that the decoder needed */
    upolar_burst_report burst;
} upolar_reception;

/* More of the same burst. This struct can grow: see common.h. */
typedef struct {
    size_t size;
    upolar_error error; /* why it failed, if that was for want of memory and not of signal */
    bool limited;       /* it failed, and the work budget had denied it a try */
} upolar_reception_details;

/* This struct can grow too. */
typedef struct {
    size_t size;
    /*
     * The mean work that a symbol of input may cost, or 0 for no limit. A long burst that decodes
     * at the first try costs 1 a symbol. With 3, the mean speed stays over half of that one's.
     */
    double work_budget;
} upolar_receiver_options;

typedef struct upolar_receiver upolar_receiver;

UPOLAR_API upolar_receiver *upolar_receiver_create(const upolar_waveform *waveform,
                                                   upolar_error *error);
UPOLAR_API upolar_receiver *upolar_receiver_create_with(const upolar_waveform *waveform,
                                                        const upolar_receiver_options *options,
                                                        upolar_error *error);
UPOLAR_API void upolar_receiver_destroy(upolar_receiver *receiver);
/* Returns how many of the `count` samples it took. It takes some whenever the last pull failed. */
UPOLAR_API size_t upolar_receiver_push(upolar_receiver *receiver, const float *samples,
                                       size_t count);
/* Caps the list from now on, as when the receiver falls behind. It never exceeds `list_size`. */
UPOLAR_API void upolar_receiver_limit_list(upolar_receiver *receiver, unsigned limit);
/* Says that the input has ended, so that pulls give all that is left. Pushes may follow those. */
UPOLAR_API void upolar_receiver_flush(upolar_receiver *receiver);
/* Gives the next burst, or returns false if that takes more samples. The work is done here. */
UPOLAR_API bool upolar_receiver_pull(upolar_receiver *receiver, upolar_reception *reception);
/* Of the burst that was pulled last. */
UPOLAR_API void upolar_receiver_details(const upolar_receiver *receiver,
                                        upolar_reception_details *details);
/* Fails if, since the last call, a burst was lost for want of memory. The receiver can go on. */
UPOLAR_API upolar_status upolar_receiver_check(upolar_receiver *receiver, upolar_error *error);
/* The places at which the work budget has cut the search short, or left a carrier uncancelled. */
UPOLAR_API uint64_t upolar_receiver_headers_skipped(const upolar_receiver *receiver);

/*
 * A pull in two halves, for threads. The receiver finds a burst and hands it to a decoder, which
 * then shares nothing with it. Each decoder has its own part of the work budget: take them in turn.
 */
typedef struct upolar_burst_decoder upolar_burst_decoder;

UPOLAR_API upolar_burst_decoder *upolar_burst_decoder_create(const upolar_receiver *receiver,
                                                             upolar_error *error);
UPOLAR_API void upolar_burst_decoder_destroy(upolar_burst_decoder *decoder);
/* Returns false if the next burst takes more samples. */
UPOLAR_API bool upolar_receiver_hand_over(upolar_receiver *receiver, upolar_burst_decoder *decoder);
/* Once after each hand-over, and the pointers are valid until the next. `details` may be NULL. */
UPOLAR_API void upolar_burst_decode(upolar_burst_decoder *decoder, upolar_reception *reception,
                                    upolar_reception_details *details);

#endif
