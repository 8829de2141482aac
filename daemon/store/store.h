/*
 * Keeps samples, events, fixes and counters in the database, which has a thread of its own. It is the first
 * service to start and the last to stop, so every other may call these from start() to stop(). None blocks.
 *
 * subject_init() gives a subject back its seq, energy and active alarms. An alarm that was raised with
 * subject_set_alarm() comes back too, and stays until its owner clears it.
 */
#pragma once

#include "daemon/request.h"
#include "daemon/service.h"

extern const struct service store_service;

/* The commands "history", "events" and "positions": docs/storage.md has their keys and rows. */
void store_handle_history(struct request *request);
void store_handle_events(struct request *request);
void store_handle_positions(struct request *request);

/*
 * Gives the object its "time" and "seq", publishes it on `position` or later on `position/backlog`, and keeps
 * it. Every fix that is handed over is kept, so thin them first. Takes the reference.
 */
void store_position(struct gateway *gateway, json_t *fix, struct moment when);

/* What was last put under the key, in this run or an earlier one, or NULL. Borrowed until the next put. */
const json_t *store_state_get(const struct gateway *gateway, const char *key);
/*
 * Takes the reference; NULL deletes. It is on the disk within 10 s, or at once with the next event. Each save
 * writes the whole value, so keep what changes often small and under a key of its own.
 */
void store_state_put(struct gateway *gateway, const char *key, json_t *value);

/* For subject.c. */
void store_restore(struct subject *subject);
/* Adds the energy counters to the subject's new sample. False if its time is uncertain. */
bool store_prepare_sample(struct subject *subject);
/* Before the alarm's event, with which the change is saved. */
void store_alarms_changed(const struct subject *subject);
