/* A request to the daemon, however it arrived. It is answered at once or later, but always exactly once. */
#pragma once

#include "daemon/gateway.h"

/* Who asks. Whoever brings the request vouches for this. Zeroed, it is somebody who may only read. */
struct asker {
    char who[2 * NAME_SIZE]; /* a user's name, or an alarm's */
    const char *via;         /* a literal, such as "socket" */
    bool may_change;
    char refusal[256]; /* if not, why not and what to try */
};

struct request {
    struct gateway *gateway;
    json_t *body; /* {"command": NAME, ...} */
    struct asker asker;

    /* Borrows the message. NULL if nobody listens, which by itself cancels nothing. */
    void (*send)(void *context, const json_t *message, bool last);
    void *context;

    /* Set by a handler that answers later and can stop early. */
    void (*cancel)(void *work, bool abandoned);
    void *work;
};

/* Takes `body`. Fill in `asker` and `send`, then dispatch it. */
struct request *request_new(struct gateway *gateway, json_t *body);
/* Hands it to the handler of its command. It may be answered, and so freed, before this returns. */
void request_dispatch(struct request *request);

/* Asks that it end soon. It is still answered, perhaps before this returns. */
void request_cancel(struct request *request);
/* The asker has gone: nothing more is sent, and the work ends soon unless it is of a kind that carries on. */
void request_abandon(struct request *request);

/* These take the reference. */
void request_progress(struct request *request, json_t *progress);
/* Either ends the request and frees it. */
void request_finish(struct request *request, json_t *result);
void request_fail(struct request *request, const struct error *error);

/* The glob under "pack", or "*". NULL if it matches no pack. */
MUST_CHECK const char *request_pack_glob(const struct request *request, struct error *error);
