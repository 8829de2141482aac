/* What a scan will try, in which order, and how long it waits for each answer. */
#pragma once

#include "cmd/bmsctl/source/protocols.h"

#define PLAN_BAUDS_MAX 16
/* The default: longer than the usual second between the polls of another master. */
#define PLAN_LISTEN_MS 2000

/* What the user has narrowed the scan to. */
struct scope {
    struct link_settings line; /* with baud 0 for every rate that the protocols use */
    struct protocols protocols;
    int first_address, last_address; /* both ADDRESS_NONE for each protocol's usual ones */
    int64_t listen_ms;               /* at each rate, before anything is sent */
    int64_t timeout_ms;              /* or DRIVER_DEFAULT, to share out the scan's time */
};

/* One question: does a board of this protocol answer at this rate and address? */
struct attempt {
    const struct driver *driver;
    uint32_t baud;
    int address;
    bool patient; /* it waits as long as the driver would, and lets it retry */
    int64_t timeout_ms;
};

struct plan {
    size_t baud_count;
    uint32_t bauds[PLAN_BAUDS_MAX];
    size_t count;
    struct attempt *attempts; /* grouped by rate, then by protocol */
};

void plan_make(struct plan *plan, const struct scope *scope);
void plan_free(struct plan *plan);
