#include "daemon/web/desk.h"

#include "daemon/request.h"
#include "daemon/status.h"
#include "daemon/web/privacy.h"

#include <stdlib.h>

/* After this many packs of a snapshot, samples that wait get their turn. */
#define PACKS_A_TURN 8

struct desk {
    struct gateway *gateway;
    struct errands errands;
    sd_event_source *source;
    json_t *packs;           /* of the snapshot so far */
    struct errand *querying; /* and its request; or both NULL */
    struct request *request;
};

/* Every pack is copied by itself, but the rest may share values with a service that goes on changing them. */
static json_t *finish_snapshot(struct desk *desk)
{
    json_t *shared = status_gateway(desk->gateway, "");
    json_t *status = json_deep_copy(shared);
    json_decref(shared);
    json_object_set_new(status, "packs", desk->packs);
    json_object_set_new(status, "event_seq", json_integer(desk->gateway->event_seq));
    json_object_set_new(status, "history_interval_s",
                        json_milli(desk->gateway->config->storage.history_interval_ms));
    desk->packs = json_array();
    if (!desk->gateway->config->http.position)
        privacy_filter_status(status);
    return status;
}

static void continue_snapshot(struct desk *desk, struct errand *errand)
{
    const struct gateway *gateway = desk->gateway;
    size_t first = json_array_size(desk->packs);
    size_t end = MIN(first + PACKS_A_TURN, gateway->pack_count);
    for (size_t i = first; i < end; i++)
        json_array_append_new(desk->packs, status_pack(gateway->packs[i]));
    if (end == gateway->pack_count)
        errand->result = finish_snapshot(desk);
    queue_push_always(errand->result ? desk->errands.answered : desk->errands.asked, errand);
}

static void on_answer(void *context, const json_t *message, bool last)
{
    struct desk *desk = context;
    struct errand *errand = desk->querying;
    if (!last)
        return;
    errand->result = json_incref(json_object_get(message, "result"));
    errand->error = json_incref(json_object_get(message, "error"));
    if (!desk->gateway->config->http.position)
        privacy_filter_rows(json_object_get(errand->result, "rows"));
    desk->querying = NULL;
    desk->request = NULL;
    /* Our callers still hold these values, so the server's thread gets them only in the loop's next turn. */
    queue_push_always(desk->errands.asked, errand);
}

static void begin_query(struct desk *desk, struct errand *errand)
{
    struct request *request = request_new(desk->gateway, json_deep_copy(errand->query));
    request->asker.via = "http";
    request->send = on_answer;
    request->context = desk;
    desk->querying = errand;
    desk->request = request;
    request_dispatch(request);
}

static int on_errand(UNUSED sd_event_source *source, UNUSED int fd, UNUSED uint32_t events, void *context)
{
    struct desk *desk = context;
    struct errand *errand = queue_pop(desk->errands.asked);
    if (errand && (errand->result || errand->error))
        queue_push_always(desk->errands.answered, errand);
    else if (errand && errand->query)
        begin_query(desk, errand);
    else if (errand)
        continue_snapshot(desk, errand);
    return 0;
}

struct desk *desk_new(struct gateway *gateway, struct error *error)
{
    struct desk *desk = xcalloc(1, sizeof *desk);
    *desk = (struct desk){.gateway = gateway, .errands = {queue_new(2), queue_new(2)}, .packs = json_array()};
    if (sd_event_add_io(gateway->loop, &desk->source, queue_fd(desk->errands.asked), EPOLLIN, on_errand,
                        desk) >= 0)
        return desk;
    error_set(error, ERROR_FAILED, "cannot join the event loop");
    desk_free(desk);
    return NULL;
}

void desk_free(struct desk *desk)
{
    if (!desk)
        return;
    if (desk->request)
        request_abandon(desk->request);
    errand_free(desk->querying);
    sd_event_source_disable_unref(desk->source);
    queue_free(desk->errands.asked, errand_free);
    queue_free(desk->errands.answered, errand_free);
    json_decref(desk->packs);
    free(desk);
}

struct errands desk_errands(const struct desk *desk)
{
    return desk->errands;
}

void desk_reloaded(struct desk *desk)
{
    json_array_clear(desk->packs);
}
