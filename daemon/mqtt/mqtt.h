/* Publishes the gateway's samples, events and state under the topics of docs/mqtt.md. */
#pragma once

#include "daemon/service.h"
#include "lib/mqtt/retained.h"

extern const struct service mqtt_service;

/* The rest is for services that start after this one. */

struct mqtt_listener {
    const char *filter; /* NULL for none */
    bool own; /* the filter lies under <prefix>/<gateway>/, and follows a reload that changes those */
    void (*message)(void *context, const struct mqtt_message *message);
    void (*connected)(void *context); /* optional */
    void *context;
};

/* The listener is borrowed until mqtt_unlisten(). Neither may be called from a listener. */
void mqtt_listen(struct gateway *gateway, const struct mqtt_listener *listener);
void mqtt_unlisten(struct gateway *gateway, const struct mqtt_listener *listener);

/* On <prefix>/<gateway>/<leaf>, not retained, and not sent again if it is lost. */
enum mqtt_outcome mqtt_publish_own(struct gateway *gateway, const char *leaf, const char *payload);
struct mqtt_status mqtt_link_status(const struct gateway *gateway);
/* The table of retained topics. A reload may replace or clear it, so set your topics again in reload(). */
struct mqtt_retained *mqtt_link_retained(const struct gateway *gateway);
