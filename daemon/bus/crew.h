/*
 * The bus threads, seen from the event loop: starts them, retires them, and passes their reports to the
 * intake.
 */
#pragma once

#include "daemon/gateway.h"

MUST_CHECK struct crew *crew_new(struct gateway *gateway, struct error *error);
/*
 * Stops every worker and waits for them, but not for one that hangs with no job.
 * A job ends at its next step, and is answered and recorded.
 */
void crew_free(struct crew *crew);

/* Gives a worker to each bus that lacks one, unless a retired worker still holds its port. */
void crew_staff(struct crew *crew);
/* Stops the bus's worker without waiting. Only the end of its job is still heard of. */
void crew_retire(struct crew *crew, struct bus *bus);

struct crew_health {
    const char *stuck_port; /* of a thread that hangs, retired or not; or NULL */
    bool changing;          /* a thread that does not hang has a job */
};

/* A thread hangs when it is overdue by more than `patience_us`. */
struct crew_health crew_health(const struct crew *crew, int64_t patience_us);
