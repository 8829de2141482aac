/* What a bus's thread does for as long as it lives: keep the port open, and poll or listen. */
#pragma once

#include "daemon/bus/worker.h"
#include "lib/base/pulse.h"

struct assignment {
    struct worker *worker; /* to sign the reports with */
    struct bus_config bus; /* the packs' profiles and rules are not for the thread, and are NULL */
    struct queue *reports;
    struct queue *jobs;
    struct pulse *pulse;
    char state_dir[PATH_SIZE];
    int stop_fd;
    bool trace;
};

/* Returns once `stop_fd` is readable, with the port closed and every job handed back. */
void poller_run(const struct assignment *assignment);
