/* SPDX-License-Identifier: GPL-3.0-or-later */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"

#include <upolar/packet.h>

/* A sender and a receiver. A packet's size and data follow from its number. */
typedef struct {
    size_t k, (*size_of)(uint32_t sequence);
    upolar_deframer *deframer;
    uint8_t *bits;
    uint32_t good, failed, missing;
    upolar_packet last;
} packet_link;

static uint8_t data_of(uint32_t sequence, size_t index)
{
    return (uint8_t)random_at(sequence, index);
}

static void receive(void *context, const upolar_packet *packet)
{
    packet_link *link = context;
    link->last = *packet;
    link->missing += packet->missing;
    link->failed += !packet->ok;
    link->good += packet->ok;
    if (!packet->ok)
        return;
    assert_int_equal(packet->size, link->size_of(packet->sequence));
    for (size_t i = 0; i < packet->size; i++)
        assert_int_equal(packet->data[i], data_of(packet->sequence, i));
}

static void open_link(packet_link *link, size_t k, size_t (*size_of)(uint32_t))
{
    *link = (packet_link){.k = k, .size_of = size_of};
    link->deframer = upolar_deframer_create(k, receive, link, NULL);
    assert_non_null(link->deframer);
}

static void close_link(packet_link *link)
{
    upolar_deframer_destroy(link->deframer);
    free(link->bits);
}

/* Leaves the packet's frames in link->bits, which is exactly their size, and returns how many. */
static size_t frame(packet_link *link, uint32_t sequence)
{
    static uint8_t data[UPOLAR_MAX_PACKET];
    size_t size = link->size_of(sequence), frames = upolar_packet_frames(size, link->k);
    for (size_t i = 0; i < size; i++)
        data[i] = data_of(sequence, i);
    free(link->bits);
    link->bits = malloc(frames * link->k);
    assert_int_equal(upolar_packet_frame(data, size, sequence, link->k, link->bits, NULL),
                     UPOLAR_OK);
    return frames;
}

static void push(packet_link *link, size_t first, size_t end, bool ok)
{
    for (size_t i = first; i < end; i++)
        upolar_deframer_push(link->deframer, link->bits + i * link->k, ok);
}

static void send_whole(packet_link *link, uint32_t sequence)
{
    push(link, 0, frame(link, sequence), true);
}

static size_t edge_sizes(uint32_t sequence)
{
    static const size_t sizes[] = {UPOLAR_MAX_PACKET, 0, 1, 2, 7, 8, 9, 113, 114, 115, 1500};
    return sizes[sequence % 11];
}

static size_t mixed_sizes(uint32_t sequence)
{
    return random_at(7, sequence) % (sequence % 8 ? 60 : 900);
}

static void every_size_crosses_every_k(void **state)
{
    (void)state;
    static const size_t ks[] = {1, 2, 7, 8, 13, 55, 56, 57, 88, 1000, 1001, 1 << 20};
    for (size_t i = 0; i < sizeof ks / sizeof *ks; i++) {
        packet_link link;
        open_link(&link, ks[i], edge_sizes);
        for (uint32_t sequence = 0; sequence < 11; sequence++) {
            send_whole(&link, sequence);
            assert_int_equal(link.good, sequence + 1);
        }
        upolar_deframer_flush(link.deframer);
        assert_int_equal(link.failed + link.missing, 0);
        close_link(&link);
    }
}

/* Sends a packet whole, or with a frame absent, failed, or wrong yet marked good, or not at all. */
static bool send_damaged(packet_link *link, uint32_t sequence, uint64_t *random)
{
    size_t frames = frame(link, sequence), hit = random_next(random) % frames;
    unsigned damage = random_next(random) % 8;
    if (damage == 0)
        return false;
    push(link, 0, hit, true);
    if (damage == 1)
        link->bits[hit * link->k] ^= 1;
    /* An absent frame that holds few of the packet's bits can, by chance, equal the next one. */
    bool absent = damage == 2 && link->k >= 64 && hit + 2 < frames;
    if (!absent)
        push(link, hit, hit + 1, damage != 2 && damage != 3);
    push(link, hit + 1, frames, true);
    return damage > 3;
}

static void intact_packets_arrive_at_once_and_all_others_are_counted(void **state)
{
    (void)state;
    static const size_t ks[] = {1, 13, 64, 100, 431, 1720};
    const uint32_t packets = 1500;
    for (size_t i = 0; i < sizeof ks / sizeof *ks; i++) {
        packet_link link;
        open_link(&link, ks[i], mixed_sizes);
        uint64_t random = i;
        uint32_t intact = 0;
        for (uint32_t sequence = 0; sequence < packets; sequence++) {
            intact += send_damaged(&link, sequence, &random);
            assert_int_equal(link.good, intact);
        }
        send_whole(&link, packets);
        assert_int_equal(link.failed + link.missing, packets - intact);
        assert_true(link.failed > 0 && link.missing > 0);
        close_link(&link);
    }
}

