/* One request to many gateways, and what each makes of it. */
#pragma once

#include "cmd/bmsctl/fleet/options.h"
#include "lib/base/json.h"

struct round {
    const struct fleet *fleet;
    /*
     * "status" and "alarms" go to the topic `query`. If it has an "only", the entries there name the
     * gateways, and each gateway gets its own; otherwise the gateways are those on the broker that match the
     * glob.
     */
    const json_t *request;
    bool writes;   /* it may change boards */
    int cancel_fd; /* or -1 */
};

/*
 * A list by name, with {"gateway", "result"} or {"gateway", "error", "finished"} for each gateway. "finished"
 * holds the results of packs that came ahead of an answer that never did. NULL if nothing was sent to any.
 */
MUST_CHECK json_t *round_run(const struct round *round, struct error *error);
