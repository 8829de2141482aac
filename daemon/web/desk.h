/* The event loop's side of HTTP: it answers errands, a little at a time, and never touches a client. */
#pragma once

#include "daemon/gateway.h"
#include "daemon/web/errand.h"

struct desk;

MUST_CHECK struct desk *desk_new(struct gateway *gateway, struct error *error);
/* Stop the server first. Takes NULL too. */
void desk_free(struct desk *desk);

struct errands desk_errands(const struct desk *desk);
/* The gateway's packs may have changed. */
void desk_reloaded(struct desk *desk);
