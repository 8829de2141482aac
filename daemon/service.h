/*
 * A service is something that hangs on the event loop: MQTT, the control socket. It is a table of functions,
 * all but the first two optional, and one line in services.c. None of them may block.
 */
#pragma once

#include "daemon/gateway.h"

struct service {
    /*
     * Returns the service's state, or NULL to keep the daemon from starting.
     * The packs exist, and are not yet polled.
     */
    void *(*start)(struct gateway *gateway, struct error *error);
    void (*stop)(void *state);

    /* Whether it could work with this configuration, such as that its files can be read. Changes nothing. */
    bool (*check)(const struct config *config, struct error *error);
    /* gateway->config is new, and so may be the packs. `old` is freed after the call. */
    void (*reload)(void *state, const struct config *old);
    /* The subject is about to be freed, because it has left the configuration. */
    void (*removed)(void *state, const struct subject *subject);

    /* A new sample is in `subject`, and its alarms have been judged. */
    void (*sample)(void *state, const struct subject *subject);
    void (*event)(void *state, const json_t *event);
    /* The pack has been judged online or offline, for the first time or anew. */
    void (*availability)(void *state, const struct pack *pack);
    /* The bank has gone online or offline, or is new. */
    void (*bank_availability)(void *state, const struct bank *bank);
    void (*identity)(void *state, const struct pack *pack);
    /* The set of active alarms has changed. Several changes by one sample give one call. */
    void (*alarms)(void *state);

    /* Adds its own key to the "status" result. */
    void (*status)(void *state, json_t *status);
};
