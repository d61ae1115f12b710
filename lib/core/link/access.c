/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/access.h"

#include "base/random.h"

/* The backoff is drawn from this many slots, doubled for each miss up to a limit. */
#define FIRST_SLOTS 2
#define MAX_DOUBLINGS 4
/* With nobody else about, misses mean a dead path, and the backoff stays within so many. */
#define LONE_SHORT_SLOTS 8
/* A run's length, in longest bursts. The gap after it costs a lone pair 2% to 8%. */
#define RUN_ALONE 10
#define RUN_SHARED 2
/* For so many longest bursts after the peer was heard, another signal delays a poll by only one. */
#define CONTACT_BURSTS 4

static uint64_t later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static uint64_t earlier(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

void upolar_access_init(medium_access *access, access_timing timing, uint64_t seed)
{
    *access = (medium_access){.timing = timing, .random = seed, .free_at = timing.short_slot};
}

/* The span of a first backoff. With nobody else about, long headers need not lengthen it. */
static uint64_t contention(const medium_access *access, uint64_t now)
{
    const access_timing *timing = &access->timing;
    return FIRST_SLOTS * (now < access->shared_until ? timing->slot : timing->short_slot);
}

static void pause_until(medium_access *access, uint64_t time)
{
    access->free_at = later(access->free_at, time);
    access->drawn = false;
    access->held_until = 0;
}

/* The pair's run goes on from `time`, with no backoff. */
static void go_on_at(medium_access *access, uint64_t time)
{
    access->free_at = access->start_at = time;
    access->drawn = true;
    access->held_until = time + access->timing.slot;
}

void upolar_access_sense(medium_access *access, uint64_t end)
{
    if (end > access->sensed) {
        access->doublings = access->drawn ? 0 : access->doublings; /* it has been overtaken */
        access->sensed = end;
        access->heard_at = end + access->timing.hearing;
        pause_until(access, end);
    }
}

/* A burst has been handed over, so it need not be waited for. */
static void note_heard(medium_access *access, uint64_t end)
{
    access->quiet_at = later(access->quiet_at, end + access->timing.turnaround);
    access->sensed = later(access->sensed, end);
    /* Those that collided draw apart once more; with all doublings they would go on losing. */
    access->doublings = access->doublings > 0;
    if (access->sensed == end)
        access->heard_at = 0;
}

bool upolar_access_should_yield(const medium_access *access, uint64_t now)
{
    const uint64_t bursts = now < access->shared_until ? RUN_SHARED : RUN_ALONE;
    return now > access->held_since + bursts * access->timing.max_burst;
}

/* A burst of the pair starts a new run if a gap or another station came before it. */
static void join_run(medium_access *access, uint64_t start)
{
    if (!access->in_run || start > access->quiet_at + access->timing.window)
        access->held_since = start;
    access->in_run = true;
}

static void note_lateness(medium_access *access, uint64_t start)
{
    const access_timing *timing = &access->timing;
    const uint64_t due = access->asked_at + timing->turnaround + timing->short_slot;
    const uint64_t late = start > due ? earlier(start - due, timing->window) : 0;
    access->lateness = later(late, access->lateness - access->lateness / 4);
}

void upolar_access_hear_peer(medium_access *access, uint64_t start, uint64_t end, burst_role role)
{
    const access_timing *timing = &access->timing;
    const bool answers = role != ROLE_ASKS && (access->waiting || access->misses);
    join_run(access, start);
    if (answers)
        note_lateness(access, start);
    note_heard(access, end);
    access->contact_until = end + CONTACT_BURSTS * timing->max_burst;
    access->owes_answer = role == ROLE_ASKS;
    access->waiting = false;
    access->misses = access->doublings = 0;
    if (answers && !upolar_access_should_yield(access, end))
        go_on_at(access, access->quiet_at + (role == ROLE_CLOSES ? timing->slot : 0));
    else
        pause_until(access, end + timing->window + contention(access, end));
}

void upolar_access_hear_other(medium_access *access, uint64_t end, bool is_broadcast)
{
    const access_timing *timing = &access->timing;
    note_heard(access, end);
    access->in_run = false;
    access->shared_until = end + RUN_ALONE * timing->max_burst;
    /* After another's burst, an answer would come too late, and meet the answer to that one. */
    access->owes_answer = false;
    pause_until(access, end + (is_broadcast ? 0 : timing->window));
}

void upolar_access_send(medium_access *access, uint64_t end, burst_role role)
{
    const access_timing *timing = &access->timing;
    access->quiet_at = end;
    access->owes_answer = false;
    access->waiting = role == ROLE_ASKS;
    if (role == ROLE_ASKS) {
        access->asked_at = end;
        access->free_at = access->deadline = end + timing->timeout + access->lateness;
        pause_until(access, end);
    } else if (role == ROLE_CLOSES && !upolar_access_should_yield(access, end)) {
        go_on_at(access, end + timing->turnaround);
    } else { /* those who have waited go first */
        pause_until(access, end + FIRST_SLOTS * timing->slot +
                                (role == ROLE_BROADCAST ? 0 : timing->window));
    }
}

void upolar_access_postpone(medium_access *access, uint64_t delay)
{
    access->quiet_at += delay;
    access->free_at += delay;
    access->start_at += delay;
    access->asked_at += access->waiting ? delay : 0;
    access->deadline += access->waiting ? delay : 0;
}

void upolar_access_forget_peer(medium_access *access)
{
    access->waiting = access->owes_answer = access->in_run = false;
    access->misses = access->doublings = 0;
    access->lateness = access->contact_until = access->held_until = 0;
}

bool upolar_access_timed_out(medium_access *access, uint64_t now)
{
    if (!access->waiting || now < later(access->deadline, access->heard_at))
        return false;
    access->waiting = false;
    access->misses++;
    access->doublings += access->doublings < MAX_DOUBLINGS;
    /* In its own turn it met no burst of the peer's, so there is no collision to resolve. */
    if (access->had_turn && now >= access->shared_until) {
        access->start_at = now;
        access->drawn = true;
    }
    return true;
}

static uint64_t backoff(medium_access *access, uint64_t now)
{
    const access_timing *timing = &access->timing;
    uint64_t span = contention(access, now) << access->doublings;
    if (now >= access->shared_until)
        span = earlier(span, later(timing->window, LONE_SHORT_SLOTS * timing->short_slot));
    return random_next(&access->random) % span;
}

static bool holds_the_channel(const medium_access *access, uint64_t now)
{
    return now < access->held_until || (access->misses && now < access->contact_until &&
                                        now > access->deadline + access->timing.max_burst);
}

access_turn upolar_access_turn(medium_access *access, uint64_t now, access_request request)
{
    if (now < later(access->quiet_at, access->heard_at))
        return TURN_NONE;
    if (access->owes_answer) {
        access->had_turn = true;
        return TURN_ANSWER;
    }
    if (access->waiting || now < access->free_at)
        return TURN_NONE;
    if (!(request.has_traffic || request.in_session) ||
        (request.occupied && !holds_the_channel(access, now))) {
        access->drawn = false;
        return TURN_NONE;
    }
    if (!access->drawn)
        access->start_at = now + backoff(access, now);
    access->drawn = true;
    if (now < access->start_at || !request.has_traffic)
        return TURN_NONE;
    access->had_turn = now < access->held_until;
    join_run(access, now);
    return TURN_OPEN;
}
