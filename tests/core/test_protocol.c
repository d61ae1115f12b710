/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The link's promises, over seeded schedules of mishaps. UPOLAR_SCHEDULES asks for more of them. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdio.h>

#include "support/stations.h"

#define MESSAGES 4096
#define LARGEST 700

typedef enum { QUEUED, ACKNOWLEDGED, UNDELIVERED, UNCONFIRMED, DIED_WITH_SENDER } verdict;

/* What one station was given, and what became of it. A message's bytes follow from its number. */
typedef struct {
    unsigned sent, next_to_arrive;
    verdict told[MESSAGES];
    bool arrived[MESSAGES];
    unsigned total[DIED_WITH_SENDER + 1];
} ledger;

typedef struct {
    ether air;
    ledger books[STATIONS];
    bool stalled[STATIONS]; /* its user takes no messages */
    unsigned broadcasts;    /* that arrived */
} network;

static size_t write_message(unsigned from, unsigned number, uint8_t *bytes)
{
    const size_t size = 2 + random_at(from, number) % (number % 3 ? 40 : LARGEST - 2);
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(i < 2 ? number >> 8 * i : random_at(number + from, i));
    return size;
}

static network *create_network(unsigned count, uint64_t seed)
{
    network *net = calloc(1, sizeof *net);
    net->air = (ether){.count = count, .delay = 2 * STEP, .random = seed, .esn0_db = 8};
    for (unsigned me = 0; me < count; me++)
        start_station(&net->air.stations[me], station_options(me, seed), NULL);
    return net;
}

static void destroy_network(network *net)
{
    free_ether(&net->air);
    free(net);
}

/* False if the queue is full. */
static bool offer(network *net, unsigned me)
{
    uint8_t bytes[LARGEST];
    upolar_error error;
    ledger *book = &net->books[me];
    assert_true(book->sent < MESSAGES);
    const upolar_link_message message = {bytes, write_message(me, book->sent, bytes), me, me ^ 1U,
                                         .number = book->sent};
    const upolar_status status = upolar_protocol_send(&net->air.stations[me], message, &error);
    assert_true(status == UPOLAR_OK || status == UPOLAR_ERROR_LIMIT);
    book->sent += !status;
    return !status;
}

static void take_messages(network *net, unsigned me)
{
    ledger *book = &net->books[me ^ 1U];
    for (queued_message *message;
         (message = upolar_queue_pop(&net->air.stations[me].in.box.messages)); free(message)) {
        if (message->view.to == UPOLAR_LINK_EVERYONE) {
            assert_memory_equal(message->bytes, "to all", message->view.size);
            net->broadcasts++;
            continue;
        }
        uint8_t bytes[LARGEST];
        const unsigned number = message->bytes[0] | (unsigned)message->bytes[1] << 8;
        assert_in_range(number, book->next_to_arrive, book->sent - 1);
        assert_int_equal(message->view.size, write_message(me ^ 1U, number, bytes));
        assert_memory_equal(message->bytes, bytes, message->view.size);
        book->arrived[number] = true;
        book->next_to_arrive = number + 1;
    }
}

/* A message that has left the queue without a report counts as acknowledged. */
static void take_reports(network *net, unsigned me)
{
    protocol *station = &net->air.stations[me];
    ledger *book = &net->books[me];
    for (queued_message *message; (message = upolar_queue_pop(&station->reports)); free(message)) {
        if (message->view.to == UPOLAR_LINK_EVERYONE)
            continue;
        assert_int_equal(book->told[message->view.number], QUEUED);
        book->told[message->view.number] =
            message->view.fate == UPOLAR_LINK_UNDELIVERED ? UNDELIVERED : UNCONFIRMED;
    }
}

static void run(network *net, uint64_t symbols)
{
    for (const uint64_t end = net->air.now + symbols * SPS; net->air.now < end;) {
        step(&net->air);
        for (unsigned me = 0; me < net->air.count; me++) {
            if (!net->stalled[me])
                take_messages(net, me);
            take_reports(net, me);
        }
    }
}

