/* The commands that the daemon takes. */
#include "daemon/bank/bank.h"
#include "daemon/change/change.h"
#include "daemon/control/feed.h"
#include "daemon/status.h"
#include "daemon/store/store.h"
#include "protocols/actions.h"

#include <string.h>

static void handle_status(struct request *request)
{
    struct error error;
    const char *glob = request_pack_glob(request, &error);
    json_t *status = glob ? status_gateway(request->gateway, glob)
                          : bank_status_matching(request->gateway, json_get_text(request->body, "pack", ""));
    if (status)
        request_finish(request, status);
    else
        request_fail(request, &error);
}

static void handle_alarms(struct request *request)
{
    request_finish(request, status_alarms(request->gateway));
}

static const struct {
    const char *command;
    void (*handle)(struct request *request);
} handlers[] = {
    {"status", handle_status},
    {"alarms", handle_alarms},
    {"bank_check", bank_handle_check},
    {"samples", feed_handle_samples},
    {"history", store_handle_history},
    {"events", store_handle_events},
    {"positions", store_handle_positions},
};

void request_dispatch(struct request *request)
{
    const char *command = json_get_text(request->body, "command", "");
    for (size_t i = 0; i < COUNT_OF(handlers); i++) {
        if (strcmp(handlers[i].command, command) == 0) {
            handlers[i].handle(request);
            return;
        }
    }
    const struct action *action = action_find(command);
    if (action) {
        change_begin(request, action);
        return;
    }
    struct error error;
    error_set(&error, ERROR_UNSUPPORTED, "bmsd %s has no command \"%s\"", BMSD_VERSION, command);
    request_fail(request, &error);
}
