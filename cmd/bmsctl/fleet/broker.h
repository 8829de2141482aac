/* One short connection to a fleet's broker. It is never renewed, so nothing is sent twice. */
#pragma once

#include "cmd/bmsctl/fleet/options.h"
#include "lib/base/json.h"

struct broker_handlers {
    /* `leaf` is what follows <prefix>/<gateway>/. The payload ends in a NUL. */
    void (*message)(void *context, const char *gateway, const char *leaf, const char *payload, bool retained);
    /* The broker has refused what broker_publish() gave this number. */
    void (*denied)(void *context, int number, const char *reason);
};

struct broker;

/* Gives up after the fleet's `wait_ms`, or once `cancel_fd` (which may be -1) is readable. */
MUST_CHECK struct broker *broker_open(const struct fleet *fleet, int cancel_fd,
                                      const struct broker_handlers *handlers, void *context,
                                      struct error *error);
void broker_close(struct broker *broker);

/* `gateway` may be "+". */
void broker_subscribe(struct broker *broker, const char *gateway, const char *leaf, int qos);
/* Takes the message. A failure shows in broker_serve(). */
int broker_publish(struct broker *broker, const char *gateway, const char *leaf, json_t *message);
/* Whether the broker has answered all that was sent, and handed over the retained messages of QoS 0. */
bool broker_is_settled(const struct broker *broker);

/* Calls the handlers for what arrives within a short while. Fails if the connection has. */
MUST_CHECK bool broker_serve(struct broker *broker, struct error *error);