static void restart(network *net, unsigned me, uint64_t seed)
{
    protocol *station = &net->air.stations[me];
    take_messages(net, me);
    for (const queued_message *lost = station->out.box.messages.first; lost; lost = lost->next)
        net->books[me].told[lost->view.number] = DIED_WITH_SENDER;
    start_station(station, station_options(me, seed), NULL);
}

/* Lets the queues drain, and checks that what each sender was told is true. */
static void settle(network *net)
{
    for (unsigned me = 0; me < net->air.count; me++) {
        const protocol *station = &net->air.stations[me];
        for (unsigned waits = 0; upolar_protocol_describe(station).queued; waits++) {
            assert_true(waits < 1000);
            run(net, 2000);
        }
    }
    run(net, 4000);
    for (ledger *book = net->books; book < net->books + net->air.count; book++) {
        for (unsigned i = 0; i < book->sent; i++) {
            const verdict told = book->told[i] == QUEUED ? ACKNOWLEDGED : book->told[i];
            book->total[told]++;
            if (told == ACKNOWLEDGED || told == UNDELIVERED)
                assert_int_equal(book->arrived[i], told == ACKNOWLEDGED);
        }
    }
}

/* Old bursts come again, of any station and in any order, among those that are new. */
static void jumble(network *net, unsigned me, uint64_t *random)
{
    for (uint64_t i = random_next(random) % 24; i > 0; i--) {
        const size_t age = random_next(random) % (i % 2 ? 8 : RECORDED);
        replay(&net->air, me, age, i % 3 == 0);
        run(net, random_next(random) % 4 / 3 * 500);
    }
}

static void cause_a_mishap(network *net, uint64_t *random)
{
    ether *air = &net->air;
    const unsigned me = random_next(random) % air->count;
    const upolar_link_message broadcast = {(const uint8_t *)"to all", 6, me,
                                           .to = UPOLAR_LINK_EVERYONE};
    upolar_error error;
    switch (random_next(random) % 19) {
    case 0:
        restart(net, me, random_next(random));
        break;
    case 1:
        upolar_protocol_give_up(&air->stations[me]);
        break;
    case 2: /* an outage one way, which may outlast the patience */
        air->loss[me] = 1;
        run(net, random_next(random) % 300000);
        air->loss[me] = 0;
        break;
    case 3:
    case 4:
        air->loss[me] = 0.6 * random_uniform(random);
        break;
    case 5:
        net->stalled[me] = !net->stalled[me];
        break;
    case 6:
        upolar_protocol_send(&air->stations[me], broadcast, &error);
        break;
    case 7:
    case 8:
    case 9:
        air->esn0_db = -5 + 25 * random_uniform(random);
        break;
    case 10:
    case 11:
    case 12:
        if (!air->old[0]) /* version 1 does not bear it */
            jumble(net, me, random);
        break;
    default:
        for (uint64_t i = random_next(random) % 6; i > 0; i--)
            offer(net, me);
    }
}

static void every_message_arrives_once_and_in_order_or_is_reported(void **state)
{
    (void)state;
    const char *asked = getenv("UPOLAR_SCHEDULES");
    const uint64_t schedules = asked ? strtoull(asked, NULL, 10) : 16;
    unsigned total[DIED_WITH_SENDER + 1] = {0};
    for (uint64_t seed = 0; seed < schedules; seed++) {
        network *net = create_network(seed % 2 ? 2 : STATIONS, seed);
        uint64_t random = ~seed;
        /* Up to several short bursts can be on their way, so that they cross. */
        net->air.delay = random_next(&random) % (seed % 4 == 3 ? 24 : 4) * STEP;
        net->air.old[0] = seed % 5 == 4;
        for (unsigned i = 0; i < 60; i++) {
            cause_a_mishap(net, &random);
            run(net, random_next(&random) % 8000);
        }
        memset(net->stalled, 0, sizeof net->stalled);
        settle(net);
        for (unsigned me = 0; me < net->air.count; me++)
            for (unsigned i = 0; i <= DIED_WITH_SENDER; i++)
                total[i] += net->books[me].total[i];
        destroy_network(net);
    }
    printf("acknowledged %u, undelivered %u, unconfirmed %u, lost in a restart %u\n",
           total[ACKNOWLEDGED], total[UNDELIVERED], total[UNCONFIRMED], total[DIED_WITH_SENDER]);
    for (unsigned i = ACKNOWLEDGED; i <= DIED_WITH_SENDER; i++)
        assert_true(total[i] > 0);
}

