/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The deframer marks good only packets that were sent, and loses none on a clean link. */
#include "mishaps.h"

#define PACKETS 4
#define LARGEST_PACKET 200

typedef struct {
    script mishaps;
    upolar_deframer *deframer;
    uint8_t packets[PACKETS][LARGEST_PACKET];
    size_t sizes[PACKETS], good;
} transfer;

static void handle(void *context, const upolar_packet *packet)
{
    static uint8_t copy[UPOLAR_MAX_PACKET];
    transfer *t = context;
    REQUIRE(packet->size <= UPOLAR_MAX_PACKET);
    if (packet->size)
        memcpy(copy, packet->data, packet->size);
    if (!packet->ok || t->mishaps.forged)
        return;
    REQUIRE(packet->sequence < PACKETS && packet->size == t->sizes[packet->sequence]);
    REQUIRE(memcmp(copy, t->packets[packet->sequence], packet->size) == 0);
    t->good++;
}

static void receive(void *context, const uint8_t *bits, bool ok)
{
    upolar_deframer_push(((transfer *)context)->deframer, bits, ok);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static uint8_t frames[PACKETS * (8 * (LARGEST_PACKET + UPOLAR_PACKET_OVERHEAD) + LARGEST_K)];
    transfer t = {.mishaps = {.data = data, .size = size}};
    const size_t k = 1 + take_below(&t.mishaps, LARGEST_K);
    size_t count = 0;
    for (uint32_t i = 0; i < PACKETS; i++) {
        t.sizes[i] = take(&t.mishaps) % LARGEST_PACKET;
        fill(t.packets[i], t.sizes[i], i, 0xFF);
        REQUIRE(!upolar_packet_frame(t.packets[i], t.sizes[i], i, k, frames + count * k, NULL));
        count += upolar_packet_frames(t.sizes[i], k);
    }

    t.deframer = upolar_deframer_create(k, handle, &t, NULL);
    REQUIRE(t.deframer);
    deliver(&t.mishaps, frames, count, k, receive, &t);
    upolar_deframer_flush(t.deframer);
    REQUIRE(t.good == PACKETS || t.mishaps.disturbed);
    upolar_deframer_destroy(t.deframer);
    return 0;
}
