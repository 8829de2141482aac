/* An action on one pack, as it travels to a bus's thread and back. */
#pragma once

#include "lib/change/action.h"
#include "lib/change/result.h"

#include <stdatomic.h>

/* The thread owns all but `cancelled` from worker_give() until its REPORT_JOB_DONE. */
struct job {
    const struct action *action;
    json_t *request;
    size_t pack; /* the index in the bus's configuration */
    struct pack_facts facts;
    char *backup_dir;
    char *plan; /* or NULL */
    atomic_bool cancelled;
    json_t *result;
    struct target *target; /* the event loop's */
};
