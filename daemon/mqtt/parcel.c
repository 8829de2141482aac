#include "daemon/mqtt/parcel.h"

#include "lib/base/timer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PAUSE_FIRST_US US_PER_S
#define PAUSE_MAX_US (60 * US_PER_S)

static void arm(struct parcels *parcels)
{
    int64_t due_us = MIN(parcels->wake_us, parcels->retry_us);
    sd_event_source_set_time(parcels->timer, (uint64_t)due_us);
    sd_event_source_set_enabled(parcels->timer, due_us == INT64_MAX ? SD_EVENT_OFF : SD_EVENT_ONESHOT);
}

static int on_timer(UNUSED sd_event_source *source, UNUSED uint64_t due_us, void *context)
{
    struct parcels *parcels = context;
    int64_t now_us = clock_mono_us();
    if (parcels->retry_us <= now_us) {
        for (struct parcel *parcel = TAILQ_FIRST(&parcels->list); parcel; parcel = TAILQ_NEXT(parcel, link))
            if (parcel->state == PARCEL_DENIED)
                parcel->state = PARCEL_WAITING;
        parcels->retry_us = INT64_MAX;
        parcels->retried_us = now_us;
        parcels->pause_us = MIN(2 * parcels->pause_us, PAUSE_MAX_US);
    }
    if (parcels->wake_us <= now_us)
        parcels->wake_us = INT64_MAX;
    arm(parcels);
    parcels->wake(parcels->context);
    return 0;
}

bool parcels_init(struct parcels *parcels, struct error *error)
{
    TAILQ_INIT(&parcels->list);
    parcels->wake_us = parcels->retry_us = INT64_MAX;
    parcels->pause_us = PAUSE_FIRST_US;
    parcels->timer = timer_new(parcels->route->gateway->loop, US_PER_MS, on_timer, parcels, error);
    return parcels->timer != NULL;
}

void parcels_free(struct parcels *parcels)
{
    for (struct parcel *parcel = TAILQ_FIRST(&parcels->list), *next = NULL; parcel; parcel = next) {
        next = TAILQ_NEXT(parcel, link);
        parcels_remove(parcel);
    }
    sd_event_source_disable_unref(parcels->timer);
}

void parcels_add(struct parcels *parcels, struct record *record)
{
    struct parcel *parcel = xcalloc(1, sizeof *parcel);
    *parcel = (struct parcel){.owner = parcels, .record = record};
    TAILQ_INSERT_TAIL(&parcels->list, parcel, link);
    parcels->count++;
}

void parcels_remove(struct parcel *parcel)
{
    TAILQ_REMOVE(&parcel->owner->list, parcel, link);
    parcel->owner->count--;
    free(parcel->record);
    free(parcel);
}

size_t parcels_count(const struct parcels *parcels, enum parcel_state state)
{
    size_t count = 0;
    for (const struct parcel *parcel = TAILQ_FIRST(&parcels->list); parcel; parcel = TAILQ_NEXT(parcel, link))
        count += parcel->state == state;
    return count;
}

static void on_done(void *item, enum mqtt_outcome outcome)
{
    struct parcel *parcel = item;
    struct parcels *parcels = parcel->owner;

    parcel->state = outcome == MQTT_DENIED ? PARCEL_DENIED : PARCEL_WAITING;
    if (outcome == MQTT_DENIED && parcels->retry_us == INT64_MAX) {
        parcels->retry_us = clock_mono_us() + parcels->pause_us;
        arm(parcels);
    }
    if (outcome == MQTT_ACCEPTED) {
        store_delivered(parcels->route->store, parcel->record);
        parcels->pause_us = parcel->was_denied ? PAUSE_FIRST_US : parcels->pause_us;
    }
    parcels->answered(parcels->context, parcel, outcome);
}

static enum mqtt_outcome publish(const struct mqtt_route *route, struct parcel *parcel)
{
    const struct record *record = parcel->record;
    char topic[TOPIC_SIZE];
    if (record->kind == RECORD_UNSENT_EVENT)
        snprintf(topic, sizeof topic, "%s/event", route->base);
    else
        snprintf(topic, sizeof topic, "%s/%s/backlog", route->base, record->subject);
    struct mqtt_message message = {topic, record->line, strlen(record->line), false};
    return mqtt_client_publish(route->client, &message, on_done, parcel);
}

void parcels_send(struct parcels *parcels)
{
    for (struct parcel *parcel = TAILQ_FIRST(&parcels->list), *next = NULL; parcel; parcel = next) {
        next = TAILQ_NEXT(parcel, link);
        if (parcel->state != PARCEL_WAITING)
            continue;
        enum mqtt_outcome outcome = publish(parcels->route, parcel);
        if (outcome == MQTT_NOT_SENT)
            return;
        parcel->state = PARCEL_SENT;
        if (outcome == MQTT_DENIED)
            on_done(parcel, outcome);
    }
}

void parcels_retry_soon(struct parcels *parcels)
{
    if (parcels->retry_us == INT64_MAX)
        return;
    parcels->retry_us = MIN(parcels->retry_us, parcels->retried_us + PAUSE_FIRST_US);
    arm(parcels);
}

void parcels_wake_at(struct parcels *parcels, int64_t due_us)
{
    if (due_us >= parcels->wake_us)
        return;
    parcels->wake_us = due_us;
    arm(parcels);
}
