/* The choice of a route, and the one through the daemon's socket. */
#include "cmd/bmsctl/change/route.h"

#include "lib/base/files.h"
#include "lib/control/control.h"

/* While it works on a request, bmsd sends a sign of life every few seconds. */
#define DAEMON_SILENCE_MS 60000

static json_t *send_to_daemon(struct route *route, const json_t *request, struct error *error)
{
    struct control_call call = {
        .socket_path = source_socket_path(route->invocation),
        .request = request,
        .timeout_ms = DAEMON_SILENCE_MS,
        .cancel_fd = &route->cancel_fd,
        .progress = route->progress,
        .context = route->context,
    };
    json_t *answer = control_call(&call, error);
    json_t *results = json_incref(json_object_get(answer, "results"));
    if (answer && !results)
        error_set(error, ERROR_FAILED, "bmsd's answer holds no results");
    json_decref(answer);
    return results;
}

bool route_open(struct route *route, struct error *error)
{
    if (fleet_wanted(route->invocation))
        return route_open_fleet(route, error);
    if (!source_check_options(route->invocation, error))
        return false;
    if (option_given(route->invocation, "port"))
        return route_open_port(route, error);
    if (option_given(route->invocation, "backup-dir"))
        return failure(error, ERROR_INVALID,
                       "--backup-dir needs --port; bmsd keeps backups under its state_dir");
    route->send = send_to_daemon;
    return true;
}

bool route_is_cancelled(const struct route *route)
{
    return fd_is_readable(route->cancel_fd, 0);
}
