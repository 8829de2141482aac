/* What a subject keeps across restarts: its seq, its energy and its active alarms. */
#include "daemon/store/parts.h"

#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/energy/energy.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COUNTS_PREFIX "store/"
#define ALARMS_PREFIX "store/alarms/"

/* A longer step between two samples is a gap, unless a bus is polled that seldom. */
#define STEP_MAX_US (30 * US_PER_S)
/* How often a rise in power may bring a write forward, to lift an energy ceiling. */
#define HURRY_EVERY_US (60 * US_PER_S)

struct ledger {
    struct subject *subject;
    struct energy energy;
    int64_t step_us; /* between its last two samples */
    bool changed;
};

struct key {
    char text[SUBJECT_SIZE + sizeof ALARMS_PREFIX];
};

const char *subject_path(const struct subject *subject, char path[SUBJECT_SIZE])
{
    text_copy(path, SUBJECT_SIZE, subject_key(subject));
    if (subject->kind != SUBJECT_GATEWAY)
        text_append(path, SUBJECT_SIZE, "/%s", subject->name);
    return path;
}

static struct key key_for(const char *prefix, const struct subject *subject)
{
    struct key key;
    char path[SUBJECT_SIZE];
    snprintf(key.text, sizeof key.text, "%s%s", prefix, subject_path(subject, path));
    return key;
}

static struct ledger *ledger_of(const struct store *store, const struct subject *subject)
{
    for (size_t i = 0; i < store->ledger_count; i++)
        if (store->ledgers[i].subject == subject)
            return &store->ledgers[i];
    return NULL;
}

const struct subject *subjects_at(const struct store *store, size_t index)
{
    return store->ledgers[index].subject;
}

/* Returns the saved seq. */
static int64_t restore_counts(const struct store *store, struct ledger *ledger)
{
    const json_t *list = json_object_get(store->values, key_for(COUNTS_PREFIX, ledger->subject).text);
    int64_t counts[5];
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        counts[i] = json_integer_value(json_array_get(list, i));
    energy_restore(&ledger->energy, &(struct energy_saved){counts[1], counts[2], counts[3], counts[4]});
    return store->seq_base + counts[0];
}

static void save_counts(struct store *store, struct ledger *ledger, bool last)
{
    struct energy_saved saved =
        energy_to_save(&ledger->energy, last ? 0 : BATCH_US * 3 / 2 + ledger->step_us);
    state_put(store, key_for(COUNTS_PREFIX, ledger->subject).text,
              json_pack("[IIIII]", (json_int_t)(ledger->subject->seq - store->seq_base),
                        (json_int_t)saved.charged_mj, (json_int_t)saved.charged_ceiling_wh,
                        (json_int_t)saved.discharged_mj, (json_int_t)saved.discharged_ceiling_wh));
    ledger->changed = false;
}

static void save_alarms(struct store *store, const struct subject *subject)
{
    json_t *list = alarm_engine_count(subject->alarms) ? json_array() : NULL;
    for (size_t i = 0; i < alarm_engine_count(subject->alarms); i++) {
        const struct alarm *alarm = alarm_engine_at(subject->alarms, i);
        json_t *object = json_pack("{so sb}", "since", json_time(alarm->since_wall_ms), "judged_elsewhere",
                                   alarm_engine_judged_elsewhere(subject->alarms, alarm));
        alarm_add_to_json(alarm, object);
        json_array_append_new(list, object);
    }
    state_put(store, key_for(ALARMS_PREFIX, subject).text, list);
}

static void settle_soon(struct store *store)
{
    store->ended = store->ended ? store->ended : json_array();
    batch_write_by(store, 0);
}

static void end_alarm(struct store *store, struct alarm *alarm, const char *kind, const char *name,
                      const char *why)
{
    alarm->has_value = alarm->has_limit = false;
    text_copy(alarm->detail, sizeof alarm->detail, why);
    log_info("%s %s: %s alarm cleared: %s: %s", kind, name, severity_name(alarm->severity), alarm->name, why);
    settle_soon(store);
    json_array_append_new(store->ended, alarm_event(alarm, false, kind, name));
}

static void restore_alarms(struct store *store, struct subject *subject)
{
    const json_t *list = json_object_get(store->values, key_for(ALARMS_PREFIX, subject).text);
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *object = json_array_get(list, i);
        bool judged_elsewhere = json_get_flag(object, "judged_elsewhere");
        struct alarm alarm;
        struct error error;
        if (!alarm_from_json(object, &alarm, &error))
            log_warning("storage: ignoring a saved alarm of %s: %s", subject->name, error.message);
        else if (!alarm_engine_restore(subject->alarms, &alarm, judged_elsewhere))
            end_alarm(store, &alarm, subject_key(subject), subject->name,
                      "its rule was changed or turned off");
    }
}

void subjects_restore(struct store *store, struct subject *subject)
{
    store->ledgers = xreallocarray(store->ledgers, store->ledger_count + 1, sizeof *store->ledgers);
    struct ledger *ledger = &store->ledgers[store->ledger_count++];
    *ledger = (struct ledger){.subject = subject};
    subject->seq = restore_counts(store, ledger);
    restore_alarms(store, subject);
    settle_soon(store);
}