static void assert_all_acknowledged(network *net)
{
    settle(net);
    for (unsigned me = 0; me < net->air.count; me++)
        assert_int_equal(net->books[me].total[ACKNOWLEDGED], net->books[me].sent);
    destroy_network(net);
}

static void losses_and_short_outages_cost_no_message(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 4; seed++) {
        network *net = create_network(2, seed);
        for (unsigned round = 0; round < 12; round++) {
            offer(net, 0);
            offer(net, round % 2);
            net->air.esn0_db = 15 * random_uniform(&net->air.random);
            net->air.loss[0] = net->air.loss[1] = 0.25;
            net->air.loss[round % 2] = round % 5 == 1 ? 1 : 0.25;
            run(net, 15000);
        }
        net->air.loss[0] = net->air.loss[1] = 0;
        assert_true(net->air.stations[0].status.timeouts > 0);
        assert_all_acknowledged(net);
    }
}

static void input_that_is_repeated_and_reordered_costs_no_message(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 4; seed++) {
        network *net = create_network(2, seed);
        uint64_t random = ~seed;
        net->air.loss[0] = net->air.loss[1] = 0.1 * (double)(seed % 2);
        for (unsigned round = 0; round < 40; round++) {
            offer(net, 0);
            offer(net, round % 4 == 3);
            jumble(net, round % 2, &random);
            run(net, random_next(&random) % 4000);
        }
        assert_true(net->air.stations[0].details.repeats + net->air.stations[1].details.repeats >
                    30);
        assert_all_acknowledged(net);
    }
}

/* Blocks of one size in bursts of one shape: any body would pass under any header, but for its
 * place. */
static void an_old_body_under_a_new_header_is_refused(void **state)
{
    (void)state;
    network *net = create_network(2, 1);
    ether *air = &net->air;
    while (offer(net, 0))
        continue;
    while (!air->stations[0].out.unsettled)
        run(net, 1);
    const flight first = air->recorded[air->launched - 1];
    const size_t size = air->stations[0].out.block.size;
    while (air->stations[0].out.place == 0 || !air->stations[0].out.unsettled)
        run(net, 1);
    flight spliced = first;
    link_control control;
    assert_true(upolar_control_parse(air->recorded[air->launched - 1].header.user, &control));
    control.detail = (unsigned)size;
    upolar_control_pack(&control, spliced.header.user);
    air->esn0_db += 10;
    hand_over(air, &air->stations[1], &spliced);
    assert_int_equal(air->stations[1].in.outcome, OUTCOME_DROPPED);
    assert_int_equal(air->stations[1].details.repeats, 1);
    assert_all_acknowledged(net);
}

static void each_pair_speaks_the_newest_version_that_both_know(void **state)
{
    (void)state;
    for (unsigned old = 0; old < 2; old++) {
        network *net = create_network(2, old);
        for (unsigned life = 0; life < 3; life++) { /* one end is replaced, and replaced again */
            net->air.old[old] = life % 2 == 0;
            restart(net, old, 10 + life);
            run(net, 1);
            offer(net, 0);
            run(net, 100000);
            assert_true(offer(net, 0) && offer(net, 1));
            settle(net);
            for (unsigned me = 0; me < 2; me++) {
                assert_int_equal(net->air.stations[me].session.version, 1 + life % 2);
                assert_true(net->books[me].arrived[net->books[me].sent - 1]);
            }
        }
        destroy_network(net);
    }
}

