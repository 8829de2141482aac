/*
 * What the server's thread asks of the event loop. An errand belongs to whoever took it from a queue last. At
 * most two are under way: one snapshot and one query.
 */
#pragma once

#include "lib/base/json.h"
#include "lib/base/queue.h"

struct errand {
    json_t *query;  /* a request as on the control socket, or NULL for a snapshot of the status */
    json_t *result; /* the answer is one of these two */
    json_t *error;
};

struct errands {
    struct queue *asked;
    struct queue *answered;
};

/* Takes the reference. */
struct errand *errand_new(json_t *query);
void errand_free(void *errand);
