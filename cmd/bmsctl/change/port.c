/*
 * The route without a daemon: bmsctl holds the port, from the dry run to the end, and runs the action itself.
 */
#include "cmd/bmsctl/change/route.h"

#include <stdlib.h>

struct port {
    struct direct *direct;
    struct pack_facts facts;
    char *backup_dir;
};

static char *choose_backup_dir(const struct invocation *invocation)
{
    const char *given = option_text(invocation, "backup-dir");
    const char *state = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    if (given)
        return xstrdup(given);
    if (state && *state == '/')
        return xasprintf("%s/bmsd/backups", state);
    return home && *home ? xasprintf("%s/.local/state/bmsd/backups", home) : xstrdup("bmsd-backups");
}

static void pass_progress(void *context, json_t *progress)
{
    const struct route *route = context;
    route->progress(progress, route->context);
    json_decref(progress);
}

static bool is_cancelled(void *context)
{
    return route_is_cancelled(context);
}

static json_t *run_here(struct route *route, const json_t *request, UNUSED struct error *error)
{
    const struct port *port = route->state;
    struct action_host host = {
        .device = &port->direct->device,
        .pack = port->facts,
        .backup_dir = port->backup_dir,
        .plan = json_get_text(json_array_get(json_object_get(request, "only"), 0), "plan", NULL),
        .context = route,
        .progress = pass_progress,
        .cancelled = is_cancelled,
    };
    return json_pack("[o]", action_run(route->action, request, &host));
}

static void close_port(struct route *route)
{
    struct port *port = route->state;
    direct_close(port->direct);
    free(port->backup_dir);
    free(port);
}

bool route_open_port(struct route *route, struct error *error)
{
    const char *wanted = option_text(route->invocation, "profile");
    struct profile *profile = wanted ? profile_load(wanted, error) : NULL;
    if (wanted && !profile)
        return false;
    struct direct *direct = direct_open(route->invocation, route->fallback_driver, route->cancel_fd, error);
    if (direct) {
        struct port *port = xcalloc(1, sizeof *port);
        *port =
            (struct port){direct, pack_facts_of(direct->name, profile), choose_backup_dir(route->invocation)};
        route->state = port;
        route->send = run_here;
        route->close = close_port;
    }
    profile_free(profile);
    return direct != NULL;
}
