#include "daemon/mqtt/backlog.h"

#include <stdlib.h>
#include <string.h>

/* A page awaits its answers before the next is read, so live data queues behind no more than this. */
#define PAGE_MAX 64
/* A live message that is unanswered for this long goes into the backlog, in time for the store's promise. */
#define OVERDUE_US (6 * US_PER_S)

struct live {
    TAILQ_ENTRY(live) link; /* while it has its record */
    struct mqtt_backlog *backlog;
    struct record *record;
};

struct mqtt_backlog {
    TAILQ_HEAD(, live) live;

    /* Of a subject whose topic is denied, only the oldest record stays here, to try it again. */
    struct parcels page;
    json_t *denied; /* an object whose keys are those subjects */
    int64_t after;
    bool more_on_disk, reading;
    bool rewind; /* the next read starts from the oldest */
    bool fresh;  /* it must see what the store has not written yet */
    int64_t next_read_us;
};

static void keep_oldest_live(struct mqtt_backlog *backlog)
{
    struct live *live = TAILQ_FIRST(&backlog->live);
    TAILQ_REMOVE(&backlog->live, live, link);
    store_unsent(backlog->page.route->store, live->record);
    live->record = NULL;
}

static void keep_overdue(struct mqtt_backlog *backlog, int64_t now_us)
{
    while (!TAILQ_EMPTY(&backlog->live)) {
        int64_t due_us = TAILQ_FIRST(&backlog->live)->record->when.mono_us + OVERDUE_US;
        if (due_us > now_us) {
            parcels_wake_at(&backlog->page, due_us);
            return;
        }
        keep_oldest_live(backlog);
    }
}

static void on_live_done(void *item, enum mqtt_outcome outcome)
{
    struct live *live = item;
    if (live->record) {
        TAILQ_REMOVE(&live->backlog->live, live, link);
        if (outcome == MQTT_ACCEPTED)
            free(live->record);
        else
            store_unsent(live->backlog->page.route->store, live->record);
    }
    free(live);
}

bool mqtt_backlog_publish_live(struct mqtt_backlog *backlog, const char *topic, bool retained,
                               struct record *record)
{
    struct live *live = xcalloc(1, sizeof *live);
    *live = (struct live){.backlog = backlog, .record = record};
    TAILQ_INSERT_TAIL(&backlog->live, live, link);

    struct mqtt_message message = {topic, record->line, strlen(record->line), retained};
    enum mqtt_outcome outcome =
        mqtt_client_publish(backlog->page.route->client, &message, on_live_done, live);
    if (outcome == MQTT_PENDING) {
        parcels_wake_at(&backlog->page, record->when.mono_us + OVERDUE_US);
        return true;
    }
    /* Those before it are likely to be lost, and the backlog is kept in order. */
    if (outcome == MQTT_NOT_SENT)
        keep_overdue(backlog, INT64_MAX);
    on_live_done(live, outcome);
    return outcome != MQTT_NOT_SENT;
}

static void on_read(void *context, struct records *records, int64_t after, bool more)
{
    struct mqtt_backlog *backlog = context;
    int64_t per_s = backlog->page.route->gateway->config->storage.backlog_per_s;

    backlog->next_read_us = clock_mono_us() + (int64_t)records->count * US_PER_S / per_s;
    while (records->count > 0)
        parcels_add(&backlog->page, records_pop(records));
    backlog->after = after;
    backlog->more_on_disk |= more;
    backlog->reading = false;
    mqtt_backlog_send(backlog);
}

static void read_page(struct mqtt_backlog *backlog)
{
    const struct mqtt_route *route = backlog->page.route;
    struct unsent_range range = {
        .kind = RECORD_UNSENT,
        .after = backlog->rewind ? 0 : backlog->after,
        .before = INT64_MAX,
        .limit = (size_t)MIN(route->gateway->config->storage.backlog_per_s / 4 + 1, PAGE_MAX),
        .skip = backlog->denied,
    };
    store_read_unsent(route->store, &range, backlog->rewind || backlog->fresh, on_read, backlog);
    backlog->reading = true;
    backlog->more_on_disk = backlog->rewind = backlog->fresh = false;
}

void mqtt_backlog_send(struct mqtt_backlog *backlog)
{
    parcels_send(&backlog->page);
    if (!backlog->more_on_disk || backlog->reading ||
        parcels_count(&backlog->page, PARCEL_DENIED) < backlog->page.count ||
        !mqtt_client_status(backlog->page.route->client).connected)
        return;
    if (clock_mono_us() < backlog->next_read_us)
        parcels_wake_at(&backlog->page, backlog->next_read_us);
    else
        read_page(backlog);
}

static void on_answered(void *context, struct parcel *parcel, enum mqtt_outcome outcome)
{
    struct mqtt_backlog *backlog = context;
    const char *subject = parcel->record->subject;

    if (outcome == MQTT_DENIED && !json_object_get(backlog->denied, subject)) {
        json_object_set_new(backlog->denied, subject, json_true());
        parcel->was_denied = true;
    }
    if (outcome == MQTT_ACCEPTED && parcel->was_denied) {
        json_object_del(backlog->denied, subject);
        backlog->more_on_disk = backlog->rewind = true;
    }
    if (outcome == MQTT_ACCEPTED || (outcome == MQTT_DENIED && !parcel->was_denied))
        parcels_remove(parcel);
}

static void on_wake(void *context)
{
    keep_overdue(context, clock_mono_us());
    mqtt_backlog_send(context);
}

struct mqtt_backlog *mqtt_backlog_new(const struct mqtt_route *route, struct error *error)
{
    struct mqtt_backlog *backlog = xcalloc(1, sizeof *backlog);
    TAILQ_INIT(&backlog->live);
    backlog->page =
        (struct parcels){.route = route, .answered = on_answered, .wake = on_wake, .context = backlog};
    backlog->denied = json_object();
    if (parcels_init(&backlog->page, error))
        return backlog;
    mqtt_backlog_free(backlog);
    return NULL;
}

void mqtt_backlog_free(struct mqtt_backlog *backlog)
{
    if (!backlog)
        return;
    parcels_free(&backlog->page);
    json_decref(backlog->denied);
    free(backlog);
}

void mqtt_backlog_connected(struct mqtt_backlog *backlog)
{
    backlog->fresh = true;
    parcels_retry_soon(&backlog->page);
    mqtt_backlog_grew(backlog);
}

void mqtt_backlog_grew(struct mqtt_backlog *backlog)
{
    backlog->more_on_disk = true;
    mqtt_backlog_send(backlog);
}
