/* Turns the bus threads' reports into the state of packs and buses, and tells the log and the services. */
#pragma once

#include "daemon/bus/worker.h"
#include "daemon/gateway.h"

void intake_report(struct bus *bus, const struct report *report);

/*
 * Takes packs offline whose sample has grown old with no report at all, as when their thread is held up.
 * While a command holds their bus, they do not count as lost. Returns the monotonic time at which to look
 * again.
 */
int64_t intake_expire(struct gateway *gateway, struct moment now);
