/* The bus threads, seen from the event loop: starts them, retires them, and passes their reports to the
 * intake. */
#pragma once

#include "daemon/gateway.h"

MUST_CHECK struct crew *crew_new(struct gateway *gateway, struct error *error);
/* Stops every worker and waits for them. A job ends at its next step, and is answered and recorded. */
void crew_free(struct crew *crew);

/* Gives a worker to each bus that lacks one, unless a retired worker still holds its port. */
void crew_staff(struct crew *crew);
/* Stops the bus's worker without waiting. Only the end of its job is still heard of. */
void crew_retire(struct crew *crew, struct bus *bus);