void store_restore(struct subject *subject)
{
    struct store *store = store_of(subject->gateway);
    if (store)
        subjects_restore(store, subject);
}

void subjects_load_late(struct store *store)
{
    for (size_t i = 0; i < store->ledger_count; i++)
        restore_counts(store, &store->ledgers[i]);
    settle_soon(store);
}

static void end_alarms_of_absent(struct store *store, const char *path, const json_t *list)
{
    char kind[SUBJECT_SIZE];
    text_copy(kind, sizeof kind, path);
    char *name = strchrnul(kind, '/');
    if (*name)
        *name++ = '\0';
    for (size_t i = 0; i < json_array_size(list); i++) {
        struct alarm alarm;
        struct error error;
        if (alarm_from_json(json_array_get(list, i), &alarm, &error))
            end_alarm(store, &alarm, kind, name, "no longer in the configuration");
    }
}

void subjects_settle(struct store *store)
{
    if (!store->ended)
        return;
    const char *key = NULL;
    json_t *value = NULL, *absent = json_copy(store->values);
    for (size_t i = 0; i < store->ledger_count; i++) {
        struct key present = key_for(ALARMS_PREFIX, store->ledgers[i].subject);
        if (json_object_del(absent, present.text) == 0)
            save_alarms(store, store->ledgers[i].subject);
    }
    json_object_foreach (absent, key, value) {
        if (json_is_array(value) && text_starts_with(key, ALARMS_PREFIX)) {
            end_alarms_of_absent(store, key + strlen(ALARMS_PREFIX), value);
            state_put(store, key, NULL);
        }
    }
    json_decref(absent);

    json_t *ended = store->ended;
    store->ended = NULL;
    for (size_t i = 0; i < json_array_size(ended); i++)
        gateway_emit(store->gateway, json_incref(json_array_get(ended, i)), clock_now());
    json_decref(ended);
}

void store_alarms_changed(const struct subject *subject)
{
    struct store *store = store_of(subject->gateway);
    if (store)
        save_alarms(store, subject);
}

static int64_t longest_step_us(const struct config *config)
{
    int64_t step_us = STEP_MAX_US;
    for (size_t i = 0; i < config->bus_count; i++)
        step_us = MAX(step_us, 3 * config->buses[i].interval_ms * US_PER_MS);
    return step_us;
}

static void count_energy(struct store *store, struct ledger *ledger)
{
    struct subject *subject = ledger->subject;
    struct energy *energy = &ledger->energy;
    int64_t now_us = subject->taken.mono_us, longest_us = longest_step_us(store->gateway->config);

    if (!subject->online)
        energy_interrupt(energy);
    if (energy->has_power)
        ledger->step_us = MIN(now_us - energy->seen_us, longest_us);
    energy_count(energy, &subject->sample, now_us, longest_us);
    /* A total that starts from 0 because the true one cannot be read would be booked twice. */
    if (!store->loaded || !(energy->has_power || energy->charged.counted_mj || energy->discharged.counted_mj))
        return;
    energy_show(energy, &subject->sample, !store->status.fault);
    if (energy_is_held_back(energy) && (!store->hurried_us || now_us - store->hurried_us >= HURRY_EVERY_US)) {
        store->hurried_us = now_us;
        batch_write_by(store, 0);
    }
}

bool store_prepare_sample(struct subject *subject)
{
    struct store *store = store_of(subject->gateway);
    struct ledger *ledger = store ? ledger_of(store, subject) : NULL;
    if (!ledger)
        return true;
    clock_watch_check(store);
    subject->taken = wall_clock_restamp(&store->clock, subject->taken);
    ledger->changed = true;
    count_energy(store, ledger);
    return !store->clock.uncertain;
}

void subjects_save(struct store *store, bool last)
{
    for (size_t i = 0; i < store->ledger_count && store->loaded; i++)
        if (store->ledgers[i].changed || (last && store->ledgers[i].subject->message))
            save_counts(store, &store->ledgers[i], last);
}

void subjects_confirm_saved(struct store *store)
{
    for (size_t i = 0; i < store->ledger_count; i++)
        energy_confirm(&store->ledgers[i].energy);
}

void subjects_interrupt(struct store *store, const struct subject *subject)
{
    struct ledger *ledger = ledger_of(store, subject);
    if (ledger)
        energy_interrupt(&ledger->energy);
}

void subjects_remove(struct store *store, const struct subject *subject)
{
    struct ledger *ledger = ledger_of(store, subject);
    if (!ledger)
        return;
    if (store->loaded)
        save_counts(store, ledger, true);
    state_put(store, key_for(ALARMS_PREFIX, subject).text, NULL);
    *ledger = store->ledgers[--store->ledger_count];
    batch_write_by(store, 0);
}

void subjects_free(struct store *store)
{
    free(store->ledgers);
    json_decref(store->ended);
}
