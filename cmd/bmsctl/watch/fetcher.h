/*
 * Asks the daemon for its status again and again, on a thread of its own: a daemon that hangs must not take
 * the keys with it.
 */
#pragma once

#include "lib/base/error.h"
#include "lib/base/json.h"

struct answer {
    json_t *status; /* or NULL */
    struct error error;
    int64_t mono_us;
};

struct fetcher;

/* Takes the request, also on failure, and borrows the path. */
MUST_CHECK struct fetcher *fetcher_start(const char *socket_path, json_t *request, struct error *error);
/* Waits for the request that is under way, at most a few seconds. */
void fetcher_stop(struct fetcher *fetcher);

/* Readable while an answer waits. */
int fetcher_fd(const struct fetcher *fetcher);
/* False if none waits. The status becomes the caller's. */
MUST_CHECK bool fetcher_take(struct fetcher *fetcher, struct answer *answer);
