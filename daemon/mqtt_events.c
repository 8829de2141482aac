#include "daemon/mqtt_events.h"

#include "lib/base/log.h"

#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

/* How many may await an answer, so that a long queue leaves room for live data. */
#define WINDOW 32

struct event {
    TAILQ_ENTRY(event) link;
    struct mqtt_events *owner;
    bool sent;
    char *payload;
};

struct mqtt_events {
    struct mqtt_client *client;
    TAILQ_HEAD(, event) queue;
    size_t count, sent_count;
    int64_t dropped;
    bool overflowing;
};

static void forget(struct mqtt_events *events, struct event *event)
{
    TAILQ_REMOVE(&events->queue, event, link);
    if (--events->count == 0)
        events->overflowing = false;
    free(event->payload);
    free(event);
}

static struct event *next_unsent(struct event *event)
{
    while (event && event->sent)
        event = TAILQ_NEXT(event, link);
    return event;
}

static void on_done(void *item, enum mqtt_outcome outcome)
{
    struct event *event = item;

    event->sent = false;
    event->owner->sent_count--;
    if (outcome != MQTT_LOST)
        forget(event->owner, event);
}

struct mqtt_events *mqtt_events_new(struct mqtt_client *client)
{
    struct mqtt_events *events = xcalloc(1, sizeof *events);
    events->client = client;
    TAILQ_INIT(&events->queue);
    return events;
}

void mqtt_events_free(struct mqtt_events *events)
{
    for (struct event *event = TAILQ_FIRST(&events->queue), *next; event; event = next) {
        next = TAILQ_NEXT(event, link);
        forget(events, event);
    }
    free(events);
}

void mqtt_events_add(struct mqtt_events *events, char *payload)
{
    struct event *event = xcalloc(1, sizeof *event);
    event->owner = events;
    event->payload = payload;
    TAILQ_INSERT_TAIL(&events->queue, event, link);
    if (++events->count <= MQTT_EVENTS_MAX)
        return;

    if (!events->overflowing)
        log_warning("mqtt: %d events are waiting for the broker: dropping the oldest", MQTT_EVENTS_MAX);
    events->overflowing = true;
    events->dropped++;
    forget(events, next_unsent(TAILQ_FIRST(&events->queue)));
}

void mqtt_events_send(struct mqtt_events *events, const char *topic)
{
    struct event *next = next_unsent(TAILQ_FIRST(&events->queue));

    while (next && events->sent_count < WINDOW) {
        struct event *event = next;
        struct mqtt_message message = {topic, event->payload, strlen(event->payload), false};
        next = next_unsent(TAILQ_NEXT(event, link));

        enum mqtt_outcome outcome = mqtt_client_publish(events->client, &message, on_done, event);
        if (outcome == MQTT_NOT_SENT)
            return;
        if (outcome == MQTT_DENIED) {
            forget(events, event);
        } else {
            event->sent = true;
            events->sent_count++;
        }
    }
}

size_t mqtt_events_waiting(const struct mqtt_events *events)
{
    return events->count;
}

int64_t mqtt_events_dropped(const struct mqtt_events *events)
{
    return events->dropped;
}