static void a_long_packet_cut_short_holds_nothing_back(void **state)
{
    (void)state;
    packet_link link;
    open_link(&link, 200, edge_sizes);
    frame(&link, 0);
    push(&link, 0, 3, true);
    /* More failed packets than the deframer keeps candidates for. */
    for (uint32_t sequence = 1; sequence < 1100; sequence++) {
        if (link.size_of(sequence) == 113) {
            size_t frames = frame(&link, sequence);
            push(&link, 0, 1, true);
            push(&link, 1, frames, false);
        }
    }
    send_whole(&link, 1101);
    assert_int_equal(link.good, 1);
    assert_int_equal(link.failed + link.missing, 1101);
    close_link(&link);
}

static void flushing_reports_what_is_unfinished_once(void **state)
{
    (void)state;
    packet_link link;
    open_link(&link, 100, edge_sizes);
    frame(&link, 0);
    push(&link, 0, 2, true);
    upolar_deframer_flush(link.deframer);
    assert_true(link.failed == 1 && link.last.has_header);
    assert_int_equal(link.last.size, 200 / 8 - 7);
    assert_int_equal(link.last.data[17], data_of(0, 17));

    push(&link, 0, frame(&link, 1), false);
    upolar_deframer_flush(link.deframer);
    upolar_deframer_flush(link.deframer);
    assert_true(link.failed == 2 && !link.last.has_header);
    assert_int_equal(link.last.sequence, 1);
    assert_int_equal(link.last.frame, 2);

    send_whole(&link, 3);
    assert_true(link.good == 1 && link.failed == 2 && link.missing == 1);
    close_link(&link);
}

static void numbers_may_wrap_repeat_and_restart(void **state)
{
    (void)state;
    const uint32_t end = UPOLAR_PACKET_SEQUENCES;
    const uint32_t steps[][2] = {{end - 3, end - 3}, {end - 1, 1}, {1, 1}, {900, 898}, {900, 0},
                                 {899, 0},           {901, 0},     {2, 2}, {3, 0}};
    packet_link link;
    open_link(&link, 64, mixed_sizes);
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
        send_whole(&link, steps[i][0]);
        assert_true(link.last.ok && link.last.sequence == steps[i][0]);
        assert_int_equal(link.last.missing, steps[i][1]);
    }
    close_link(&link);
}

static void noise_and_constant_frames_marked_good_give_nothing(void **state)
{
    (void)state;
    packet_link link;
    open_link(&link, 8, mixed_sizes);
    uint8_t bits[8];
    for (size_t i = 0; i < 2000000; i++) {
        uint64_t word = i < 50 ? 0 : i < 100 ? UINT64_MAX : random_at(1, i);
        word &= UINT64_C(0x0101010101010101);
        memcpy(bits, &word, sizeof bits);
        upolar_deframer_push(link.deframer, bits, true);
    }
    send_whole(&link, 0);
    assert_true(link.good == 1 && link.failed == 0 && link.missing == 0);
    close_link(&link);
}

/* A change here breaks every link between two versions. */
static void the_format_is_fixed_and_white(void **state)
{
    (void)state;
    static uint8_t zeros[1000], bits[10000];
    assert_int_equal(upolar_packet_frame(zeros, sizeof zeros, 5, 10000, bits, NULL), UPOLAR_OK);
    uint64_t ones = 0, hash = 0;
    for (size_t i = 0; i < sizeof bits; i++) {
        ones += bits[i];
        hash = random_at(hash, bits[i]);
    }
    assert_in_range(ones, 4800, 5200);
    assert_int_equal(hash, UINT64_C(0x86CB748D3F717686));
}

static void bad_sizes_are_refused(void **state)
{
    (void)state;
    upolar_error error;
    assert_int_equal(upolar_packet_frames(UPOLAR_MAX_PACKET + 1, 8), 0);
    assert_int_equal(upolar_packet_frame(NULL, 65537, 0, 8, NULL, &error), UPOLAR_ERROR_LIMIT);
    assert_non_null(strstr(error.message, "65537"));
    assert_int_equal(upolar_packet_frame(NULL, 0, 0, 0, NULL, &error), UPOLAR_ERROR_INVALID);
    assert_null(upolar_deframer_create(0, receive, NULL, &error));
    assert_non_null(strstr(error.message, "not 0"));
    assert_null(upolar_deframer_create(8, NULL, NULL, &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_size_crosses_every_k),
        cmocka_unit_test(intact_packets_arrive_at_once_and_all_others_are_counted),
        cmocka_unit_test(a_long_packet_cut_short_holds_nothing_back),
        cmocka_unit_test(flushing_reports_what_is_unfinished_once),
        cmocka_unit_test(numbers_may_wrap_repeat_and_restart),
        cmocka_unit_test(noise_and_constant_frames_marked_good_give_nothing),
        cmocka_unit_test(the_format_is_fixed_and_white),
        cmocka_unit_test(bad_sizes_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
