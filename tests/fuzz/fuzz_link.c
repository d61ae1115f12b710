/* SPDX-License-Identifier: GPL-3.0-or-later */
/*
 * A station hears any headers from its peer, with bodies of noise or of any bytes. It keeps to its
 * limits, and sends only what a station may.
 */
#include "fuzz.h"

#include "../core/support/stations.h"
#include "link/session.h"

#define RECORD (CONTROL_BYTES + 4)
#define MOST_RECORDS 24
#define LARGEST_BLOCK 40
#define CALLS "N0CALL-2 N0CALL-1"

/* Makes the body a true codeword, so that its bytes reach the parser of the stream. */
static void encode(const protocol *station, const link_control *control, const uint8_t *record,
                   flight *burst)
{
    const size_t n = burst->header.body * burst->header.bits_per_symbol;
    uint8_t bytes[LARGEST_BLOCK];
    harq_block block = {.size = 0};
    upolar_error error;
    if (control->attempt || !control->detail || control->detail > LARGEST_BLOCK ||
        n < 8 * control->detail + BLOCK_CRC)
        return;
    fill(bytes, sizeof bytes, record[3], record[2]);
    upolar_session_place(station, false, bytes);
    if (control->kind >= KIND_CALL && record[3] % 2)
        memcpy(bytes, CALLS, sizeof CALLS);
    REQUIRE(!upolar_harq_begin(&block, control->detail, n, &error));
    REQUIRE(!upolar_harq_encode(&block, bytes, burst->bits, &error));
    upolar_harq_clear(&block);
}

static void hear(protocol *station, const uint8_t *record, uint64_t *now)
{
    static const unsigned modulations[] = {1, 2, 4, 6, 8};
    static uint8_t bits[8 * 256];
    const uint8_t *extra = record + CONTROL_BYTES;
    flight burst = {{modulations[extra[0] % 5], 8, 1, extra[1], {0}}, bits, .start = *now};
    link_control control;
    upolar_control_parse(record, &control);
    if (extra[0] < 224) { /* the fuzzer need not guess the addresses and the session */
        const bool is_new = control.version != 1;
        const unsigned own = station->session.own;
        control.version = 1 + is_new;
        control.from = station->options.peer;
        control.to =
            control.kind == KIND_BROADCAST ? UPOLAR_LINK_EVERYONE : station->options.address;
        control.session = 1 + control.session / (SESSIONS - 16);
        control.serial += is_new ? station->in.serial : 0;
        control.serial_heard = is_new ? station->out.serial : control.serial_heard;
        control.peer_session = own + (is_new ? control.serial + control.serial_heard : 0);
        control.detail %= control.kind == KIND_BARE ? 1 : control.attempt ? 256 : 64;
        upolar_control_pack(&control, burst.header.user);
    } else {
        memcpy(burst.header.user, record, CONTROL_BYTES);
    }
    fill(bits, sizeof bits, *now, 1);
    if (extra[0] & 8)
        encode(station, &control, extra, &burst);
    static ether air;
    air.esn0_db = extra[2] / 4.0 - 20;
    air.random = *now;
    hand_over(&air, station, &burst);
    *now += upolar_protocol_duration(station, &(transmission){.header = burst.header});
}

static void answer(protocol *station, uint64_t *now)
{
    link_control control;
    upolar_error error;
    bool sends = false;
    for (unsigned i = 0; i < 100 && !sends; i++, *now += STEP)
        REQUIRE(!upolar_protocol_tick(station, *now, (channel_state){0, false}, &sends, &error));
    if (!sends)
        return;
    const burst_header header = station->sending.header;
    REQUIRE(upolar_control_parse(header.user, &control));
    REQUIRE((header.body == 0) == (control.kind != KIND_BLOCK && control.detail == 0));
    REQUIRE(header.body == 0 || header.body == upolar_burst_round_body(header.body));
    REQUIRE(upolar_protocol_duration(station, &station->sending) <= station->options.max_burst);
    *now += upolar_protocol_duration(station, &station->sending);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const uint8_t message[300];
    protocol station = {.random = 0};
    upolar_link_options options = station_options(0, 1);
    options.max_burst = (uint64_t)900 * SPS;
    options.queue_limit = 1000;
    if (size % 3 == 2)
        options.address = options.peer = UPOLAR_LINK_EVERYONE;
    start_station(&station, options, size % 3 ? "N0CALL-1" : NULL);
    uint64_t now = 0;
    upolar_error error;
    for (size_t i = 0; i < size / RECORD && i < MOST_RECORDS; i++) {
        upolar_protocol_send(&station, (upolar_link_message){message, sizeof message, .to = 1},
                             &error);
        answer(&station, &now);
        hear(&station, data + i * RECORD, &now);
        REQUIRE(upolar_protocol_describe(&station).room <= options.queue_limit);
        REQUIRE(station.in.box.messages.charged <=
                options.queue_limit + (size_t)LARGEST_BLOCK * UPOLAR_LINK_MESSAGE_COST);
    }
    upolar_protocol_free(&station);
    return 0;
}
