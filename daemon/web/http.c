#include "daemon/web/http.h"

#include "daemon/web/desk.h"
#include "daemon/web/listener.h"
#include "daemon/web/server.h"
#include "lib/base/log.h"

#include <stdlib.h>
#include <string.h>

#define RETRY_US (10 * US_PER_S)

struct http {
    struct gateway *gateway;
    struct desk *desk;
    struct server *server; /* NULL while it is not listening */
    char url[URL_SIZE];
    struct error trouble; /* why not; an empty message if nothing is wrong */
    sd_event_source *retry;
};

static void shut(struct http *http)
{
    server_stop(http->server);
    desk_free(http->desk);
    sd_event_source_disable_unref(http->retry);
    *http = (struct http){.gateway = http->gateway};
}

static bool serve(struct http *http, struct error *error)
{
    http->desk = desk_new(http->gateway, error);
    int fd = http->desk ? listener_open(&http->gateway->config->http.listen, http->url, error) : -1;
    http->server = fd >= 0 ? server_start(fd, desk_errands(http->desk), error) : NULL;
    return http->server != NULL;
}

static int on_retry(sd_event_source *source, uint64_t now_us, void *context);

/* The packs are watched whether or not the port can be had; and at boot, the address may come later. */
static void open_or_retry(struct http *http)
{
    struct error before = http->trouble, error;
    shut(http);
    if (!http->gateway->config->http.enabled)
        return;
    if (serve(http, &error)) {
        log_info("status page at %s", http->url);
        return;
    }
    shut(http);
    http->trouble = error;
    if (strcmp(before.message, error.message) != 0)
        log_error("http: %s", error.message);
    sd_event_add_time_relative(http->gateway->loop, &http->retry, CLOCK_MONOTONIC, RETRY_US, 0, on_retry,
                               http);
}

static int on_retry(UNUSED sd_event_source *source, UNUSED uint64_t now_us, void *context)
{
    open_or_retry(context);
    return 0;
}

static void *start(struct gateway *gateway, UNUSED struct error *error)
{
    struct http *http = xcalloc(1, sizeof *http);
    http->gateway = gateway;
    open_or_retry(http);
    return http;
}

static void stop(void *state)
{
    shut(state);
    free(state);
}

static bool same_settings(const struct http_config *a, const struct http_config *b)
{
    return a->enabled == b->enabled && a->position == b->position && a->listen.port == b->listen.port &&
           strcmp(a->listen.host, b->listen.host) == 0;
}

static void reload(void *state, const struct config *old)
{
    struct http *http = state;
    if (http->server && same_settings(&old->http, &http->gateway->config->http))
        desk_reloaded(http->desk);
    else
        open_or_retry(http);
}

static void add_status(void *state, json_t *status)
{
    const struct http *http = state;
    if (http->gateway->config->http.enabled)
        json_object_set_new(
            status, "http",
            json_pack("{so so}", "url", json_text(http->url), "error", json_text(http->trouble.message)));
}

const struct service http_service = {.start = start, .stop = stop, .reload = reload, .status = add_status};
