/*
 * Samples and fixes: each goes out live, or else into the store's backlog, which drains behind the live ones.
 */
#pragma once

#include "daemon/mqtt/parcel.h"

struct mqtt_backlog;

MUST_CHECK struct mqtt_backlog *mqtt_backlog_new(const struct mqtt_route *route, struct error *error);
/* Disconnect the client first. Accepts NULL. */
void mqtt_backlog_free(struct mqtt_backlog *backlog);

/* Takes the record. False if it could not be sent now. */
bool mqtt_backlog_publish_live(struct mqtt_backlog *backlog, const char *topic, bool retained,
                               struct record *record);

/* For whenever there may be more to do: an answer, a finished write. */
void mqtt_backlog_send(struct mqtt_backlog *backlog);
void mqtt_backlog_connected(struct mqtt_backlog *backlog);
/* The store has written more of it. */
void mqtt_backlog_grew(struct mqtt_backlog *backlog);
