/* Carries out a scan's plan on a line: first by listening, and only on a quiet line by asking. */
#pragma once

#include "cmd/bmsctl/scan/findings.h"
#include "cmd/bmsctl/scan/plan.h"

struct search {
    const struct scope *scope;
    const struct plan *plan;
    struct protocols known; /* all that the line could speak, to name somebody else's traffic */

    /* The line at that rate, valid until the next call. */
    struct link *(*tune)(void *context, uint32_t baud, struct error *error);
    /* Optional. `attempt` is NULL while listening. */
    void (*progress)(void *context, uint32_t baud, const struct attempt *attempt);
    void *context;

    struct findings findings;
};

/* Fails only if the link does or the wait is cancelled. What was found until then is in `findings`. */
MUST_CHECK bool search_run(struct search *search, struct error *error);
