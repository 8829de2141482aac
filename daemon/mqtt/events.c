#include "daemon/mqtt/events.h"

#include <stdlib.h>

/* How many may await an answer, so that a long queue leaves room for live data. */
#define WINDOW 32
#define NEWEST_MAX 1024
/* An event is written before it is sent, lest a restart raise its alarm again. A slow disk gets this long. */
#define WRITE_WAIT_US (500 * US_PER_MS)

/* In order of seq: the window, then those that are only on the disk, then the newest. */
struct mqtt_events {
    struct parcels window;
    struct records newest;
    int64_t last_seq; /* to have entered the window */
    bool more_on_disk, reading;
    bool held; /* the last answer was a denial, so later events would overtake */
};

static void on_read(void *context, struct records *records, int64_t after, bool more)
{
    struct mqtt_events *events = context;
    while (records->count > 0)
        parcels_add(&events->window, records_pop(records));
    events->last_seq = after;
    events->more_on_disk |= more;
    events->reading = false;
    mqtt_events_send(events);
}

static void read_from_disk(struct mqtt_events *events)
{
    const struct record *next = TAILQ_FIRST(&events->newest.list);
    struct unsent_range range = {
        .kind = RECORD_UNSENT_EVENT,
        .after = events->last_seq,
        .before = next ? next->number : events->window.route->gateway->event_seq + 1,
        .limit = WINDOW,
    };
    events->more_on_disk = false;
    events->reading = true;
    store_read_unsent(events->window.route->store, &range, true, on_read, events);
}

static void fill_window(struct mqtt_events *events)
{
    if (events->more_on_disk && !events->reading && events->window.count < WINDOW)
        read_from_disk(events);
    while (!events->reading && events->window.count < WINDOW && events->newest.count > 0) {
        const struct record *next = TAILQ_FIRST(&events->newest.list);
        int64_t due_us = next->when.mono_us + WRITE_WAIT_US;
        if (next->number > store_written_event(events->window.route->store) && clock_mono_us() < due_us) {
            parcels_wake_at(&events->window, due_us);
            return;
        }
        events->last_seq = next->number;
        parcels_add(&events->window, records_pop(&events->newest));
    }
}

void mqtt_events_send(struct mqtt_events *events)
{
    if (events->window.count == 0 && events->newest.count == 0 && !events->more_on_disk)
        return;
    if (!mqtt_client_status(events->window.route->client).connected ||
        (events->held && parcels_count(&events->window, PARCEL_DENIED) > 0))
        return;
    fill_window(events);
    parcels_send(&events->window);
}

static void on_wake(void *context)
{
    mqtt_events_send(context);
}

static void on_answered(void *context, struct parcel *parcel, enum mqtt_outcome outcome)
{
    struct mqtt_events *events = context;
    parcel->was_denied |= outcome == MQTT_DENIED;
    if (outcome != MQTT_LOST)
        events->held = outcome == MQTT_DENIED;
    if (outcome == MQTT_ACCEPTED)
        parcels_remove(parcel);
}

struct mqtt_events *mqtt_events_new(const struct mqtt_route *route, struct error *error)
{
    struct mqtt_events *events = xcalloc(1, sizeof *events);
    events->window =
        (struct parcels){.route = route, .answered = on_answered, .wake = on_wake, .context = events};
    events->more_on_disk = true;
    records_init(&events->newest);
    if (parcels_init(&events->window, error))
        return events;
    mqtt_events_free(events);
    return NULL;
}

void mqtt_events_free(struct mqtt_events *events)
{
    if (!events)
        return;
    parcels_free(&events->window);
    records_clear(&events->newest);
    free(events);
}

void mqtt_events_add(struct mqtt_events *events, struct record *event)
{
    records_add(&events->newest, event);
    if (events->newest.count > NEWEST_MAX) {
        free(records_pop(&events->newest));
        events->more_on_disk = true;
    }
    /* The denial may have been for one event only, such as for its size. */
    if (events->held)
        parcels_retry_soon(&events->window);
    parcels_wake_at(&events->window, 0);
}

void mqtt_events_connected(struct mqtt_events *events)
{
    parcels_retry_soon(&events->window);
    mqtt_events_send(events);
}

void mqtt_events_reread(struct mqtt_events *events)
{
    events->more_on_disk |= events->newest.count > 0;
    records_clear(&events->newest);
}
