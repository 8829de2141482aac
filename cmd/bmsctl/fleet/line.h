/* One short connection to a fleet's broker. It is never renewed, so nothing is sent twice. */
#pragma once

#include "cmd/bmsctl/fleet/options.h"
#include "lib/base/json.h"

struct line_handlers {
    /* `leaf` is what follows <prefix>/<gateway>/. The payload ends in a NUL. */
    void (*message)(void *context, const char *gateway, const char *leaf, const char *payload, bool retained);
    /* The broker has refused what line_publish() gave this number. */
    void (*denied)(void *context, int number, const char *reason);
};

struct line;

/* Gives up after the fleet's `wait_ms`, or once `cancel_fd` (which may be -1) is readable. */
MUST_CHECK struct line *line_open(const struct fleet *fleet, int cancel_fd,
                                  const struct line_handlers *handlers, void *context, struct error *error);
void line_close(struct line *line);

/* `gateway` may be "+". */
void line_subscribe(struct line *line, const char *gateway, const char *leaf, int qos);
/* Takes the message. A failure shows in line_serve(). */
int line_publish(struct line *line, const char *gateway, const char *leaf, json_t *message);
/* Whether the broker has answered all that was sent, and handed over the retained messages of QoS 0. */
bool line_is_settled(const struct line *line);

/* Calls the handlers for what arrives within a short while. Fails if the connection has. */
MUST_CHECK bool line_serve(struct line *line, struct error *error);
