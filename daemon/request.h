/* A request to the daemon, however it arrived. It is answered at once or later, but always exactly once. */
#pragma once

#include "daemon/gateway.h"

struct request {
    struct gateway *gateway;
    json_t *body; /* {"command": NAME, ...} */

    /* Borrows the message. Whoever brought the request sets this to NULL when nobody listens any more. */
    void (*send)(void *context, const json_t *message, bool last);
    void *context;
};

/* Takes `body`. Fill in `send`, then dispatch it. */
struct request *request_new(struct gateway *gateway, json_t *body);
/* Hands it to the handler of its command. It may be answered, and so freed, before this returns. */
void request_dispatch(struct request *request);

/* These take the reference. */
void request_progress(struct request *request, json_t *progress);
/* Either ends the request and frees it. */
void request_finish(struct request *request, json_t *result);
void request_fail(struct request *request, const struct error *error);

/* The glob under "pack", or "*". NULL if it matches no pack. */
MUST_CHECK const char *request_pack_glob(const struct request *request, struct error *error);