static void two_busy_pairs_share_the_frequency(void **state)
{
    (void)state;
    uint64_t acknowledged[STATIONS] = {0};
    for (uint64_t seed = 0; seed < 3; seed++) {
        network *net = create_network(STATIONS, seed);
        net->air.esn0_db = 3;
        for (unsigned round = 0; round < 100; round++) {
            for (unsigned me = 0; me < 3; me++)
                while (offer(net, me))
                    continue;
            run(net, 3000);
        }
        for (unsigned me = 0; me < STATIONS; me++)
            acknowledged[me] += net->air.stations[me].status.acknowledged;
        assert_true(net->air.collisions > 0);
        assert_all_acknowledged(net);
    }
    const uint64_t first_pair = acknowledged[0] + acknowledged[1];
    assert_in_range(acknowledged[2], first_pair / 3, 3 * first_pair);
    assert_in_range(acknowledged[0], acknowledged[1] / 3, 3 * acknowledged[1]);
    assert_true(first_pair > 100);
}

static void a_full_receiver_holds_the_sender_back_for_as_long_as_it_takes(void **state)
{
    (void)state;
    network *net = create_network(2, 1);
    const protocol *receiver = &net->air.stations[1];
    net->stalled[1] = true;
    for (unsigned round = 0; round < 100; round++) {
        while (offer(net, 0))
            continue;
        run(net, receiver->options.patience / SPS / 40);
    }
    const size_t limit = receiver->options.queue_limit;
    assert_in_range(receiver->in.box.messages.charged, limit, 2 * limit);
    assert_false(offer(net, 0));
    net->stalled[1] = false;
    assert_all_acknowledged(net);
}

static void a_restarted_receiver_gets_the_rest(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 8; seed++) {
        network *net = create_network(2, seed);
        while (offer(net, 0))
            continue;
        run(net, 6000 + 700 * seed);
        restart(net, 1, seed % 2 ? seed : ~seed); /* the same seed gives the same session */
        settle(net);
        assert_int_equal(net->books[0].total[UNDELIVERED], 0);
        assert_true(offer(net, 0) && offer(net, 1));
        settle(net);
        assert_true(net->books[0].arrived[net->books[0].sent - 1] && net->books[1].arrived[0]);
        destroy_network(net);
    }
}

static void a_block_outlives_a_fade_that_it_was_not_made_for(void **state)
{
    (void)state;
    network *net = create_network(2, 1);
    net->air.esn0_db = 18;
    const protocol *sender = &net->air.stations[0];
    while (offer(net, 0))
        continue;
    while (!sender->out.unsettled)
        run(net, 1);
    const size_t size = sender->out.block.size;
    net->air.esn0_db = 9;
    while (sender->status.acknowledged == 0) {
        assert_int_equal(sender->out.block.size, size);
        run(net, 1);
    }
    assert_in_range(sender->status.retries, 1, 3);
    assert_all_acknowledged(net);
}

static void llrs_that_claim_too_much_are_found_out(void **state)
{
    (void)state;
    uint64_t acknowledged[2];
    for (unsigned boasts = 0; boasts < 2; boasts++) {
        network *net = create_network(2, 1);
        net->air.boast = 4 * boasts;
        for (unsigned round = 0; round < 60; round++) {
            while (offer(net, 0))
                continue;
            run(net, 3000);
        }
        acknowledged[boasts] = net->air.stations[0].status.acknowledged;
        assert_all_acknowledged(net);
    }
    assert_true(acknowledged[1] > 2 * acknowledged[0] / 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_message_arrives_once_and_in_order_or_is_reported),
        cmocka_unit_test(losses_and_short_outages_cost_no_message),
        cmocka_unit_test(input_that_is_repeated_and_reordered_costs_no_message),
        cmocka_unit_test(an_old_body_under_a_new_header_is_refused),
        cmocka_unit_test(each_pair_speaks_the_newest_version_that_both_know),
        cmocka_unit_test(two_busy_pairs_share_the_frequency),
        cmocka_unit_test(a_full_receiver_holds_the_sender_back_for_as_long_as_it_takes),
        cmocka_unit_test(a_restarted_receiver_gets_the_rest),
        cmocka_unit_test(a_block_outlives_a_fade_that_it_was_not_made_for),
        cmocka_unit_test(llrs_that_claim_too_much_are_found_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
