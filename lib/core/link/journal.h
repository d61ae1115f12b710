/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef UPOLAR_LINK_JOURNAL_H
#define UPOLAR_LINK_JOURNAL_H

/* The events that wait for the user, and the stations that were heard. */

#include <upolar/link.h>

#define MAX_EVENTS 64
#define MAX_HEARD 32

typedef struct {
    upolar_link_event events[MAX_EVENTS]; /* the oldest first */
    upolar_link_event heard[MAX_HEARD];   /* the newest first */
    size_t event_count, heard_count;
    uint64_t lost;
} link_journal;

/* With no room, the oldest event makes way; those of the station's own calls do so last. */
void upolar_journal_add(link_journal *journal, const upolar_link_event *event);
bool upolar_journal_take(link_journal *journal, upolar_link_event *event);

#endif
