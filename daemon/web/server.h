/*
 * The thread that talks to HTTP clients. It knows the gateway only by errands, and sleeps while nobody asks.
 */
#pragma once

#include "daemon/web/errand.h"
#include "lib/base/error.h"

struct server;

/* Takes the listening socket, also on failure. */
MUST_CHECK struct server *server_start(int listener, struct errands errands, struct error *error);
/* Closes every connection; it waits for no client. Takes NULL too. */
void server_stop(struct server *server);
