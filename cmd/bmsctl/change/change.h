/* The flow that every command shares which runs an action: on one pack, on a glob, or with --port. */
#pragma once

#include "cmd/bmsctl/fleet/fleet.h"
#include "cmd/bmsctl/source/source.h"
#include "lib/change/action.h"
#include "lib/change/result.h"

/* --yes, --dry-run, --force and --backup-dir. */
extern const struct option_spec change_options[];

/* The option lists of such a command. One more list of its own fits beside them. */
#define CHANGE_OPTIONS SOURCE_OPTIONS, fleet_options, change_options

struct change {
    const struct action *action;
    const char *glob; /* NULL with --port */
    json_t *request;  /* the action's own keys; the functions below take the reference */

    const struct driver *fallback_driver; /* for --port without --protocol; or NULL */

    /* Optional. */
    void *context;
    /* Prints a result, of the dry run or the real one, in place of change_show(). Not with --json. */
    void (*show)(const json_t *result, void *context);
    /* Gets {"pack", "step", "done", "total"} as it happens, with --json too. */
    void (*progress)(const json_t *progress, void *context);
};

/*
 * Takes PACK from the argument at `*index` and steps past it. With --port there is none, and `*glob` is NULL.
 */
MUST_CHECK bool change_take_pack(const struct invocation *invocation, size_t *index, const char **glob,
                                 struct error *error);

/*
 * A request that changes boards is tried as a dry run, shown, agreed to and then carried out on the same
 * packs; one that only reads is simply run. Prints a result for each pack (with --json, a line each), and
 * fails as results_sum_up() does. A signal or a closed pipe ends it between two steps.
 */
MUST_CHECK bool change_run(const struct invocation *invocation, const struct change *change,
                           struct error *error);

/* For a request that only reads, and a command that does its own printing: the list of results. */
MUST_CHECK json_t *change_read(const struct invocation *invocation, const struct change *change,
                               struct error *error);

/* The pack and its outcome, then its changes, warnings and error. */
void change_show(const json_t *result);
