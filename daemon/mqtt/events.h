/*
 * Events on their way to the broker, in order. All that wait are on the disk. The newest are in memory as
 * well, so that they go out however the disk fares.
 */
#pragma once

#include "daemon/mqtt/parcel.h"

struct mqtt_events;

MUST_CHECK struct mqtt_events *mqtt_events_new(const struct mqtt_route *route, struct error *error);
/* Disconnect the client first. Accepts NULL. */
void mqtt_events_free(struct mqtt_events *events);

/* Takes the record. */
void mqtt_events_add(struct mqtt_events *events, struct record *event);
/* For whenever there may be more to do: a connection, an answer, a finished write. */
void mqtt_events_send(struct mqtt_events *events);
void mqtt_events_connected(struct mqtt_events *events);
/* Lets go of the copies in memory, and reads them from the disk. */
void mqtt_events_reread(struct mqtt_events *events);
