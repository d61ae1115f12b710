/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "link/journal.h"

#include <string.h>

static void remove_event(link_journal *journal, size_t index)
{
    upolar_link_event *event = journal->events + index;
    memmove(event, event + 1, (--journal->event_count - index) * sizeof *event);
}

static void note_heard(link_journal *journal, const upolar_link_event *event)
{
    size_t place = 0;
    while (place < journal->heard_count && strcmp(journal->heard[place].source, event->source) != 0)
        place++;
    if (place == MAX_HEARD)
        place--;
    journal->heard_count += place == journal->heard_count;
    memmove(journal->heard + 1, journal->heard, place * sizeof *event);
    journal->heard[0] = *event;
}

void upolar_journal_add(link_journal *journal, const upolar_link_event *event)
{
    if (journal->event_count == MAX_EVENTS) {
        size_t oldest = 0;
        while (oldest < MAX_EVENTS && journal->events[oldest].kind <= UPOLAR_EVENT_DISCONNECTED)
            oldest++;
        remove_event(journal, oldest % MAX_EVENTS);
        journal->lost++;
    }
    journal->events[journal->event_count++] = *event;
    if (event->kind >= UPOLAR_EVENT_CALL && event->kind <= UPOLAR_EVENT_ID)
        note_heard(journal, event);
}

bool upolar_journal_take(link_journal *journal, upolar_link_event *event)
{
    if (journal->event_count == 0)
        return false;
    *event = journal->events[0];
    remove_event(journal, 0);
    return true;
}
