/*
 * A foreign master, such as an inverter, that polls a bus's packs. It runs the real drivers, which block, so
 * it has a thread and a pseudo-terminal of its own, and shares nothing else with the event loop.
 */
#pragma once

#include "cmd/bmssim/bus.h"

/* `sent` is called in the event loop, with the bus as its context, for what the master sends. */
MUST_CHECK struct master *master_start(sd_event *loop, struct bus *bus, port_receive_fn *sent,
                                       struct error *error);
void master_stop(struct master *master);

void master_hear(struct master *master, struct bytes bytes);
