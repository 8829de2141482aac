/*
 * The ways by which a request reaches packs. A new way is a function like these, and a line in route_open().
 */
#pragma once

#include "cmd/bmsctl/change/change.h"

struct route {
    const struct invocation *invocation;
    const struct action *action;
    const struct driver *fallback_driver;
    int cancel_fd;                                     /* readable once the user wants to stop */
    void (*progress)(json_t *progress, void *context); /* borrows it */
    void *context;

    /*
     * Returns the list of results, or NULL if no pack was reached. Where results come from several gateways,
     * each names its "gateway", and so will the entries of the next request's "only".
     */
    json_t *(*send)(struct route *route, const json_t *request, struct error *error);
    void (*close)(struct route *route); /* optional */
    void *state;
};

/* Each fills in `send`, `close` and `state`; the caller has filled in the rest. */
MUST_CHECK bool route_open(struct route *route, struct error *error);
MUST_CHECK bool route_open_port(struct route *route, struct error *error);

bool route_is_cancelled(const struct route *route);
