#include "daemon/mqtt/topics.h"

#include "daemon/status.h"
#include "lib/base/json.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct topic gateway_topic(const struct publisher *publisher, const char *leaf)
{
    struct topic topic;
    snprintf(topic.name, sizeof topic.name, "%s/%s", publisher->route.base, leaf);
    return topic;
}

static struct topic subject_topic(const struct publisher *publisher, const struct subject *subject,
                                  const char *leaf)
{
    char levels[2 * NAME_SIZE];
    snprintf(levels, sizeof levels, "%s/%s/%s", subject_key(subject), subject->name, leaf);
    return gateway_topic(publisher, levels);
}

static void set_availability(struct publisher *publisher, const struct subject *subject, bool online)
{
    mqtt_retained_set(publisher->retained, subject_topic(publisher, subject, "availability").name,
                      online ? "online" : "offline");
}

void topics_on_availability(void *state, const struct pack *pack)
{
    struct publisher *publisher = state;
    if (publisher->config.enabled)
        set_availability(publisher, &pack->subject, pack->judged && pack->subject.online);
}

void topics_on_bank_availability(void *state, const struct bank *bank)
{
    struct publisher *publisher = state;
    if (publisher->config.enabled)
        set_availability(publisher, &bank->subject, bank->subject.online);
}

void topics_on_identity(void *state, const struct pack *pack)
{
    struct publisher *publisher = state;
    if (!publisher->config.enabled)
        return;

    json_t *info = status_pack_info(pack);
    char *payload = json_line(info);
    mqtt_retained_set(publisher->retained, subject_topic(publisher, &pack->subject, "info").name, payload);
    free(payload);
    json_decref(info);
}

static char *render_alarms(void *context)
{
    json_t *alarms = status_alarms(context);
    char *payload = json_line(alarms);
    json_decref(alarms);
    return payload;
}

void topics_on_alarms(void *state)
{
    struct publisher *publisher = state;
    if (publisher->config.enabled)
        mqtt_retained_set_lazily(publisher->retained, gateway_topic(publisher, "alarms").name, render_alarms,
                                 publisher->gateway);
}

void topics_on_sample(void *state, const struct subject *subject)
{
    struct publisher *publisher = state;
    if (!publisher->config.enabled || !subject->to_publish)
        return;

    mqtt_backlog_publish_live(publisher->backlog, subject_topic(publisher, subject, "state").name, false,
                              store_sample_record(subject, RECORD_UNSENT));
}

void topics_on_fix(void *state, struct record *fix)
{
    struct publisher *publisher = state;
    free(publisher->last_fix);
    publisher->last_fix = xstrdup(fix->line);
    publisher->fix_owed =
        !mqtt_backlog_publish_live(publisher->backlog, gateway_topic(publisher, "position").name, true, fix);
}

void topics_send_owed_fix(struct publisher *publisher)
{
    if (!publisher->fix_owed || !publisher->last_fix)
        return;
    struct topic topic = gateway_topic(publisher, "position");
    struct mqtt_message message = {topic.name, publisher->last_fix, strlen(publisher->last_fix), true};
    publisher->fix_owed = mqtt_client_publish(publisher->client, &message, NULL, NULL) == MQTT_NOT_SENT;
}

void topics_on_removed(void *state, const struct subject *subject)
{
    struct publisher *publisher = state;
    if (!publisher->config.enabled)
        return;

    mqtt_retained_clear(publisher->retained, subject_topic(publisher, subject, "availability").name);
    if (subject->kind == SUBJECT_PACK)
        mqtt_retained_clear(publisher->retained, subject_topic(publisher, subject, "info").name);
}

void topics_set_current(struct publisher *publisher)
{
    for (size_t i = 0; i < publisher->gateway->pack_count; i++) {
        topics_on_identity(publisher, publisher->gateway->packs[i]);
        topics_on_availability(publisher, publisher->gateway->packs[i]);
    }
    for (size_t i = 0; i < publisher->gateway->bank_count; i++)
        topics_on_bank_availability(publisher, publisher->gateway->banks[i]);
    topics_on_alarms(publisher);
    mqtt_retained_set(publisher->retained, gateway_topic(publisher, "status").name, "online");
}

void topics_set_offline(struct publisher *publisher)
{
    for (size_t i = 0; i < publisher->gateway->pack_count; i++)
        set_availability(publisher, &publisher->gateway->packs[i]->subject, false);
    for (size_t i = 0; i < publisher->gateway->bank_count; i++)
        set_availability(publisher, &publisher->gateway->banks[i]->subject, false);
    mqtt_retained_set(publisher->retained, gateway_topic(publisher, "status").name, "offline");
}
