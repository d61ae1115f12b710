/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_PACKET_H
#define UPOLAR_PACKET_H

#include <upolar/common.h>

/*
 * Packets of bytes over frames of k payload bits, for any k. A packet starts at a frame edge and
 * is whitened. It carries its length, a sequence number and a 32-bit check of its own.
 */

#define UPOLAR_MAX_PACKET 65536
#define UPOLAR_PACKET_OVERHEAD 11 /* bytes */
#define UPOLAR_PACKET_SEQUENCES ((uint32_t)1 << 24)

/* The frames that a packet of `size` bytes fills; 0 if the size or k is out of range. */
UPOLAR_API size_t upolar_packet_frames(size_t size, size_t k);

/*
 * Writes the k bits of each of the packet's frames. Senders number their packets 0, 1, 2 ...;
 * `sequence` is taken modulo UPOLAR_PACKET_SEQUENCES.
 */
UPOLAR_API upolar_status upolar_packet_frame(const uint8_t *data, size_t size, uint32_t sequence,
                                             size_t k, uint8_t *bits, upolar_error *error);

typedef struct {
    bool ok;             /* every check passed; otherwise `data` is a guess, or empty */
    bool has_header;     /* the header was read, so `sequence` is the sender's */
    uint32_t sequence;   /* without a header, the number that was due */
    uint32_t missing;    /* packets just before this one that were never reported */
    uint64_t frame;      /* its first frame, counting all frames pushed from 0 */
    const uint8_t *data; /* valid until the handler returns */
    size_t size;
} upolar_packet;

/* Gets each packet, good or failed, in order. It must not call the deframer. */
typedef void (*upolar_packet_handler)(void *context, const upolar_packet *packet);

/* Rejoins packets from frames, of which any may be wrong or absent. */
typedef struct upolar_deframer upolar_deframer;

UPOLAR_API upolar_deframer *upolar_deframer_create(size_t k, upolar_packet_handler handler,
                                                   void *context, upolar_error *error);
UPOLAR_API void upolar_deframer_destroy(upolar_deframer *deframer);

/*
 * Takes the next frame's k bits, and whether it passed its CRC. Frames that never arrived need no
 * call. A good packet reaches the handler as soon as its last frame is pushed.
 */
UPOLAR_API void upolar_deframer_push(upolar_deframer *deframer, const uint8_t *bits, bool ok);

/*
 * Ends a transmission: fails the packets in progress. If there is none, but frames that belong to
 * no packet have come since the last one, they are reported as one failed packet.
 */
UPOLAR_API void upolar_deframer_flush(upolar_deframer *deframer);

#endif
