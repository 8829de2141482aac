#include "cmd/bmsctl/source/source.h"

#include "cmd/bmsctl/source/reading.h"
#include "lib/config/config.h"
#include "lib/control/control.h"

#include <stdlib.h>

#define DAEMON_TIMEOUT_MS 10000

const struct option_spec daemon_options[] = {
    {"socket", "PATH", "bmsd's control socket (default: $BMSD_SOCKET, or " CONFIG_DEFAULT_SOCKET ")"},
    {0},
};

const struct option_spec rule_options[] = {
    {"profile", "NAME", "with --port: judge the reading by this profile's limits"},
    {0},
};

static bool check_no_direct_options(const struct invocation *invocation, struct error *error)
{
    const struct option_spec *const lists[] = {port_options, device_options, rule_options};

    if (option_given(invocation, "trace"))
        return failure(error, ERROR_INVALID,
                       "--trace needs --port; for the daemon's buses, run bmsd --trace");
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        const char *name = option_any_of(invocation, lists[i]);
        if (name)
            return failure(error, ERROR_INVALID,
                           "--%s needs --port; without it, bmsd's configuration decides", name);
    }
    return true;
}

bool source_check_options(const struct invocation *invocation, struct error *error)
{
    if (!option_given(invocation, "port"))
        return check_no_direct_options(invocation, error);
    return !option_given(invocation, "socket") ||
           failure(error, ERROR_INVALID,
                   "give --socket to ask the daemon or --port to ask a board, not both");
}

const char *source_socket_path(const struct invocation *invocation)
{
    const char *path = option_text(invocation, "socket");

    if (!path)
        path = getenv("BMSD_SOCKET");
    return path && *path ? path : CONFIG_DEFAULT_SOCKET;
}

json_t *source_request(const char *command, const char *glob)
{
    return json_pack("{s:s, s:o*}", "command", command, "pack", glob ? json_text(glob) : NULL);
}

json_t *source_call(const struct invocation *invocation, json_t *request, struct error *error)
{
    struct control_call call = {
        .socket_path = source_socket_path(invocation),
        .request = request,
        .timeout_ms = DAEMON_TIMEOUT_MS,
    };
    json_t *result = check_no_direct_options(invocation, error) ? control_call(&call, error) : NULL;

    json_decref(request);
    return result;
}

json_t *source_status(const struct invocation *invocation, const char *glob, bool identify,
                      struct error *error)
{
    if (!option_given(invocation, "port"))
        return source_call(invocation, source_request("status", glob), error);
    if (!source_check_options(invocation, error))
        return NULL;
    if (glob)
        error_set(error, ERROR_INVALID, "\"%s\": with --port there are no pack names; choose with --address",
                  glob);
    else
        return reading_take(invocation, identify, error);
    return NULL;
}

json_t *source_alarms(const struct invocation *invocation, struct error *error)
{
    if (!option_given(invocation, "port"))
        return source_call(invocation, source_request("alarms", NULL), error);

    json_t *status = source_status(invocation, NULL, false, error);
    json_t *alarms = json_incref(json_object_get(status, "alarms"));
    json_decref(status);
    return alarms;
}
