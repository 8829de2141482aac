#include "daemon/services.h"
#include "daemon/store/store.h"
#include "lib/base/beat.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/model/sample_json.h"

#include <stdlib.h>

const char *subject_key(const struct subject *subject)
{
    static const char *const keys[] = {
        [SUBJECT_PACK] = "pack", [SUBJECT_BANK] = "bank", [SUBJECT_GATEWAY] = "gateway"};
    return keys[subject->kind];
}

static void alarm_changed(const struct alarm *alarm, bool raised, struct moment when, void *context)
{
    struct subject *subject = context;
    char text[ALARM_TEXT_SIZE];
    log_write(raised && alarm->severity != SEVERITY_INFO ? LOG_WARNING : LOG_INFO, "%s %s: %s alarm %s: %s",
              subject_key(subject), subject->name, severity_name(alarm->severity),
              raised ? "raised" : "cleared", alarm_describe(alarm, text));
    subject->gateway->alarms_changed = subject->alarms_unpublished = true;
    store_alarms_changed(subject);
    gateway_emit(subject->gateway, alarm_event(alarm, raised, subject_key(subject), subject->name), when);
}

void subject_init(struct subject *subject, struct gateway *gateway, enum subject_kind kind, const char *name,
                  const struct rule_set *rules)
{
    *subject = (struct subject){.gateway = gateway, .kind = kind};
    text_copy(subject->name, sizeof subject->name, name);
    subject->alarms = alarm_engine_new(rules, alarm_changed, subject);
    store_restore(subject);
}

void subject_free(struct subject *subject)
{
    alarm_engine_free(subject->alarms);
    free(subject->message);
}

void subject_remove(struct subject *subject)
{
    for (size_t i = 0; i < alarm_engine_count(subject->alarms); i++)
        alarm_changed(alarm_engine_at(subject->alarms, i), false, clock_now(), subject);
    services_removed(subject);
    subject_free(subject);
}

static void judge_publishing(struct subject *subject)
{
    int64_t interval_us = subject->gateway->config->mqtt.publish_interval_ms * US_PER_MS;
    subject->to_publish = beat_is_due(&subject->publish_due_us, subject->taken.mono_us, interval_us) ||
                          subject->alarms_unpublished;
    subject->alarms_unpublished = false;
}

void subject_take_sample(struct subject *subject, const struct sample *sample, struct moment when)
{
    subject->sample = *sample;
    subject->taken = when;
    subject->seq++;
    bool time_is_certain = store_prepare_sample(subject);
    subject->online = true;
    alarm_engine_sample(subject->alarms, &subject->sample, subject->taken);
    judge_publishing(subject);

    json_t *message = sample_to_json(&subject->sample, subject_key(subject), subject->name,
                                     subject->taken.wall_ms, subject->seq);
    if (subject->extra)
        json_object_update(message, subject->extra);
    json_object_set_new(message, "alarms", alarm_engine_names(subject->alarms));
    if (!time_is_certain)
        json_object_set_new(message, "time_uncertain", json_true());
    free(subject->message);
    subject->message = json_line(message);
    json_decref(message);

    services_sample(subject);
    services_alarms(subject->gateway);
}

void subject_set_alarm(struct subject *subject, const struct alarm *alarm, bool active)
{
    alarm_engine_set(subject->alarms, alarm, active, clock_now());
    services_alarms(subject->gateway);
}
