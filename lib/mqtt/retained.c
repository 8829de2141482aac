#include "lib/mqtt/retained.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#define WINDOW 32

enum place {
    PLACE_WAITING,
    PLACE_SENT,
    PLACE_ACCEPTED,
    PLACE_DENIED,
    PLACE_COUNT,
};

struct topic {
    TAILQ_ENTRY(topic) link;
    struct mqtt_retained *owner;
    enum place place;
    bool overtaken; /* set again since it was sent */
    char *name;
    char *payload; /* with neither this nor `render`, it is to be deleted */
    char *(*render)(void *context);
    void *context;
};

struct mqtt_retained {
    struct mqtt_client *client;
    void *by_name; /* a tree of tsearch() */
    TAILQ_HEAD(, topic) places[PLACE_COUNT];
    size_t sent_count;
    bool blocked; /* the client would not take the last one, so rendering another is wasted work */
};

static int compare_names(const void *a, const void *b)
{
    return strcmp(((const struct topic *)a)->name, ((const struct topic *)b)->name);
}

static void topic_free(void *item)
{
    struct topic *topic = item;
    free(topic->name);
    free(topic->payload);
    free(topic);
}

static struct topic *find(struct mqtt_retained *retained, const char *name)
{
    struct topic key = {.name = (char *)name};
    struct topic **found = tfind(&key, &retained->by_name, compare_names);
    return found ? *found : NULL;
}

static struct topic *find_or_add(struct mqtt_retained *retained, const char *name)
{
    struct topic *topic = find(retained, name);
    if (topic)
        return topic;

    topic = xcalloc(1, sizeof *topic);
    *topic = (struct topic){.owner = retained, .place = PLACE_WAITING, .name = xstrdup(name)};
    if (!tsearch(topic, &retained->by_name, compare_names))
        abort(); /* out of memory, as in xcalloc() */
    TAILQ_INSERT_TAIL(&retained->places[PLACE_WAITING], topic, link);
    return topic;
}

static void move(struct topic *topic, enum place place)
{
    TAILQ_REMOVE(&topic->owner->places[topic->place], topic, link);
    topic->place = place;
    TAILQ_INSERT_TAIL(&topic->owner->places[place], topic, link);
}

static void move_all_to_waiting(struct mqtt_retained *retained, enum place from)
{
    while (!TAILQ_EMPTY(&retained->places[from]))
        move(TAILQ_FIRST(&retained->places[from]), PLACE_WAITING);
}

/* Drops the old value, and sees to it that the next one is sent. */
static void change(struct topic *topic)
{
    free(topic->payload);
    topic->payload = NULL;
    topic->render = NULL;
    if (topic->place == PLACE_SENT)
        topic->overtaken = true;
    else if (topic->place != PLACE_WAITING)
        move(topic, PLACE_WAITING);
}

static void on_done(void *item, enum mqtt_outcome outcome)
{
    struct topic *topic = item;
    struct mqtt_retained *retained = topic->owner;

    retained->sent_count--;
    if (outcome == MQTT_LOST || topic->overtaken) {
        move(topic, PLACE_WAITING);
    } else if (topic->payload || topic->render) {
        move(topic, outcome == MQTT_DENIED ? PLACE_DENIED : PLACE_ACCEPTED);
    } else {
        TAILQ_REMOVE(&retained->places[PLACE_SENT], topic, link);
        tdelete(topic, &retained->by_name, compare_names);
        topic_free(topic);
    }
}

static enum mqtt_outcome publish(struct topic *topic)
{
    char *rendered = topic->render ? topic->render(topic->context) : NULL;
    const char *payload = rendered ? rendered : topic->payload;
    struct mqtt_message message = {topic->name, payload, payload ? strlen(payload) : 0, true};

    enum mqtt_outcome outcome = mqtt_client_publish(topic->owner->client, &message, on_done, topic);
    free(rendered);
    return outcome;
}

static void send_waiting(struct mqtt_retained *retained)
{
    while (!retained->blocked && retained->sent_count < WINDOW &&
           !TAILQ_EMPTY(&retained->places[PLACE_WAITING])) {
        struct topic *topic = TAILQ_FIRST(&retained->places[PLACE_WAITING]);
        enum mqtt_outcome outcome = publish(topic);
        if (outcome == MQTT_NOT_SENT) {
            retained->blocked = true;
        } else if (outcome == MQTT_DENIED) {
            move(topic, PLACE_DENIED);
        } else {
            topic->overtaken = false;
            retained->sent_count++;
            move(topic, PLACE_SENT);
        }
    }
}

struct mqtt_retained *mqtt_retained_new(struct mqtt_client *client)
{
    struct mqtt_retained *retained = xcalloc(1, sizeof *retained);
    retained->client = client;
    for (size_t i = 0; i < PLACE_COUNT; i++)
        TAILQ_INIT(&retained->places[i]);
    return retained;
}

void mqtt_retained_free(struct mqtt_retained *retained)
{
    tdestroy(retained->by_name, topic_free);
    free(retained);
}

void mqtt_retained_set(struct mqtt_retained *retained, const char *topic, const char *payload)
{
    struct topic *entry = find_or_add(retained, topic);
    if (entry->payload && strcmp(entry->payload, payload) == 0)
        return;
    change(entry);
    entry->payload = xstrdup(payload);
    send_waiting(retained);
}

void mqtt_retained_set_lazily(struct mqtt_retained *retained, const char *topic,
                              char *(*render)(void *context), void *context)
{
    struct topic *entry = find_or_add(retained, topic);
    change(entry);
    entry->render = render;
    entry->context = context;
    send_waiting(retained);
}

void mqtt_retained_clear(struct mqtt_retained *retained, const char *topic)
{
    change(find_or_add(retained, topic));
    send_waiting(retained);
}

void mqtt_retained_clear_all(struct mqtt_retained *retained)
{
    struct topic *topic;

    move_all_to_waiting(retained, PLACE_ACCEPTED);
    move_all_to_waiting(retained, PLACE_DENIED);
    TAILQ_FOREACH (topic, &retained->places[PLACE_WAITING], link)
        change(topic);
    TAILQ_FOREACH (topic, &retained->places[PLACE_SENT], link)
        change(topic);
    send_waiting(retained);
}

bool mqtt_retained_is_settled(struct mqtt_retained *retained, const char *topic)
{
    const struct topic *entry = find(retained, topic);
    return !entry || entry->place == PLACE_ACCEPTED;
}

void mqtt_retained_resend(struct mqtt_retained *retained, const char *last)
{
    move_all_to_waiting(retained, PLACE_ACCEPTED);
    move_all_to_waiting(retained, PLACE_DENIED);
    struct topic *topic = find(retained, last);
    if (topic && topic->place == PLACE_WAITING)
        move(topic, PLACE_WAITING);
    mqtt_retained_send(retained);
}

void mqtt_retained_retry_denied(struct mqtt_retained *retained)
{
    move_all_to_waiting(retained, PLACE_DENIED);
    send_waiting(retained);
}

void mqtt_retained_send(struct mqtt_retained *retained)
{
    retained->blocked = false;
    send_waiting(retained);
}
