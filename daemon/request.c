#include "daemon/request.h"

#include "lib/base/text.h"
#include "lib/control/control.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

struct request *request_new(struct gateway *gateway, json_t *body)
{
    struct request *request = xcalloc(1, sizeof *request);
    request->gateway = gateway;
    request->body = body;
    return request;
}

void request_cancel(struct request *request)
{
    if (request->cancel)
        request->cancel(request->work, false);
}

void request_abandon(struct request *request)
{
    request->send = NULL;
    if (request->cancel)
        request->cancel(request->work, true);
}

static void send_message(struct request *request, const char *key, json_t *value, bool last)
{
    json_t *message = json_pack("{s:o}", key, value);
    if (request->send)
        request->send(request->context, message, last);
    json_decref(message);
    if (last) {
        json_decref(request->body);
        free(request);
    }
}

void request_progress(struct request *request, json_t *progress)
{
    send_message(request, "progress", progress, false);
}

void request_finish(struct request *request, json_t *result)
{
    send_message(request, "result", result, true);
}

void request_fail(struct request *request, const struct error *error)
{
    send_message(request, "error", error_to_json(error), true);
}

const char *request_pack_glob(const struct request *request, struct error *error)
{
    const json_t *given = json_object_get(request->body, "pack");
    if (!given || json_is_null(given))
        return "*";
    const char *glob = json_string_value(given);
    if (!glob || strlen(glob) >= 2 * NAME_SIZE) {
        error_set(error, ERROR_INVALID, "\"pack\" must be a name or a glob, of under %d characters",
                  2 * NAME_SIZE);
        return NULL;
    }
    struct near_miss miss = {.word = glob};
    for (size_t i = 0; i < request->gateway->pack_count; i++)
        if (fnmatch(glob, request->gateway->packs[i]->subject.name, 0) == 0)
            return glob;
    for (size_t i = 0; i < request->gateway->pack_count; i++)
        near_miss_offer(&miss, request->gateway->packs[i]->subject.name);
    error_set(error, ERROR_INVALID, "no pack matches \"%s\"%s", glob, near_miss_hint(&miss));
    return NULL;
}
