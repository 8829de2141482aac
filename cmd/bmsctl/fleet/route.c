/* param, switch and shutdown through a broker. */
#include "cmd/bmsctl/change/route.h"
#include "cmd/bmsctl/fleet/fleet.h"
#include "cmd/bmsctl/fleet/round.h"
#include "lib/control/control.h"

#include <stdlib.h>
#include <string.h>

/* A result belongs to the gateway on whose topic it came, whatever it says itself. */
static void add_results(json_t *results, const json_t *own, json_t *gateway)
{
    for (size_t i = 0; i < json_array_size(own); i++) {
        json_t *result = json_pack("{s:O}", "gateway", gateway);
        json_object_update_missing(result, json_array_get(own, i));
        json_array_append_new(results, result);
    }
}

static bool has_pack(const json_t *results, const json_t *entry)
{
    for (size_t i = 0; i < json_array_size(results); i++)
        if (json_equal(json_object_get(json_array_get(results, i), "pack"), json_object_get(entry, "pack")))
            return true;
    return false;
}

/*
 * A gateway's failure is that of each pack that it still owes a result. Where those are not known, of none.
 */
static json_t *results_of_failure(const json_t *answer, const json_t *only)
{
    json_t *results = json_deep_copy(json_object_get(answer, "finished"));
    struct error error = {ERROR_FAILED, "the gateway's answer holds no results"};

    if (results)
        error_from_json(json_object_get(answer, "error"), &error);
    else
        results = json_array();
    if (!only)
        json_array_append_new(results, result_of_error(NULL, &error));
    for (size_t i = 0; i < json_array_size(only); i++) {
        const json_t *entry = json_array_get(only, i);
        if (json_equal(json_object_get(entry, "gateway"), json_object_get(answer, "gateway")) &&
            !has_pack(results, entry))
            json_array_append_new(results, result_of_error(json_get_text(entry, "pack", NULL), &error));
    }
    return results;
}

static json_t *send_to_fleet(struct route *route, const json_t *request, struct error *error)
{
    struct round round = {
        .fleet = route->state,
        .request = request,
        .writes = action_changes(route->action, request) && !json_get_flag(request, "dry_run"),
        .cancel_fd = route->cancel_fd,
    };
    json_t *answers = round_run(&round, error), *results = answers ? json_array() : NULL;

    for (size_t i = 0; i < json_array_size(answers); i++) {
        const json_t *answer = json_array_get(answers, i);
        json_t *own = json_object_get(json_object_get(answer, "result"), "results");

        own = json_array_size(own) ? json_incref(own)
                                   : results_of_failure(answer, json_object_get(request, "only"));
        add_results(results, own, json_object_get(answer, "gateway"));
        json_decref(own);
    }
    json_decref(answers);
    return results;
}

static void close_fleet(struct route *route)
{
    free(route->state);
}

bool route_open_fleet(struct route *route, struct error *error)
{
    if (strcmp(route->action->name, "upgrade") == 0)
        return failure(error, ERROR_UNSUPPORTED, "upgrade is never sent over MQTT: run it on the gateway");
    route->state = xcalloc(1, sizeof(struct fleet));
    route->send = send_to_fleet;
    route->close = close_fleet;
    return fleet_from_options(route->state, route->invocation, error);
}
